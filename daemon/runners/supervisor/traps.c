#include "runners/supervisor/traps.h"
#include <fcntl.h>
#include <seccomp.h>

/* The calls that fill in this program's `struct stat`. */
#ifdef __LP64__
#define STAT(name)    name
#define FSTATAT	      "newfstatat"
#define STATFS_BUFFER 2
#else
#define STAT(name)    name "64"
#define FSTATAT	      "fstatat64"
#define STATFS_BUFFER 3
#endif

#define I386_CONNECT 362

#define NOFOLLOW   .implied_flags = AT_SYMLINK_NOFOLLOW
#define NATIVE	   .native_only = true
#define HARMLESS   .harmless = true
#define LAYERED	   WHEN(LAYERED)
#define CHANGES	   WHEN(CHANGES)
#define WHEN(what) .condition = TRAP_##what

/* The filter tries the rows in order, so the most frequent calls come first. */
const struct trap traps[] = {
	{ "read", trap_read, .fd = 1, WHEN(LONG_TRANSFERS) },
	{ "write", trap_write, .fd = 1, WHEN(LONG_TRANSFERS) },
	{ "lseek", trap_lseek, .fd = 1, WHEN(FAR_SEEKS) },
	{ "ioctl", trap_ioctl, .fd = 1, WHEN(SOME_IOCTLS) },
	{ "pread64", trap_read, .fd = 1, .other = 4, WHEN(LONG_TRANSFERS) },
	{ "pwrite64", trap_write, .fd = 1, .other = 4, WHEN(LONG_TRANSFERS) },
	{ "mmap", trap_mmap, .fd = 5, NATIVE, WHEN(FILE_MAPS) },
	{ "openat", trap_open, .fd = 1, .path = 2, .flags = 3, .other = 4 },
	{ FSTATAT, trap_stat, .fd = 1, .path = 2, .other = 3, .flags = 4, NATIVE, HARMLESS },
	{ "open", trap_open, .path = 1, .flags = 2, .other = 3 },
	{ "creat", trap_open, .path = 1, .other = 2,
	  .implied_flags = O_WRONLY | O_CREAT | O_TRUNC },
	{ "openat2", trap_openat2, .fd = 1, .path = 2, .other = 3 },
	{ STAT("stat"), trap_stat, .path = 1, .other = 2, NATIVE, HARMLESS },
	{ STAT("lstat"), trap_stat, .path = 1, .other = 2, NOFOLLOW, NATIVE, HARMLESS },
	{ STAT("fstat"), trap_stat, .fd = 1, .other = 2, .implied_flags = AT_EMPTY_PATH, NATIVE,
	  HARMLESS },
	{ "statx", trap_statx, .fd = 1, .path = 2, .flags = 3, .other = 5, HARMLESS },
	{ "access", trap_access, .path = 1, .other = 2, HARMLESS },
	{ "faccessat", trap_access, .fd = 1, .path = 2, .other = 3, HARMLESS },
	{ "faccessat2", trap_access, .fd = 1, .path = 2, .other = 3, .flags = 4, HARMLESS },
	{ "readlink", trap_readlink, .path = 1, NOFOLLOW, HARMLESS },
	{ "readlinkat", trap_readlink, .fd = 1, .path = 2, NOFOLLOW, HARMLESS },
	{ "getxattr", trap_getxattr, .path = 1, HARMLESS },
	{ "lgetxattr", trap_getxattr, .path = 1, NOFOLLOW, HARMLESS },
	{ "listxattr", trap_listxattr, .path = 1, HARMLESS },
	{ "llistxattr", trap_listxattr, .path = 1, NOFOLLOW, HARMLESS },
	{ "mount", trap_mount, .path = 1, .other = 4 },
	{ "fsconfig", trap_mount, .path = 4 },
	{ "getdents64", trap_getdents, .fd = 1 },
	{ STAT("statfs"), trap_statfs, .path = 1, .other = STATFS_BUFFER, NATIVE, HARMLESS },
	{ "chdir", trap_real_path, .path = 1, NATIVE, HARMLESS },
	{ "inotify_add_watch", trap_real_path, .path = 2, NATIVE, HARMLESS },
	{ "getcwd", trap_getcwd, .other = 1 },
	{ "fsync", trap_fsync, .fd = 1 },
	{ "fdatasync", trap_fsync, .fd = 1 },
	{ "ftruncate", trap_ftruncate, .fd = 1 },
	{ "ftruncate64", trap_ftruncate, .fd = 1 },
	{ "mmap2", trap_mmap, .fd = 5, WHEN(FILE_MAPS) },
	{ "sendfile", trap_splice, .fd = 1, .other = 2 },
	{ "sendfile64", trap_splice, .fd = 1, .other = 2 },
	{ "splice", trap_splice, .fd = 1, .other = 3 },
	{ "copy_file_range", trap_splice, .fd = 1, .other = 3 },
	{ "readv", trap_readv, .fd = 1 },
	{ "writev", trap_writev, .fd = 1 },
	{ "preadv", trap_readv, .fd = 1, .other = 4 },
	{ "pwritev", trap_writev, .fd = 1, .other = 4 },
	{ "preadv2", trap_readv, .fd = 1, .other = 4, .flags = 6 },
	{ "pwritev2", trap_writev, .fd = 1, .other = 4, .flags = 6 },
	{ "_llseek", trap_llseek, .fd = 1, WHEN(UNMOUNTED) },
	{ "flock", trap_flock, .fd = 1, WHEN(UNMOUNTED) },

	/* What must not reach the host: */
	{ "connect", trap_connect, .path = 2, .length = 3 },
	{ "socketcall", trap_socketcall, .path = 2, .length = 3, WHEN(CONNECTS) },
	{ "reboot", .handle = trap_reboot },
	{ "kill", trap_kill, .other = 2, WHEN(SIGNALS) },
	{ "rt_sigqueueinfo", trap_signal, .other = 2, WHEN(SIGNALS) },
	/* Programs send these to their own threads, Go's runtime very often. */
	{ "tkill", trap_signal, .other = 2, WHEN(SIGNALS_TO_INIT) },
	{ "tgkill", trap_signal, .other = 3, WHEN(SIGNALS_TO_INIT) },
	{ "rt_tgsigqueueinfo", trap_signal, .other = 3, WHEN(SIGNALS_TO_INIT) },
	{ "pidfd_send_signal", trap_pidfd_signal, .fd = 1 },
	{ "pivot_root", .handle = trap_pivot_root },
	{ "move_mount", trap_move_mount, .fd = 1, .path = 2 },
	{ "umount", trap_umount, .path = 1 },
	{ "umount2", trap_umount, .path = 1, .other = 2 },
	{ "fspick", trap_reconfigure, .fd = 1, .path = 2 },
	{ "mount_setattr", trap_reconfigure, .fd = 1, .path = 2 },
	{ "sethostname", .handle = trap_set_name },
	{ "setdomainname", .handle = trap_set_name },
	{ "kexec_load", .handle = trap_pretended },
	{ "kexec_file_load", .handle = trap_pretended },
	{ "settimeofday", .handle = trap_pretended },
	{ "clock_settime", .handle = trap_pretended },
	{ "clock_settime64", .handle = trap_pretended },
	{ "stime", .handle = trap_pretended },
	{ "adjtimex", trap_adjust_clock, .other = 1 },
	{ "clock_adjtime", trap_adjust_clock, .other = 2 },
	{ "clock_adjtime64", trap_adjust_clock, .other = 2 },
	{ "swapon", .handle = trap_pretended },
	{ "swapoff", .handle = trap_pretended },
	{ "init_module", .handle = trap_refused },
	{ "finit_module", .handle = trap_refused },
	{ "delete_module", .handle = trap_refused },
	{ "iopl", .handle = trap_refused },
	{ "ioperm", .handle = trap_refused },

	/* What goes to the command's layer: */
	{ "execve", trap_exec, .path = 1, HARMLESS, LAYERED },
	{ "bind", trap_bind, .path = 2, .length = 3, LAYERED },
	{ "fchmod", trap_set_attribute, .fd = 1, LAYERED },
	{ "fchown", trap_set_attribute, .fd = 1, LAYERED },
	{ "fsetxattr", trap_set_attribute, .fd = 1, LAYERED },
	{ "fremovexattr", trap_set_attribute, .fd = 1, LAYERED },

	/* The same, and what could change the node of a real device: */
	{ "mkdir", trap_mkdir, .path = 1, .other = 2, CHANGES },
	{ "mkdirat", trap_mkdir, .fd = 1, .path = 2, .other = 3, CHANGES },
	{ "mknod", trap_mknod, .path = 1, .other = 2, CHANGES },
	{ "mknodat", trap_mknod, .fd = 1, .path = 2, .other = 3, CHANGES },
	{ "symlink", trap_symlink, .path = 2, CHANGES },
	{ "symlinkat", trap_symlink, .fd = 2, .path = 3, CHANGES },
	{ "link", trap_link, .path = 1, .other = 2, CHANGES },
	{ "linkat", trap_link, .fd = 1, .path = 2, .other = 4, .flags = 5, CHANGES },
	{ "unlink", trap_unlink, .path = 1, CHANGES },
	{ "unlinkat", trap_unlink, .fd = 1, .path = 2, .flags = 3, CHANGES },
	{ "rmdir", trap_unlink, .path = 1, .implied_flags = AT_REMOVEDIR, CHANGES },
	{ "rename", trap_rename, .path = 1, .other = 2, CHANGES },
	{ "renameat", trap_rename, .fd = 1, .path = 2, .other = 4, CHANGES },
	{ "renameat2", trap_rename, .fd = 1, .path = 2, .other = 4, .flags = 5, CHANGES },
	{ "truncate", trap_set_attribute, .path = 1, CHANGES },
	{ "truncate64", trap_set_attribute, .path = 1, CHANGES },
	{ "chmod", trap_set_attribute, .path = 1, CHANGES },
	{ "chown", trap_set_attribute, .path = 1, CHANGES },
	{ "utime", trap_set_attribute, .path = 1, CHANGES },
	{ "utimes", trap_set_attribute, .path = 1, CHANGES },
	{ "setxattr", trap_set_attribute, .path = 1, CHANGES },
	{ "removexattr", trap_set_attribute, .path = 1, CHANGES },
	{ "lchown", trap_set_attribute, .path = 1, NOFOLLOW, CHANGES },
	{ "lsetxattr", trap_set_attribute, .path = 1, NOFOLLOW, CHANGES },
	{ "lremovexattr", trap_set_attribute, .path = 1, NOFOLLOW, CHANGES },
	{ "fchmodat", trap_set_attribute, .fd = 1, .path = 2, CHANGES },
	{ "futimesat", trap_set_attribute, .fd = 1, .path = 2, CHANGES },
	{ "fchmodat2", trap_set_attribute, .fd = 1, .path = 2, .flags = 4, CHANGES },
	{ "utimensat", trap_set_attribute, .fd = 1, .path = 2, .flags = 4, CHANGES },
	{ "fchownat", trap_set_attribute, .fd = 1, .path = 2, .flags = 5, CHANGES },
	{ .name = NULL },
};

_Static_assert(ARRAY_SIZE(traps) <= MAX_TRAPS, "raise MAX_TRAPS");

uint32_t trap_architecture(bool native)
{
	const uint32_t own = seccomp_arch_native();

	if (native)
		return own;
	if (own == SCMP_ARCH_X86_64)
		return SCMP_ARCH_X86;
	return own == SCMP_ARCH_AARCH64 ? SCMP_ARCH_ARM : 0;
}

int trap_number(const struct trap *trap, bool native)
{
	if (!native && trap->native_only)
		return -1;
	/* For i386, libseccomp knows connect() only as a case of socketcall(). */
	if (trap->handle == trap_connect && trap_architecture(native) == SCMP_ARCH_X86)
		return I386_CONNECT;
	return seccomp_syscall_resolve_name_arch(trap_architecture(native), trap->name);
}
