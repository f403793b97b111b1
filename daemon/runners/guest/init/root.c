/*
 * The command's file system. The host's root or the user's is the lower layer of an overlay, whose
 * upper layer is in memory and takes every change. The host's writable folders are mounted on top.
 */
#include "runners/guest/init/init.h"
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

/* From <linux/mount.h>, which conflicts with some versions of <sys/mount.h>. */
#define TREE_CLONE	  0x1
#define TREE_RECURSIVE	  0x8000
#define MOVE_FROM_FD	  0x4
#define MOVE_THROUGH_LINK 0x10

#define OWN_MODULES   "/run/flashemu/modules"
#define SHARE_OPTIONS "trans=virtio,version=9p2000.L,msize=512000,"

static int mount_share(const char *tag, unsigned long flags, const char *options)
{
	char folder[32];

	snprintf(folder, sizeof(folder), "/%s", tag);
	make_folders(folder);
	return mount(tag, folder, "9p", flags, options);
}

void root_mount_modules(void)
{
	must(mount_share("stock", MS_RDONLY, SHARE_OPTIONS "cache=loose"), "reach its modules");
}

void root_unmount_modules(void)
{
	umount("/stock");
}

/* No command can change the root, so it is cached fully. The other shares cache only mmap()s. */
void root_mount_shares(bool scratch)
{
	must(mount_share("lower", MS_RDONLY, SHARE_OPTIONS "cache=loose"), "reach its root");
	must(mount_share("folder", 0, SHARE_OPTIONS "cache=mmap"), "reach the current folder");
	if (scratch)
		must(mount_share("scratch", 0, SHARE_OPTIONS "cache=mmap"), "reach $TMPDIR");
}

/*
 * Clones a mount for put_down(), which runs after chroot() so that the root's links resolve in it.
 */
static int pick_up(const char *folder)
{
	const int tree = (int)syscall(SYS_open_tree, AT_FDCWD, folder,
				      TREE_CLONE | TREE_RECURSIVE | O_CLOEXEC);

	if (tree < 0)
		die("reach %s", folder);
	return tree;
}

static void put_down(int tree, const char *folder)
{
	make_folders(folder);
	if (syscall(SYS_move_mount, tree, "", AT_FDCWD, folder, MOVE_FROM_FD | MOVE_THROUGH_LINK))
		die("mount %s", folder);
	close(tree);
}

static void make_read_only(const char *mounted)
{
	if (mount(NULL, mounted, NULL, MS_REMOUNT | MS_BIND | MS_RDONLY, NULL))
		die("protect %s", mounted);
}

static void protect(const char *path)
{
	if (!*path)
		return;
	put_down(pick_up(path), path);
	make_read_only(path);
}

/*
 * The files of a user's root mostly belong to that user and not to root. A set-user-ID program, as
 * `mount` and busybox often are, would then lose root's rights, so that root is mounted nosuid.
 */
static void enter_overlay(bool users_root)
{
	mount_new("tmpfs", "/changes", "size=75%");
	make_folders("/changes/upper");
	make_folders("/changes/work");
	make_folders("/new");
	must(mount("overlay", "/new", "overlay", users_root ? MS_NOSUID : 0,
		   "lowerdir=/lower,upperdir=/changes/upper,workdir=/changes/work"),
	     "mount its root");
	if (chdir("/new") || mount(".", "/", NULL, MS_MOVE, NULL) || chroot("."))
		die("enter its root");
}

static void furnish_dev(void)
{
	static const char *const links[][2] = { { "/proc/self/fd", "/dev/fd" },
						{ "fd/0", "/dev/stdin" },
						{ "fd/1", "/dev/stdout" },
						{ "fd/2", "/dev/stderr" } };

	for (size_t i = 0; i < ARRAY_SIZE(links); i++)
		must(symlink(links[i][0], links[i][1]), "make a link in /dev");
	mount_new("tmpfs", "/dev/shm", NULL);
}

/* The temporary folders get their own mounts, so that they stay writable on a read-only root. */
static void furnish_temporary(const struct command *command)
{
	const char *const folders[] = { "/tmp", "/var/tmp", "/mnt",
					command->paths[WIRE_TEMPORARY] };

	mount_new("tmpfs", "/run", "mode=755");
	make_folders("/run/lock");
	make_folders(WIRE_MOUNT);
	for (size_t i = 0; i < ARRAY_SIZE(folders); i++) {
		make_folders(folders[i]);
		if (command->start->flags & WIRE_READ_ONLY)
			mount(folders[i], folders[i], NULL, MS_BIND | MS_REC, NULL);
	}
}

void root_enter(const struct command *command)
{
	const char *const *paths = command->paths;
	char scratch[PATH_MAX], modules[PATH_MAX];
	struct utsname system;

	uname(&system);
	snprintf(modules, sizeof(modules), "/lib/modules/%s", system.release);
	snprintf(scratch, sizeof(scratch), "/scratch/%s", basename(paths[WIRE_SCRATCH]));

	const int dev = pick_up("/dev"), sys = pick_up("/sys"), stock = pick_up("/stock");
	const int own = pick_up("/modules"), programs = pick_up("/bin");
	const int folder = pick_up("/folder");
	const int scratch_tree = *paths[WIRE_SCRATCH] ? pick_up(scratch) : -1;

	enter_overlay(!(command->start->flags & WIRE_READ_ONLY));
	put_down(dev, "/dev");
	put_down(sys, "/sys");
	mount_new("proc", "/proc", NULL);
	furnish_dev();
	furnish_temporary(command);
	put_down(stock, modules);
	put_down(own, OWN_MODULES);
	make_read_only(OWN_MODULES);
	put_down(programs, WIRE_PROGRAMS);
	make_read_only(WIRE_PROGRAMS);
	put_down(folder, paths[WIRE_FOLDER]);
	if (scratch_tree >= 0)
		put_down(scratch_tree, paths[WIRE_SCRATCH]);
	protect(paths[WIRE_ROOT]);
	protect(paths[WIRE_TAR]);
	if (command->start->flags & WIRE_READ_ONLY)
		make_read_only("/");
	must(chdir(paths[WIRE_FOLDER]), "enter the current folder");
}
