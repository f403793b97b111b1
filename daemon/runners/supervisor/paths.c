#include "runners/supervisor/paths.h"
#include "internal/mtd.h"
#include "os/process.h"
#include "runners/supervisor/traps.h"
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#define MAX_LINKS 40 /* as in Linux */

static const struct redirect {
	const char *from;
	const char *to;	 /* in the tree, or NULL to hide it */
	bool any_ending; /* else `from` ends in a whole name */
} redirects[] = {
	{ "/dev/mtd", "/mtd", true },
	{ "/dev/spidev", "/spidev", true },
	{ "/proc/mtd", "/proc/mtd", false },
	{ "/sys/class/mtd", "/sys", false },
	{ "/sys/module/spidev/parameters/bufsiz", "/spidev.bufsiz", false },
	{ NODE_CHIPS_PATH, "/devices", false },
	/* Hide the host's UBI, which would take "mtd0" to mean the real device. */
	{ "/dev/ubi", NULL, true },
	{ "/sys/class/ubi", NULL, false },
};

/* What follows `start` in `text`, or NULL. */
static const char *after(const char *text, const char *start)
{
	const size_t length = strlen(start);

	return strncmp(text, start, length) == 0 ? text + length : NULL;
}

static bool ends_name(const char *rest)
{
	return rest && (*rest == '\0' || *rest == '/');
}

static const struct redirect *find_redirect(const char *path, const char **rest)
{
	static const struct redirect class_folder = { .to = "/sys" };

	for (size_t i = 0; i < ARRAY_SIZE(redirects); i++) {
		*rest = after(path, redirects[i].from);
		if (redirects[i].any_ending ? *rest != NULL : ends_name(*rest))
			return &redirects[i];
	}
	/* A real device's attributes are in a folder "mtd" below its controller's. */
	if (after(path, "/sys/devices/"))
		for (*rest = path; (*rest = strstr(*rest, "/mtd"));)
			if (ends_name(*rest += strlen("/mtd")))
				return &class_folder;
	return NULL;
}

bool path_is_taken(const char *path)
{
	const char *rest;

	return find_redirect(path, &rest) != NULL;
}

const char *path_in_folder(const struct view *view, const char *path)
{
	const char *rest = after(path, view->folder);

	return ends_name(rest) ? rest : NULL;
}

bool path_show(const struct view *view, char target[PATH_MAX])
{
	const char *stand_in = after(target, "/memfd:" STAND_IN_NAME);
	const char *inside = stand_in ? stand_in : path_in_folder(view, target);
	char path[MAILBOX_TEXT_SIZE];

	if (view->overlay.layer && path_is_within(target, view->overlay.files.text)) {
		const char *shown = target + strlen(view->overlay.files.text);

		memmove(target, shown, strlen(shown) + 1);
		return true;
	}
	if (!inside)
		return false;
	snprintf(path, sizeof(path), "%s", inside);
	if (stand_in && strrchr(path, ' '))
		*strrchr(path, ' ') = '\0'; /* before "(deleted)" */
	for (size_t i = ARRAY_SIZE(redirects); i--;) {
		const char *rest = redirects[i].to ? after(path, redirects[i].to) : NULL;

		if (redirects[i].any_ending ? rest != NULL : ends_name(rest))
			return snprintf(target, PATH_MAX, "%s%s", redirects[i].from, rest) > 0;
	}
	return stand_in && snprintf(target, PATH_MAX, "%s%s", view->folder, path) > 0;
}

struct walk {
	struct call *call;
	const struct path_query *query;
	char done[PATH_MAX]; /* the part walked, as the supervisor names it; "" for the root */
	size_t length;
	size_t root; /* how much of that is the thread's root, which chroot() moves */
	char left[2 * PATH_MAX];
	char *next; /* in `left` */
	unsigned int links;
	bool missing;
	bool detoured; /* the walk went through the tree or the layer, which the kernel cannot do */
	int error;     /* an error met in either, or 0 */
	struct statx last; /* of `done`, if that is on the host */
};

static bool read_proc_link(pid_t thread, const char *name, char target[PATH_MAX])
{
	char link[64];

	snprintf(link, sizeof(link), "/proc/%d/%s", thread, name);
	if (!process_read_link(thread, link, target, PATH_MAX) || target[0] != '/')
		return false;
	if (target[1] == '\0')
		target[0] = '\0';
	return true;
}

