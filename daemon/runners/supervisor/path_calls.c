/* The trapped calls that take a path. */
#include "os/process.h"
#include "runners/supervisor/paths.h"
#include "runners/supervisor/traps.h"
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#define BLOCK_BYTES 4096

/* What a call's path, or its descriptor alone, leads to. */
struct subject {
	char asked[PATH_MAX];
	struct place place;
	struct emulated node; /* if that is in the tree */
};

static long read_path(const struct call *call, struct subject *subject)
{
	return call_read_path(call, call->trap->path, subject->asked);
}

/* Returns 0 if the path leads to a node or to the host, or else the handler's result. */
static long resolve(struct call *call, int at_flags, struct subject *subject)
{
	const struct path_query query = { call->trap->fd ? call_fd(call) : AT_FDCWD, subject->asked,
					  .follow = !(at_flags & AT_SYMLINK_NOFOLLOW) };
	struct place *place = &subject->place;

	if (!subject->asked[0] && at_flags & AT_EMPTY_PATH) {
		place->destination = PATH_IN_TREE;
		return files_find(call, query.folder, &subject->node) ? 0 : TRAP_CONTINUE;
	}

	subject->node = (struct emulated){ .node.kind = NODE_ROOT };

	long result = path_resolve(call, &query, place);
	if (result)
		return result;
	if (place_is_on_host(place) && !place->path[0])
		return TRAP_CONTINUE;
	if (place_is_on_host(place)) {
		result = guards_look(call, place);
		return result == TRAP_CONTINUE ? 0 : result;
	}
	if (place->destination == PATH_IN_TREE)
		return tree_look_up(call, place->path, &subject->node);
	hints_note_ubi(call);
	return -ENOENT;
}

/*
 * Gives a file on the host the name by which the kernel knows it. Returns TRAP_CONTINUE if the
 * caller's own path leads there too. A call that `looks` learns something of the file, and so, if
 * that is a log, of the host's lines with which it starts.
 */
static long find_on_host(struct call *call, struct place *place, bool looks, bool reads)
{
	const bool folder = place_drop_slash(place);
	struct path real;
	const enum whereabouts where = overlay_find(&call->view->overlay, place->path, &real);

	if (where == FILE_REMOVED)
		return -ENOENT;
	if (where == FILE_SHARED || (looks && overlay_is_log(&call->view->overlay, place->path)))
		overlay_note_look(call, place->path, reads);
	if (where == FILE_OWN)
		place->root = 0;
	snprintf(place->path, sizeof(place->path), "%.*s%s", PATH_MAX - 2, real.text,
		 folder ? "/" : "");
	return place->destination == PATH_DETOURED ? 0 : TRAP_CONTINUE;
}

/* Returns 0 if the path leads to a node or is PATH_DETOURED, or else the handler's result. */
static long follow(struct call *call, int at_flags, struct subject *subject)
{
	const long result = resolve(call, at_flags, subject);

	if (result || !place_is_on_host(&subject->place))
		return result;
	return find_on_host(call, &subject->place, true, false);
}

static long locate(struct call *call, struct subject *subject)
{
	const long result = read_path(call, subject);

	return result ? result : follow(call, call_flags(call), subject);
}

static bool is_detour(const struct subject *subject)
{
	return subject->place.destination == PATH_DETOURED;
}

static long take_detour(struct call *call, const struct subject *subject)
{
	return call_redirect(call, subject->place.path + subject->place.root);
}

/* ---- open ---- */

static int open_node(struct call *call, const struct subject *subject, int flags)
{
	const struct emulated *node = &subject->node;

	if (flags & O_CREAT && flags & O_EXCL)
		return -EEXIST;
	if (S_ISDIR(node->mode))
		return !(flags & O_PATH) && flags & (O_ACCMODE | O_CREAT)
			       ? -EISDIR
			       : tree_open_folder(call, subject->place.path, !(flags & O_PATH));
	if (flags & O_DIRECTORY)
		return -ENOTDIR;
	if (S_ISLNK(node->mode))
		return -ELOOP;
	if (node_device(node->node))
		hints_note_device(call);
	return files_open(call, subject->place.path, node, flags);
}

