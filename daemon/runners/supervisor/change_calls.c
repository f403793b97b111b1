/*
 * The trapped calls that change the host's files, for a command that has a layer, or that could
 * reach the nodes of real flash devices.
 */
#include "os/process.h"
#include "runners/supervisor/paths.h"
#include "runners/supervisor/traps.h"
#include <dirent.h>
#include <stdio.h>
#include <string.h>

struct target {
	struct place place;
	bool exists;
	bool slash; /* the path ends in one, so it must name a folder */
	struct stat file;
};

static long checked(long result)
{
	return result < 0 ? -errno : result;
}

static mode_t creation_mode(const struct call *call, uint64_t mode)
{
	return (mode_t)mode & ALLPERMS & ~process_umask(call->thread);
}

/* Follows the path in the argument at `position`. Returns 0 or the handler's result. */
static long aim(struct call *call, uint8_t folder, uint8_t position, bool follow,
		struct target *target)
{
	char asked[PATH_MAX];
	const struct path_query query = { folder ? (int)call_argument(call, folder) : AT_FDCWD,
					  asked, follow };
	struct place *place = &target->place;
	long result = call_read_path(call, position, asked);

	if (!result)
		result = path_resolve(call, &query, place);
	if (result)
		return result;
	if (!place_is_on_host(place))
		return -EPERM;
	if (!place->path[0])
		return TRAP_CONTINUE;
	target->slash = place_drop_slash(place);
	target->exists = overlay_stat(&call->view->overlay, place->path, &target->file) == 0;
	return call_commit(call) ? 0 : -EINTR;
}

/* Whether the kernel can be left to make the change where the command thinks that it is. */
static bool is_direct(const struct call *call, const struct target *target)
{
	return target->place.destination == PATH_ON_HOST &&
	       !overlay_covers(&call->view->overlay, target->place.path);
}

static long aim_only_path(struct call *call, bool follow, struct target *target)
{
	const long result = aim(call, call->trap->fd, call->trap->path, follow, target);

	return !result && is_direct(call, target) ? TRAP_CONTINUE : result;
}

/* ---- open ---- */

static int open_new(struct call *call, const char *path, int flags, mode_t mode)
{
	struct path real;
	int result = overlay_make_room(call, path, &real);

	if (result)
		return result;
	result = (int)checked(open(real.text, flags | O_CLOEXEC, creation_mode(call, mode)));
	overlay_hide(call, path);
	return result;
}

static int open_copy(struct call *call, const char *path, int flags)
{
	struct path real;

	if (access(path, W_OK))
		return -errno;

	const int result = overlay_copy(call, path, !(flags & O_TRUNC), &real);

	return result ? result : (int)checked(open(real.text, flags | O_CLOEXEC, 0));
}

long change_open(struct call *call, const char *path, int flags, mode_t mode)
{
	const struct overlay *overlay = &call->view->overlay;
	const bool writes = (flags & O_ACCMODE) != O_RDONLY || flags & O_TRUNC;
	struct path real;
	struct stat file = { 0 };

	if (!overlay_covers(overlay, path) || flags & O_PATH || !(writes || flags & O_CREAT))
		return TRAP_CONTINUE;
	/* Such a file could be linked into the host's folder. Programs fall back to a named one. */
	if ((flags & O_TMPFILE) == O_TMPFILE)
		return -EOPNOTSUPP;

	const enum whereabouts where = overlay_find(overlay, path, &real);
	const bool exists = overlay_stat(overlay, path, &file) == 0;

	if (exists && flags & O_CREAT && flags & O_EXCL)
		return -EEXIST;
	if (exists ? where == FILE_OWN || !S_ISREG(file.st_mode) || !writes : !(flags & O_CREAT))
		return TRAP_CONTINUE;
	if (!call_commit(call))
		return -EINTR;

	const int fd = exists ? open_copy(call, path, flags) : open_new(call, path, flags, mode);
	const bool only_writes = (flags & O_ACCMODE) == O_WRONLY;

	if (fd >= 0 && flags & O_APPEND && !(flags & O_TRUNC) && where == FILE_SHARED)
		overlay_note_log(call, path, exists ? file.st_size : 0);
	if (flags & (O_TRUNC | O_EXCL) || (only_writes && (flags & O_APPEND || !exists)))
		overlay_note_replacement(call, path);
	else
		overlay_note_look(call, path, true);
	call->committed = false; /* a repeated call needs a descriptor of its own */
	return call_hand_over(call, fd, flags);
}

/* ---- Making a name ---- */

typedef int maker(const struct call *call, const char *real, const char *from);