static void cut(struct walk *walk, size_t length)
{
	walk->length = length;
	walk->done[length] = '\0';
	walk->last.stx_mode = 0;
}

/* Goes to where a relative path starts. */
static bool enter_folder(struct walk *walk)
{
	char name[32] = "cwd", folder[PATH_MAX];

	if (walk->query->folder != AT_FDCWD)
		snprintf(name, sizeof(name), "fd/%d", walk->query->folder);
	if (!read_proc_link(walk->call->thread, name, folder))
		return false;
	walk->detoured = path_show(walk->call->view, folder);

	const size_t start = walk->detoured ? walk->root : 0;
	return (size_t)snprintf(walk->done + start, PATH_MAX - start, "%s", folder) <
	       PATH_MAX - start;
}

static bool begin(struct walk *walk, struct call *call, const struct path_query *query)
{
	walk->call = call;
	walk->query = query;
	walk->links = 0;
	walk->error = 0;
	walk->missing = walk->detoured = false;
	walk->next = walk->left;
	snprintf(walk->left, sizeof(walk->left), "%s", query->path);
	if (!read_proc_link(call->thread, "root", walk->done))
		return false;
	walk->root = strlen(walk->done);
	if (query->path[0] != '/' && !enter_folder(walk))
		return false;
	cut(walk, strlen(walk->done));
	walk->root = FE_MIN(walk->root, walk->length);
	return true;
}

static void go_up(struct walk *walk)
{
	const char *slash = strrchr(walk->done + walk->root, '/');

	cut(walk, slash ? (size_t)(slash - walk->done) : walk->root);
}

/* If the path walked so far names something in the tree, gives its path there. */
static enum destination name_in_tree(const struct walk *walk, char path[PATH_MAX])
{
	const char *rest;
	const struct redirect *redirect = find_redirect(walk->done + walk->root, &rest);

	if (redirect && !redirect->to)
		return PATH_HIDDEN;
	if (!redirect && !(rest = path_in_folder(walk->call->view, walk->done)))
		return PATH_ON_HOST;
	snprintf(path, PATH_MAX, "%s%s", redirect ? redirect->to : "", rest);
	return PATH_IN_TREE;
}

/* Replaces the last name that was walked with the target of its link. */
static bool follow_link(struct walk *walk, const char *target)
{
	const size_t rest = strlen(walk->next) + 1, length = strlen(target);

	if (++walk->links > MAX_LINKS && walk->detoured)
		walk->error = -ELOOP;
	if (walk->links > MAX_LINKS || length + rest > sizeof(walk->left))
		return false;
	memmove(walk->left + length, walk->next, rest);
	walk->next = memcpy(walk->left, target, length);
	if (target[0] == '/')
		cut(walk, walk->root);
	else
		go_up(walk);
	return true;
}

static bool follow_host_link(struct walk *walk, const char *real)
{
	const char *seen = walk->done + walk->root;
	char target[PATH_MAX];

	if (strcmp(seen, "/proc/self") == 0 || strcmp(seen, "/proc/thread-self") == 0)
		snprintf(target, sizeof(target), "%d", walk->call->thread);
	else if (!process_read_link(walk->call->thread, real, target, sizeof(target)))
		return false;
	else if (after(seen, "/proc/"))
		walk->detoured |= path_show(walk->call->view, target);
	/* Only the kernel can follow a link in /proc to a file that has no name. */
	if (after(seen, "/proc/") && strstr(target, " (deleted)"))
		return false;
	return follow_link(walk, target);
}

static bool step_up(struct walk *walk)
{
	char path[PATH_MAX];
	struct emulated found;

	if (name_in_tree(walk, path) == PATH_IN_TREE && path[0]) {
		walk->error = tree_look_up(walk->call, path, &found);
		if (!walk->error && !S_ISDIR(found.mode))
			walk->error = -ENOTDIR;
		walk->detoured = true;
		walk->missing = false;
	}
	if (walk->missing && walk->detoured)
		walk->error = -ENOENT;
	go_up(walk);
	return !walk->missing && !walk->error;
}

