#include "runners/supervisor/overlay.h"
#include "runners/supervisor/traps.h"
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void overlay_init(struct overlay *overlay, const struct layer *layer, const char *scratch)
{
	if (!layer)
		return;
	overlay->layer = layer;
	overlay->scratch = scratch;
	overlay->files = path_of("%s/" LAYER_FILES, layer->folder.text);
	overlay->used = access(overlay->files.text, F_OK) == 0;
}

bool overlay_covers(const struct overlay *overlay, const char *path)
{
	return overlay->layer && *path && !path_is_within(path, "/proc") &&
	       !path_is_within(path, "/sys") &&
	       !(overlay->scratch && path_is_within(path, overlay->scratch));
}

static struct path own_name(const struct overlay *overlay, const char *path)
{
	return path_of("%s%s", overlay->files.text, path);
}

/* The command may have put a folder in the place of one of the host's links. */
static bool is_host_folder(const char *path)
{
	char plain[PATH_MAX];

	return realpath(path_of("%s/.", path).text, plain) && strcmp(plain, path) == 0;
}

enum whereabouts overlay_find(const struct overlay *overlay, const char *path, struct path *real)
{
	struct stat own;

	snprintf(real->text, sizeof(real->text), "%s", *path ? path : "/");
	if (!overlay->used || !overlay_covers(overlay, path))
		return FILE_SHARED;

	const struct path name = own_name(overlay, path);

	if (lstat(name.text, &own))
		return errno == ENOTDIR ? FILE_REMOVED : FILE_SHARED;
	if (own.st_mode == LAYER_REMOVED_MODE)
		return FILE_REMOVED;
	if (S_ISDIR(own.st_mode) && is_host_folder(path))
		return FILE_SHARED;
	*real = name;
	return FILE_OWN;
}

int overlay_stat(const struct overlay *overlay, const char *path, struct stat *file)
{
	struct path real;

	if (overlay_find(overlay, path, &real) == FILE_REMOVED)
		return -ENOENT;
	return lstat(real.text, file) ? -errno : 0;
}

int overlay_list(const struct overlay *overlay, const char *path, overlay_visitor *visit,
		 void *context)
{
	DIR *own = opendir(own_name(overlay, path).text), *shared = opendir(*path ? path : "/");
	const int result = own || shared ? 0 : -errno;
	struct stat file;

	for (const struct dirent *entry; own && (entry = readdir(own));)
		if (fstatat(dirfd(own), entry->d_name, &file, AT_SYMLINK_NOFOLLOW) == 0 &&
		    file.st_mode != LAYER_REMOVED_MODE)
			visit(entry, context);
	for (const struct dirent *entry; shared && (entry = readdir(shared));)
		if (!own || fstatat(dirfd(own), entry->d_name, &file, AT_SYMLINK_NOFOLLOW))
			visit(entry, context);
	if (own)
		closedir(own);
	if (shared)
		closedir(shared);
	return result;
}

/* ---- Changes ---- */

/* The command must not take a fault of the layer, such as a full disk, for one of its own. */
static int give_up(struct call *call, const char *path)
{
	view_fail(call->view, "cannot make the command's own copy of %s in %s: %s", path,
		  call->view->overlay.layer->folder.text, strerror(errno));
	return -EIO;
}

static int make_parents(struct call *call, const char *path, const struct path *name)
{
	call->view->overlay.used = true;
	return folder_make(path_parent(name->text).text, NULL) ? give_up(call, path) : 0;
}

int overlay_check_parent(const struct overlay *overlay, const char *path)
{
	struct path real;

	if (overlay_find(overlay, path_parent(path).text, &real) == FILE_REMOVED)
		return -ENOENT;
	return access(path_of("%s/.", real.text).text, W_OK | X_OK) ? -errno : 0;
}

int overlay_make_room(struct call *call, const char *path, struct path *real)
{
	const struct overlay *overlay = &call->view->overlay;
	const int result = overlay_check_parent(overlay, path);
	struct stat file;

	*real = overlay_covers(overlay, path) ? own_name(overlay, path) : path_of("%s", path);
	if (result || !overlay_covers(overlay, path))
		return result;
	if (lstat(real->text, &file) == 0 && file.st_mode == LAYER_REMOVED_MODE)
		unlink(real->text);
	return make_parents(call, path, real);
}

int overlay_copy(struct call *call, const char *path, bool with_data, struct path *real)
{
	const struct overlay *overlay = &call->view->overlay;
	struct stat file;
	const int result = overlay_stat(overlay, path, &file);

	if (result || overlay_find(overlay, path, real) == FILE_OWN ||
	    !overlay_covers(overlay, path))
		return result;
	*real = own_name(overlay, path);
	if (make_parents(call, path, real))
		return -EIO;
	if (with_data ? !file_copy(path, real->text) : mknod(real->text, file.st_mode, 0) != 0)
		return give_up(call, path);
	return 0;
}