static long make(struct call *call, const struct target *target, maker *function, const char *from)
{
	struct path real;
	long result = target->exists ? -EEXIST : overlay_make_room(call, target->place.path, &real);

	if (result)
		return result;
	result = checked(function(call, real.text, from));
	overlay_hide(call, target->place.path);
	return result;
}

static long make_only_path(struct call *call, maker *function, const char *from)
{
	struct target target;
	const long result = aim_only_path(call, false, &target);

	return result ? result : make(call, &target, function, from);
}

static int make_folder(const struct call *call, const char *real, const char *unused)
{
	(void)unused;
	return mkdir(real, creation_mode(call, call_argument(call, call->trap->other)));
}

static int make_node(const struct call *call, const char *real, const char *unused)
{
	const uint64_t mode = call_argument(call, call->trap->other);

	(void)unused;
	return mknod(real, ((mode_t)mode & S_IFMT) | creation_mode(call, mode),
		     (uint32_t)call_argument(call, call->trap->other + 1u));
}

static int make_symbolic_link(const struct call *call, const char *real, const char *from)
{
	(void)call;
	return symlink(from, real);
}

static int make_hard_link(const struct call *call, const char *real, const char *from)
{
	(void)call;
	return link(from, real);
}

long trap_mkdir(struct call *call)
{
	return make_only_path(call, make_folder, NULL);
}

long trap_mknod(struct call *call)
{
	return make_only_path(call, make_node, NULL);
}

long trap_symlink(struct call *call)
{
	char text[PATH_MAX];
	const long result = call_read_path(call, 1, text);

	return result ? result : make_only_path(call, make_symbolic_link, text);
}

/* ---- Removing a name ---- */

static void count_entry(const struct dirent *entry, void *count)
{
	*(size_t *)count += !name_is_dots(entry->d_name);
}

static long remove_target(struct call *call, const struct target *target, bool folder)
{
	const struct overlay *overlay = &call->view->overlay;
	const char *path = target->place.path;
	size_t entries = 0;

	if (!target->exists)
		return -ENOENT;
	if (!overlay_covers(overlay, path))
		return checked(unlinkat(AT_FDCWD, path, folder ? AT_REMOVEDIR : 0));
	if (folder != S_ISDIR(target->file.st_mode))
		return folder ? -ENOTDIR : -EISDIR;

	int result = overlay_check_parent(overlay, path);

	if (!result && folder)
		result = overlay_list(overlay, path, count_entry, &entries);
	if (result || entries)
		return result ? result : -ENOTEMPTY;
	folder_remove(path_of("%s%s", overlay->files.text, path).text);
	overlay_hide(call, path);
	return 0;
}

long trap_unlink(struct call *call)
{
	struct target target;
	const long result = aim_only_path(call, false, &target);

	return result ? result : remove_target(call, &target, call_flags(call) & AT_REMOVEDIR);
}

/* ---- Calls with two paths ---- */

static long aim_both(struct call *call, bool follow, struct target *from, struct target *to)
{
	const struct trap *trap = call->trap;
	long result = aim(call, trap->fd, trap->path, follow, from);

	if (!result)
		result = aim(call, trap->fd ? (uint8_t)(trap->other - 1) : 0, trap->other, false,
			     to);
	if (result)
		return result;
	if (is_direct(call, from) && is_direct(call, to))
		return TRAP_CONTINUE;
	overlay_note_look(call, from->place.path, true);
	return from->exists ? 0 : -ENOENT;
}

long trap_link(struct call *call)
{
	struct target from, to;
	struct path real;
	long result = aim_both(call, call_flags(call) & AT_SYMLINK_FOLLOW, &from, &to);

	if (!result && S_ISDIR(from.file.st_mode))
		result = -EPERM;
	if (!result)
		result = overlay_copy(call, from.place.path, true, &real);
	return result ? result : make(call, &to, make_hard_link, real.text);
}

static int check_rename(const struct call *call, const struct target *from, const struct target *to)
{
	if (to->exists && call_flags(call) == RENAME_NOREPLACE)
		return -EEXIST;
	if ((from->slash || to->slash) && !S_ISDIR(from->file.st_mode))
		return -ENOTDIR;
	if (call_flags(call) & ~RENAME_NOREPLACE ||
	    path_is_within(to->place.path, from->place.path))
		return -EINVAL;
	if (to->exists && S_ISDIR(from->file.st_mode) != S_ISDIR(to->file.st_mode))
		return S_ISDIR(to->file.st_mode) ? -EISDIR : -ENOTDIR;
	return 0;
}

/* Gives the command its own copy of all that is to move to `to`, and names that in `real`. */
static int take_along(struct call *call, const struct target *from, const char *to,
		      struct path *real)
{
	const struct overlay *overlay = &call->view->overlay;
	const char *path = from->place.path;
	const int result = overlay_check_parent(overlay, path);

