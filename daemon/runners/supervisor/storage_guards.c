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
	return result;
}

/* ---- Mounts ---- */

static struct mount_list list_mounts(pid_t pid)
{
	FILE *table = fopen(path_of("/proc/%d/mountinfo", pid).text, "re");
	struct mount_list list = { 0 };
	char *line = NULL;
	size_t size = 0;

	while (table && getline(&line, &size, table) > 0) {
		struct mount_ids *ids = reallocarray(list.ids, list.count + 1, sizeof(*ids));

		if (!ids)
			break;
		list.ids = ids;
		ids += list.count++;
		ids->mount = strtoull(line, NULL, 10);
		sscanf(line, "%*s %*s %23s", ids->file_system);
	}
	free(line);
	if (table)
		fclose(table);
	return list;
}

/* Lists them when first asked, which is before the command's first mount. */
static const struct mount_list *host_mounts(const struct call *call)
{
	struct mount_list *list = &call->view->guards.host_mounts;

	if (!list->ids)
		*list = list_mounts(getpid());
	return list;
}

static const struct mount_ids *find_mount(const struct mount_list *list, uint64_t mount)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->ids[i].mount == mount)
			return &list->ids[i];
	return NULL;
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

/* A bind mount, or a copy in another namespace, is a new mount of the same file system. */
static bool shows_host_file_system(const struct call *call, uint64_t mount)
{
	const struct mount_list *host = host_mounts(call);
	const struct mount_list seen = list_mounts(call->thread);
	const struct mount_ids *ids = find_mount(&seen, mount);
	bool found = false;

	for (size_t i = 0; ids && i < host->count; i++)
		found |= strcmp(host->ids[i].file_system, ids->file_system) == 0;
	free(seen.ids);
	return found;
}

long guards_new_mount(struct call *call, const struct place *source)
{
	if (source && guards_is_host_disk(&source->node))
		return guards_refuse(call, source->path + source->root, EACCES);
	if (!call->view->guards.has_own_mounts && guards_shares_namespace(call, "mnt"))
		return guards_refuse(call, "a mount", EPERM);
	host_mounts(call);
	return TRAP_CONTINUE;
}

long guards_change_mount(struct call *call, int folder, const char *path, enum mount_change change)
{
	const uint64_t mount = mount_of(call, folder, path);
	const bool is_hosts = find_mount(host_mounts(call), mount);

	/* Even in a namespace, unmounting the root remounts its file system read-only. */
	if (change == MOUNT_REMOVED && is_hosts)
		return guards_refuse(call, path_of("to unmount or move %s", path).text, EPERM);
	if (change == MOUNT_REMOVED)
		return guards_new_mount(call, NULL);
	return is_hosts || (change == MOUNT_FILE_SYSTEM && shows_host_file_system(call, mount))
		       ? 0
		       : TRAP_CONTINUE;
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
