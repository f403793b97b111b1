/*
 * Keeps a command from the machine's disks and file systems. It may make storage of its own, from
 * loop devices and device-mapper, and mount that in a namespace that ends with it.
 */
#include "os/process.h"
#include "runners/supervisor/paths.h"
#include "runners/supervisor/traps.h"
#include <glob.h>
#include <linux/dm-ioctl.h>
#include <linux/major.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/sysmacros.h>

#define VIRTUAL_DISKS "/sys/devices/virtual/block/"
#define MAX_TABLE     (16 << 20)

/* ---- Disks ---- */

/* `link` leads to a block device's folder in sysfs. A mapped device is judged by what it maps. */
static bool rests_on_disk(const char *link)
{
	char folder[PATH_MAX];
	glob_t below = { 0 };
	bool found = false;

	if (!realpath(link, folder) || !guards_match(folder, VIRTUAL_DISKS "@(loop|dm-)*"))
		return true;
	glob(path_of("%s/slaves/*", folder).text, 0, NULL, &below);
	for (size_t i = 0; i < below.gl_pathc && !found; i++)
		found = rests_on_disk(below.gl_pathv[i]);
	globfree(&below);
	return found;
}

bool guards_is_host_disk(const struct statx *node)
{
	return S_ISBLK(node->stx_mode) && node->stx_rdev_major != LOOP_MAJOR &&
	       rests_on_disk(
		       path_of("/sys/dev/block/%u:%u", node->stx_rdev_major, node->stx_rdev_minor)
			       .text);
}

static bool has_attribute(const char *folder, const char *name, const char *value)
{
	char text[DM_UUID_LEN + 2];

	return read_text_file(path_of("%s/%s", folder, name).text, text, sizeof(text)) &&
	       strcmp(text, path_of("%.*s\n", DM_UUID_LEN, value).text) == 0;
}

/* As in Linux, a request names its device by UUID, or else by name, or else by number. */
static bool names_mapped_device(const struct dm_ioctl *request, const char *folder)
{
	if (*request->uuid)
		return has_attribute(folder, "dm/uuid", request->uuid);
	if (*request->name)
		return has_attribute(folder, "dm/name", request->name);
	return has_attribute(folder, "dev",
			     path_of("%u:%u", major(request->dev), minor(request->dev)).text);
}

/* A table names a device by its path or as MAJOR:MINOR. */
static bool names_host_disk(const char *word)
{
	struct statx node;

	if (guards_match(word, "+([0-9]):+([0-9])"))
		return rests_on_disk(path_of("/sys/dev/block/%s", word).text);
	return *word == '/' && !statx(AT_FDCWD, word, AT_STATX_DONT_SYNC, STATX_TYPE, &node) &&
	       guards_is_host_disk(&node);
}

/* Loading a table claims its devices, and some targets write to them at once. */
static long guard_table(struct call *call, const struct dm_ioctl *request)
{
	const size_t size = request->data_size;
	char *table = size <= MAX_TABLE ? calloc(size + 1, 1) : NULL;
	struct dm_target_spec target;

	if (!table)
		return -ENOMEM;

	long result = call_read(call, call_argument(call, 3), table, size);
	uint64_t at = request->data_start;

	for (uint32_t i = 0; !result && i < request->target_count && at + sizeof(target) < size;
	     i++, at += target.next) {
		char *rest = table + at + sizeof(target);

		memcpy(&target, table + at, sizeof(target));
		for (const char *word; !result && (word = strsep(&rest, " \t\n"));)
			if (names_host_disk(word))
				result =
					guards_refuse(call, path_of("to map %s", word).text, EPERM);
	}
	free(table);
	return result ? result : TRAP_CONTINUE;
}

static long guard_device_mapper(struct call *call, unsigned int verb)
{
	const unsigned int changes = 1u << DM_DEV_REMOVE_CMD | 1u << DM_DEV_RENAME_CMD |
				     1u << DM_DEV_SUSPEND_CMD | 1u << DM_TABLE_LOAD_CMD |
				     1u << DM_TABLE_CLEAR_CMD | 1u << DM_TARGET_MSG_CMD |
				     1u << DM_DEV_SET_GEOMETRY_CMD;
	struct dm_ioctl request;
	glob_t devices = { 0 };

	if (verb == DM_REMOVE_ALL_CMD)
		return guards_refuse(call, "to remove every device-mapper device", EPERM);
	if (verb >= 32 || !(changes >> verb & 1))
		return TRAP_CONTINUE;

	long result = call_read(call, call_argument(call, 3), &request, sizeof(request));

	if (result)
		return result;
	result = TRAP_CONTINUE;
	glob(VIRTUAL_DISKS "dm-*", 0, NULL, &devices);
	for (size_t i = 0; i < devices.gl_pathc; i++) {
		const char *folder = devices.gl_pathv[i];

		if (names_mapped_device(&request, folder) && rests_on_disk(folder))
			result = guards_refuse(
				call, path_of("to change /dev/%s", basename(folder)).text, EPERM);
	}
	globfree(&devices);
	return result == TRAP_CONTINUE && verb == DM_TABLE_LOAD_CMD ? guard_table(call, &request)
								    : result;
}