	if (result)
		return result;
	if (!S_ISDIR(from->file.st_mode) || !overlay_covers(overlay, path) ||
	    overlay_find(overlay, path, real) == FILE_OWN)
		return overlay_copy(call, path, true, real);
	/* Its marks for removed files must stay in the layer. `mv` copies instead. */
	return overlay_covers(overlay, to) ? overlay_copy_tree(call, path, real) : -EXDEV;
}

static long exchange(struct call *call, const struct target *one, const struct target *other)
{
	const char *first = one->place.path, *second = other->place.path;
	struct path real[2];

	if (!other->exists)
		return -ENOENT;
	if (strcmp(first, second) == 0)
		return 0;
	if (path_is_within(first, second) || path_is_within(second, first))
		return -EINVAL;
	overlay_note_look(call, second, true);

	long result = take_along(call, one, second, &real[0]);

	if (!result)
		result = take_along(call, other, first, &real[1]);
	if (result)
		return result;
	result =
		checked(renameat2(AT_FDCWD, real[0].text, AT_FDCWD, real[1].text, RENAME_EXCHANGE));
	overlay_hide(call, first);
	overlay_hide(call, second);
	return result;
}

long trap_rename(struct call *call)
{
	struct target from, to;
	struct path source, destination;
	long result = aim_both(call, false, &from, &to);

	if (result || (strcmp(from.place.path, to.place.path) == 0 && !call_flags(call)))
		return result;
	if (call_flags(call) == RENAME_EXCHANGE)
		return exchange(call, &from, &to);
	result = check_rename(call, &from, &to);
	if (!result)
		result = take_along(call, &from, to.place.path, &source);
	if (!result && to.exists && S_ISDIR(to.file.st_mode))
		result = remove_target(call, &to, true);
	if (!result)
		result = overlay_make_room(call, to.place.path, &destination);
	if (result)
		return result;
	result = checked(rename(source.text, destination.text));
	overlay_note_replacement(call, to.place.path);
	overlay_hide(call, from.place.path);
	if (!result || !to.exists)
		overlay_hide(call, to.place.path);
	return result;
}

/* ---- Attributes ---- */

/* A descriptor that is only for reading may be the host's file. It is swapped for the copy's. */
static long set_through_descriptor(struct call *call)
{
	const struct overlay *overlay = &call->view->overlay;
	const struct path link = path_of("/proc/%d/fd/%d", call->thread, call_fd(call));
	struct path path, real;
	struct stat file;
	int64_t position;
	int flags;

	if (!process_read_link(call->thread, link.text, path.text, sizeof(path.text)) ||
	    *path.text != '/' || !overlay_covers(overlay, path.text) ||
	    path_is_within(path.text, overlay->files.text))
		return TRAP_CONTINUE;
	if (path_in_folder(call->view, path.text))
		return 0;
	if (lstat(path.text, &file) || !call_fd_state(call, &position, &flags))
		return TRAP_CONTINUE;
	if (!S_ISREG(file.st_mode) || overlay_find(overlay, path.text, &real) != FILE_SHARED)
		return 0;
	if ((flags & O_ACCMODE) != O_RDONLY) /* it was opened outside the command */
		return TRAP_CONTINUE;

	int result = overlay_copy(call, path.text, true, &real);
	int fd = result ? result : (int)checked(open(real.text, O_RDONLY | O_CLOEXEC));

	lseek(fd, position, SEEK_SET);
	result = fd < 0 ? fd : call_replace_fd(call, fd, flags);
	close_fd(&fd);
	return result ? result : TRAP_CONTINUE;
}

/* The caller repeats its call on its own copy. One of the host's folders keeps its attributes. */
long trap_set_attribute(struct call *call)
{
	struct target target;
	struct path real;
	long result = call_read_path(call, call->trap->path, real.text);

	if (!result && !*real.text && call->trap->fd)
		return set_through_descriptor(call);
	if (!result)
		result = aim_only_path(call, !(call_flags(call) & AT_SYMLINK_NOFOLLOW), &target);

	if (result == -EPERM) /* an emulated file, whose attributes only seem to change */
		return 0;
	if (result || !target.exists)
		return result ? result : -ENOENT;
	if (!S_ISREG(target.file.st_mode) && !S_ISLNK(target.file.st_mode) &&
	    overlay_find(&call->view->overlay, target.place.path, &real) == FILE_SHARED)
		return 0;
	if (overlay_find(&call->view->overlay, target.place.path, &real) == FILE_SHARED)
		overlay_note_look(call, target.place.path, true);
	result = overlay_copy(call, target.place.path, true, &real);
	return result ? result : call_redirect(call, real.text);
}