static bool step_on_host(struct walk *walk, bool follow)
{
	const struct overlay *overlay = &walk->call->view->overlay;
	struct path real;

	/* A script in the layer is told its real name. */
	if (overlay->layer && strcmp(walk->done, overlay->files.text) == 0) {
		walk->detoured = true;
		cut(walk, 0);
		return true;
	}

	const enum whereabouts where = overlay_find(overlay, walk->done, &real);

	walk->detoured |= where != FILE_SHARED;
	walk->missing = where == FILE_REMOVED ||
			statx(AT_FDCWD, real.text,
			      AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | AT_STATX_DONT_SYNC,
			      STATX_TYPE, &walk->last) != 0;
	if (where == FILE_OWN && S_ISREG(walk->last.stx_mode) &&
	    walk->next[strspn(walk->next, "/")]) {
		walk->error = -ENOTDIR;
		return false;
	}
	return S_ISLNK(walk->last.stx_mode) && follow ? follow_host_link(walk, real.text) : true;
}

static bool step_down(struct walk *walk)
{
	const bool follow = *walk->next || walk->query->follow;
	char path[PATH_MAX];
	struct emulated found;
	const enum destination destination = name_in_tree(walk, path);

	if (destination == PATH_IN_TREE && follow && node_may_be_link(path) &&
	    tree_look_up(walk->call, path, &found) == 0 && S_ISLNK(found.mode)) {
		walk->detoured = true;
		return follow_link(walk, found.target);
	}
	/* A missing folder does not end the walk, because a container may lack /sys. */
	return walk->missing || destination != PATH_ON_HOST || step_on_host(walk, follow);
}

/* Walks the path's next component. False if the kernel would refuse the path. */
static bool step(struct walk *walk)
{
	const char *name = walk->next;
	const size_t length = strcspn(name, "/");

	walk->next += length;
	if (length == 1 && name[0] == '.')
		return true;
	if (length == 2 && name[0] == '.' && name[1] == '.')
		return step_up(walk);
	if (walk->length + 1 + length >= sizeof(walk->done))
		return false;
	walk->done[walk->length] = '/';
	memcpy(walk->done + walk->length + 1, name, length);
	cut(walk, walk->length + 1 + length);
	return step_down(walk);
}

/* A host device node with MTD's or spidev's major maps to the emulated device of that number. */
static enum destination node_in_tree(const struct statx *node, char path[PATH_MAX])
{
	const uint32_t number = node->stx_rdev_minor;

	if (S_ISCHR(node->stx_mode) && node->stx_rdev_major == FE_MTD_CHAR_MAJOR)
		snprintf(path, PATH_MAX, "/mtd%u%s", number / 2, number % 2 ? "ro" : "");
	else if (S_ISBLK(node->stx_mode) && node->stx_rdev_major == MTD_BLOCK_MAJOR)
		snprintf(path, PATH_MAX, "/mtdblock%u", number);
	else if (S_ISCHR(node->stx_mode) && node->stx_rdev_major == SPIDEV_MAJOR)
		snprintf(path, PATH_MAX, "/spidev0.%u", number);
	else
		return PATH_ON_HOST;
	return PATH_IN_TREE;
}

static void arrive(const struct walk *walk, bool folder, struct place *place)
{
	place->destination = name_in_tree(walk, place->path);
	if (place->destination == PATH_ON_HOST)
		place->destination = node_in_tree(&walk->last, place->path);
	if (place->destination == PATH_ON_HOST) {
		place->destination = walk->detoured ? PATH_DETOURED : PATH_ON_HOST;
		place->root = walk->root;
		place->node = walk->last;
		memcpy(place->path, walk->done, walk->length + 1);
		folder |= walk->length == walk->root;
	}

	const size_t length = strlen(place->path);
	if (folder)
		snprintf(place->path + length, PATH_MAX - length, "/");
}

bool place_drop_slash(struct place *place)
{
	char *last = strrchr(place->path, '/');

	if (!last || last[1] || last == place->path)
		return false;
	*last = '\0';
	return true;
}

int path_resolve(struct call *call, const struct path_query *query, struct place *place)
{
	struct walk walk;

	place->destination = PATH_ON_HOST;
	place->path[0] = '\0';
	place->root = 0;
	place->node.stx_mode = 0;
	if (!query->path[0] || !begin(&walk, call, query))
		return 0;
	for (;;) {
		const size_t slashes = strspn(walk.next, "/");

		walk.next += slashes;
		if (!*walk.next) {
			arrive(&walk, slashes > 0, place);
			return 0;
		}
		if (!step(&walk))
			return walk.error;
	}
}