/* ---- Mounts ---- */

/* What the copies of a mount in other namespaces have in common with it. */
struct mount_line {
	char file_system[24]; /* MAJOR:MINOR */
	struct path place;    /* the folder that it shows, and where */
};

/* Reads the next line of a mountinfo file. Returns the mount's ID, or 0 at the end. */
static uint64_t next_mount(FILE *table, struct mount_line *mount)
{
	char id[24], root[PATH_MAX], folder[PATH_MAX];

	if (!table || fscanf(table, "%23s %*s %23s %4095s %4095s%*[^\n]", id, mount->file_system,
			     root, folder) != 4)
		return 0;
	mount->place = path_of("%s %s", root, folder);
	return strtoull(id, NULL, 10);
}

static FILE *open_mounts(pid_t pid)
{
	return fopen(path_of("/proc/%d/mountinfo", pid).text, "re");
}

/*
 * Whether a mount that `pid` sees shows one of the host's file systems, and if `in_place`, as the
 * host does. The host's are those of `run` right now, since they come and go and IDs are reused.
 */
static bool is_on_host(pid_t pid, uint64_t id, bool in_place)
{
	FILE *own = open_mounts(pid), *host = open_mounts(getppid());
	struct mount_line mount, other;
	bool found = !own || !host;
	uint64_t at;

	while ((at = next_mount(own, &mount)) && at != id)
		continue;
	while (at && !found && next_mount(host, &other))
		found = strcmp(mount.file_system, other.file_system) == 0 &&
			(!in_place || strcmp(mount.place.text, other.place.text) == 0);
	if (own)
		fclose(own);
	if (host)
		fclose(host);
	return found;
}

/* The ID of the mount that a path is on, or 0. */
static uint64_t mount_of(const struct call *call, int folder, const char *path)
{
	const struct path start = *path == '/'	       ? path_of("root")
				  : folder == AT_FDCWD ? path_of("cwd")
						       : path_of("fd/%d", folder);
	const struct path whole =
		path_of("/proc/%d/%s%s%s", call->thread, start.text, *path ? "/" : "", path);
	struct statx file;

	return statx(AT_FDCWD, whole.text, AT_STATX_DONT_SYNC, STATX_MNT_ID, &file)
		       ? 0
		       : file.stx_mnt_id;
}

long guards_new_mount(struct call *call, const struct place *source)
{
	if (source && guards_is_host_disk(&source->node))
		return guards_refuse(call, source->path + source->root, EACCES);
	if (!call->view->guards.has_own_mounts && guards_shares_namespace(call, "mnt"))
		return guards_refuse(call, "a mount", EPERM);
	return TRAP_CONTINUE;
}

long guards_change_mount(struct call *call, int folder, const char *path, enum mount_change change)
{
	const uint64_t mount = mount_of(call, folder, path);
	const bool is_hosts = is_on_host(getpid(), mount, true);
	/* Unmounting the caller's root remounts it read-only, even in a chroot or a namespace. */
	const bool changes_file_system =
		change == MOUNT_FILE_SYSTEM ||
		(change == MOUNT_UNMOUNTED && mount == mount_of(call, AT_FDCWD, "/"));
	/* A chroot's own list lacks the mount that its root is inside of. */
	const bool reaches_host =
		is_hosts || (changes_file_system && (is_on_host(getpid(), mount, false) ||
						     is_on_host(call->thread, mount, false)));

	if (change == MOUNT_FLAGS || change == MOUNT_FILE_SYSTEM)
		return reaches_host ? 0 : TRAP_CONTINUE;
	return reaches_host
		       ? guards_refuse(call, path_of("to unmount or move %s", path).text, EPERM)
		       : guards_new_mount(call, NULL);
}

/* It changes the root of every process in the namespace, the supervisor's included. */
long trap_pivot_root(struct call *call)
{
	return guards_shares_namespace(call, "mnt") ? trap_refused(call) : TRAP_CONTINUE;
}

long guards_ioctl(struct call *call, unsigned int command)
{
	if (command == IOCTL_FREEZE || command == IOCTL_THAW)
		return guards_change_mount(call, call_fd(call), "", MOUNT_FILE_SYSTEM);
	return _IOC_TYPE(command) == DM_IOCTL ? guard_device_mapper(call, _IOC_NR(command))
					      : TRAP_CONTINUE;
}

/* As a slave, the namespace follows what the machine mounts and unmounts meanwhile. */
void guards_prepare_mounts(struct guards *guards)
{
	guards->has_own_mounts =
		unshare(CLONE_NEWNS) == 0 && mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) == 0;
}