static long open_on_host(struct call *call, struct subject *subject, int flags, mode_t mode)
{
	struct place *place = &subject->place;
	const mode_t type = place->node.stx_mode & S_IFMT;
	long result = guards_open(call, place, flags);

	if (result == TRAP_CONTINUE && !(flags & O_CREAT && strchr(place->path, '\0')[-1] == '/'))
		result = change_open(call, place->path, flags, mode);
	if (result == TRAP_CONTINUE)
		result = find_on_host(call, place, (flags & O_ACCMODE) != O_WRONLY,
				      !(flags & O_PATH));
	if (result)
		return result;
	/* Opening a FIFO or a device may block, which must hold up only the caller. */
	if (!call->view->overlay.layer || (type && type != S_IFREG && type != S_IFDIR))
		return take_detour(call, subject);

	/* An O_PATH descriptor cannot be handed over. */
	const int fd = open(place->path, (flags & O_PATH ? flags & O_DIRECTORY : flags) | O_CLOEXEC,
			    mode & ~process_umask(call->thread));

	return call_hand_over(call, fd < 0 ? -errno : fd, flags);
}

static long open_for_caller(struct call *call, int flags, mode_t mode)
{
	const bool follows = !(flags & O_NOFOLLOW) && !(flags & O_CREAT && flags & O_EXCL);
	struct subject subject;

	long result = read_path(call, &subject);

	if (result)
		return result;
	result = loader_answer(call, subject.asked, true);
	if (result != TRAP_CONTINUE)
		return call_hand_over(call, (int)result, flags);
	result = resolve(call, follows ? 0 : AT_SYMLINK_NOFOLLOW, &subject);
	if (result)
		return result;
	if (place_is_on_host(&subject.place))
		return open_on_host(call, &subject, flags, mode);

	const int fd = open_node(call, &subject, flags);

	/* With FUSE, our close flushes mtdblock, so it must precede the program's first write. */
	if (call->view->mounted && subject.node.node.kind == NODE_MTD_BLOCK)
		return call_hand_over_closing(call, fd, flags);
	return call_hand_over(call, fd, flags);
}

long trap_open(struct call *call)
{
	return open_for_caller(call, call_flags(call),
			       (mode_t)call_argument(call, call->trap->other));
}

long trap_openat2(struct call *call)
{
	uint64_t how[2]; /* the flags and the mode, with which struct open_how starts */
	const long result =
		call_read(call, call_argument(call, call->trap->other), how, sizeof(how));

	return result ? result : open_for_caller(call, (int)how[0], (mode_t)how[1]);
}

/* ---- Attributes ---- */

/* The host's folder whose file system a node appears to be on. */
static const char *home_of(const struct view *view, struct node node)
{
	const enum node_kind kind = node.kind;

	if (node_device(node) || kind == NODE_UDEV || kind == NODE_BY_NAME ||
	    kind == NODE_NAME_LINK)
		return "/dev";
	if (kind == NODE_PROC_MTD)
		return "/proc";
	return node_is_public(node) && kind != NODE_PROC ? "/sys" : view->folder;
}

static struct stat attributes(const struct view *view, const struct emulated *node)
{
	const char *home = home_of(view, node->node);
	const dev_t device = node_device(node->node);
	const off_t size = device ? 0 : (off_t)node->size;
	struct stat folder;

	return (struct stat){
		.st_dev =
			home == view->folder || stat(home, &folder) ? view->device : folder.st_dev,
		.st_ino = node_inode(node->node) | SHOWN_INODE,
		.st_mode = node_shown_mode(node->node, node->mode),
		.st_nlink = 1,
		.st_uid = geteuid(),
		.st_gid = getegid(),
		.st_rdev = device,
		.st_size = size,
		.st_blksize = BLOCK_BYTES,
		.st_blocks = DIV_ROUND_UP(size, 512),
		.st_atim = view->started,
		.st_mtim = view->started,
		.st_ctim = view->started,
	};
}

static long describe(const struct call *call, const struct subject *subject, struct stat *file)
{
	if (is_detour(subject))
		return lstat(subject->place.path, file) ? -errno : 0;
	*file = attributes(call->view, &subject->node);
	return 0;
}