static int copy_entry(struct call *call, const char *path)
{
	struct path real;
	struct stat file;

	if (overlay_find(&call->view->overlay, path, &real) != FILE_SHARED || lstat(path, &file))
		return 0;
	overlay_note_look(call, path, true);
	if (S_ISDIR(file.st_mode))
		return overlay_copy_tree(call, path, &real);
	return S_ISREG(file.st_mode) && access(path, R_OK) ? -EXDEV
							   : overlay_copy(call, path, true, &real);
}

int overlay_copy_tree(struct call *call, const char *path, struct path *real)
{
	const struct overlay *overlay = &call->view->overlay;
	struct statx folder;

	if (statx(AT_FDCWD, path, AT_STATX_DONT_SYNC, STATX_MODE, &folder) ||
	    folder.stx_attributes & STATX_ATTR_MOUNT_ROOT ||
	    path_is_within(overlay->files.text, path))
		return -EXDEV;
	*real = own_name(overlay, path);
	if (make_parents(call, path, real))
		return -EIO;
	if ((mkdir(real->text, 0) && errno != EEXIST) ||
	    chmod(real->text, folder.stx_mode | S_IRWXU))
		return give_up(call, path);
	overlay_note_listing(call, path);

	DIR *shared = opendir(path);
	int result = shared ? 0 : -EXDEV;

	for (const struct dirent *entry; !result && (entry = readdir(shared));)
		if (!name_is_dots(entry->d_name))
			result = copy_entry(call, path_of("%s/%s", path, entry->d_name).text);
	if (shared)
		closedir(shared);
	return result;
}

void overlay_hide(struct call *call, const char *path)
{
	const struct path name = own_name(&call->view->overlay, path);
	struct stat file;

	if (!overlay_covers(&call->view->overlay, path) || lstat(path, &file))
		return;
	if (lstat(name.text, &file)) {
		if (errno == ENOENT && !make_parents(call, path, &name) &&
		    mknod(name.text, LAYER_REMOVED_MODE, 0))
			give_up(call, path);
		return;
	}

	DIR *shared = S_ISDIR(file.st_mode) ? opendir(path) : NULL;

	for (const struct dirent *entry; shared && (entry = readdir(shared));)
		if (!name_is_dots(entry->d_name))
			overlay_hide(call, path_of("%s/%s", path, entry->d_name).text);
	if (shared)
		closedir(shared);
}

/* ---- What the sweep needs to know afterwards ---- */

static struct path log_mark(const struct overlay *overlay, const char *path)
{
	return path_of("%s/" LAYER_LOGS "%s", overlay->layer->folder.text, path);
}

bool overlay_is_log(const struct overlay *overlay, const char *path)
{
	return access(log_mark(overlay, path).text, F_OK) == 0;
}

void overlay_note_log(struct call *call, const char *path, off_t size)
{
	const struct path mark = log_mark(&call->view->overlay, path);
	const bool failed = folder_make(path_parent(mark.text).text, NULL) ||
			    (mknod(mark.text, S_IFREG | 0600, 0) && errno != EEXIST) ||
			    truncate(mark.text, size);

	/* A folder may have taken an earlier log's name, or the reverse. The first mark stays. */
	if (failed && errno != ENOTDIR && errno != EISDIR)
		give_up(call, path);
}

static struct look *find_look(struct call *call, uint64_t key)
{
	struct look *looks = call->view->overlay.looks;

	for (size_t i = 0; i < OVERLAY_RECENT_LOOKS; i++)
		if (looks[i].key == key && looks[i].thread == call->thread)
			return &looks[i];
	return NULL;
}

void overlay_note_look(struct call *call, const char *path, bool reads)
{
	struct overlay *overlay = &call->view->overlay;
	const uint64_t key = overlay_covers(overlay, path) ? sought_key(path, false) : 0;

	if (!key || (!reads && find_look(call, key)))
		return;

	struct look *oldest = &overlay->looks[overlay->look_count++ % OVERLAY_RECENT_LOOKS];

	if (oldest->key)
		sought_add(overlay->layer->sought, oldest->key);
	*oldest = (struct look){ key, reads ? 0 : call->thread };
}

void overlay_note_listing(struct call *call, const char *path)
{
	sought_add(call->view->overlay.layer->sought, sought_key(path, true));
}

void overlay_note_replacement(struct call *call, const char *path)
{
	struct look *look = find_look(call, sought_key(path, false));

	if (look)
		look->key = 0;
}

void overlay_finish(struct overlay *overlay)
{
	for (size_t i = 0; i < OVERLAY_RECENT_LOOKS; i++)
		if (overlay->looks[i].key)
			sought_add(overlay->layer->sought, overlay->looks[i].key);
}