static long look_up(struct call *call, struct stat *file)
{
	struct subject subject;
	const long result = locate(call, &subject);

	return result ? result : describe(call, &subject, file);
}

long trap_stat(struct call *call)
{
	struct stat file;
	const long result = look_up(call, &file);

	return result ? result
		      : call_write(call, call_argument(call, call->trap->other), &file,
				   sizeof(file));
}

static struct statx_timestamp timestamp(struct timespec time)
{
	return (struct statx_timestamp){ .tv_sec = time.tv_sec, .tv_nsec = (uint32_t)time.tv_nsec };
}

long trap_statx(struct call *call)
{
	struct stat file;
	const long result = look_up(call, &file);

	if (result)
		return result;

	const struct statx extended = {
		.stx_mask = STATX_BASIC_STATS,
		.stx_blksize = (uint32_t)file.st_blksize,
		.stx_nlink = (uint32_t)file.st_nlink,
		.stx_uid = file.st_uid,
		.stx_gid = file.st_gid,
		.stx_mode = (uint16_t)file.st_mode,
		.stx_ino = file.st_ino,
		.stx_size = (uint64_t)file.st_size,
		.stx_blocks = (uint64_t)file.st_blocks,
		.stx_atime = timestamp(file.st_atim),
		.stx_ctime = timestamp(file.st_ctim),
		.stx_mtime = timestamp(file.st_mtim),
		.stx_rdev_major = major(file.st_rdev),
		.stx_rdev_minor = minor(file.st_rdev),
		.stx_dev_major = major(file.st_dev),
		.stx_dev_minor = minor(file.st_dev),
	};
	return call_write(call, call_argument(call, call->trap->other), &extended,
			  sizeof(extended));
}

long trap_statfs(struct call *call)
{
	struct subject subject;
	struct statfs system;
	const long result = locate(call, &subject);

	if (result)
		return result;
	if (statfs(is_detour(&subject) ? subject.place.path
				       : home_of(call->view, subject.node.node),
		   &system))
		return -errno;
	return call_write(call, call_argument(call, call->trap->other), &system, sizeof(system));
}

long trap_access(struct call *call)
{
	const mode_t wanted = (mode_t)call_argument(call, call->trap->other) & (R_OK | W_OK | X_OK);
	struct subject subject;
	struct stat file;

	long result = read_path(call, &subject);

	if (result)
		return result;
	result = loader_answer(call, subject.asked, false);
	if (result != TRAP_CONTINUE)
		return result;
	result = follow(call, call_flags(call), &subject);
	if (!result)
		result = describe(call, &subject, &file);
	if (result)
		return result;
	if (is_detour(&subject))
		return access(subject.place.path, (int)wanted) ? -errno : 0;
	return wanted & ~(file.st_mode >> 6) ? -EACCES : 0;
}

/* For a call whose answer is the same for every node. */
static long answer_if_found(struct call *call, long answer)
{
	struct stat file;
	const long result = look_up(call, &file);

	return result ? result : answer;
}

long trap_getxattr(struct call *call)
{
	return answer_if_found(call, -ENODATA);
}

long trap_listxattr(struct call *call)
{
	return answer_if_found(call, 0);
}

/* ---- Links and the current folder ---- */

static long give_target(const struct call *call, const char *target)
{
	const int room = (int)call_argument(call, call->trap->path + 2u);
	const size_t length = FE_MIN(strlen(target), (size_t)room);
	const int result = room <= 0 ? -EINVAL
				     : call_write(call, call_argument(call, call->trap->path + 1u),
						  target, length);

	return result ? result : (long)length;
}

long trap_readlink(struct call *call)
{
	struct subject subject;
	const struct place *place = &subject.place;
	char target[PATH_MAX];

	long result = read_path(call, &subject);

	if (result)
		return result;
	result = follow(call, call_flags(call), &subject);

	/* A link in /proc shows an open file by the name that it was opened with. */
	if (result == TRAP_CONTINUE &&
	    strncmp(place->path + place->root, "/proc/", strlen("/proc/")) == 0 &&
	    process_read_link(call->thread, place->path, target, sizeof(target)) &&
	    path_show(call->view, target))
		return give_target(call, target);
	if (result)
		return result;
	if (is_detour(&subject))
		return read_link(place->path, target, sizeof(target)) ? give_target(call, target)
								      : -errno;
	return S_ISLNK(subject.node.mode) ? give_target(call, subject.node.target) : -EINVAL;
}

/* For a call that changes the caller's own state, and so needs a file that the kernel knows. */
long trap_real_path(struct call *call)
{
	struct subject subject;
	char real[PATH_MAX];
	long result = locate(call, &subject);

	if (!result && is_detour(&subject))
		return take_detour(call, &subject);
	if (!result)
		result = tree_real_path(call, subject.place.path, real);
	if (result)
		return result;
	return strcmp(real, subject.asked) == 0 ? TRAP_CONTINUE : call_redirect(call, real);
}

long trap_exec(struct call *call)
{
	struct subject subject;
	const long result = locate(call, &subject);

	if (result || !is_detour(&subject))
		return result ? result : -EACCES;
	/* Most tries of a search through PATH find nothing. */
	return subject.place.node.stx_mode ? take_detour(call, &subject) : -ENOENT;
}

long trap_getcwd(struct call *call)
{
	char link[64], folder[PATH_MAX];

	snprintf(link, sizeof(link), "/proc/%d/cwd", call->thread);
	if (!process_read_link(call->thread, link, folder, sizeof(folder)) ||
	    !path_show(call->view, folder))
		return TRAP_CONTINUE;

	const size_t size = strlen(folder) + 1;
	const int result = size > call_argument(call, 2)
				   ? -ERANGE
				   : call_write(call, call_argument(call, 1), folder, size);

	return result ? result : (long)size;
}

/* ---- mount ---- */

/* "mtd0", "mtd:boot", "ubi0_1" or "ubi:root", which JFFS2 and UBIFS take in place of a path. */
static bool names_kernel_device(const char *source)
{
	return (strncmp(source, "mtd", 3) == 0 || strncmp(source, "ubi", 3) == 0) &&
	       (fe_is_digit(source[3]) || source[3] == ':' || source[3] == '!');
}

static long change_mount(struct call *call, int folder, unsigned int position,
			 enum mount_change change)
{
	char path[PATH_MAX];
	const long result = call_read_path(call, position, path);

	return result ? result : guards_change_mount(call, folder, path, change);
}

/* A file system opens its device inside the kernel, where only the real ones exist. */
long trap_mount(struct call *call)
{
	const uint64_t flags = call_argument(call, call->trap->other);
	struct subject source;

	if (flags & MS_REMOUNT)
		return change_mount(call, AT_FDCWD, 2,
				    flags & MS_BIND ? MOUNT_FLAGS : MOUNT_FILE_SYSTEM);
	if (flags & MS_BIND)
		return guards_new_mount(call, NULL);
	if (flags & MS_MOVE)
		return change_mount(call, AT_FDCWD, 1, MOUNT_REMOVED);

	long result = read_path(call, &source);

	if (result)
		return result;
	result = names_kernel_device(source.asked) ? -ENOENT : resolve(call, 0, &source);
	if (!result && place_is_on_host(&source.place))
		return guards_new_mount(call, &source.place);
	if (result ? result != -ENOENT : !node_device(source.node.node))
		return guards_new_mount(call, NULL);
	call->view->hints |= HINT_KERNEL_USER;
	return -ENOENT;
}

long trap_umount(struct call *call)
{
	const bool lazy = call_argument(call, call->trap->other) & MNT_DETACH;

	return change_mount(call, AT_FDCWD, call->trap->path,
			    lazy ? MOUNT_REMOVED : MOUNT_UNMOUNTED);
}

long trap_move_mount(struct call *call)
{
	return change_mount(call, call_fd(call), call->trap->path, MOUNT_REMOVED);
}

long trap_reconfigure(struct call *call)
{
	/* libmount tries a bad descriptor first, and falls back to mount() only then. */
	if (call_fd(call) < 0 && call_fd(call) != AT_FDCWD)
		return -ENOSYS;

	const long result = change_mount(call, call_fd(call), call->trap->path, MOUNT_FILE_SYSTEM);

	/* There is no descriptor to pretend with, so send the program to mount(). */
	return result ? result : -ENOSYS;
}
