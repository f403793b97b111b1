/*
 * A signal whose handler lacks SA_RESTART makes a trapped call fail with EINTR, if it arrives
 * before the supervisor has received the call. No program expects that of stat(), or of open() on a
 * plain file. The call has had no effect, so these wrappers repeat it.
 */
#include "runners/preload/interpose.h"

#include "runners/preload/fast.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/major.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define SPIDEV_MAJOR 153

/* clang-format off */
#define FUNCTIONS(X)                                                                               \
	X(open) X(open64) X(openat) X(openat64) X(__open_2) X(__open64_2) X(__openat_2) X(fopen)   \
	X(fopen64) X(opendir) X(readdir) X(readdir64) X(stat) X(stat64) X(lstat) X(lstat64)        \
	X(fstat) X(fstat64) X(fstatat) X(fstatat64) X(statx) X(access) X(faccessat) X(readlink)    \
	X(readlinkat) X(chdir) X(getcwd) X(fsync) X(fdatasync) X(ftruncate) X(ftruncate64)   \
	X(kill) X(killpg)
/* clang-format on */
#define DECLARE(name) function name;
#define FIND(name)    (void)NEXT(name);

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,bugprone-reserved-identifier) */

/* What a program that was built with _FORTIFY_SOURCE calls. */
int __open_2(const char *path, int flags);
int __open64_2(const char *path, int flags);
int __openat_2(int folder, const char *path, int flags);

static struct {
	FUNCTIONS(DECLARE)
} next;

__attribute__((constructor)) static void start(void)
{
	FUNCTIONS(FIND)
}

/* Opening a FIFO or a terminal can block, and the program may be using a signal to end the wait. */
static bool may_wait(int folder, const char *path)
{
	struct stat file;
	const bool found = fstatat(folder, path, &file, 0) == 0;
	const unsigned int driver =
		found && S_ISCHR(file.st_mode) ? major(file.st_rdev) : MEM_MAJOR;

	errno = EINTR;
	return (found && S_ISFIFO(file.st_mode)) ||
	       (driver != MEM_MAJOR && driver != MTD_CHAR_MAJOR && driver != SPIDEV_MAJOR);
}

/* NOLINTBEGIN(bugprone-macro-parentheses) */

/* Returns the result of `call`, which is repeated while it gives `failure` with EINTR. */
#define RETURN_RETRIED(call, failure, unless)                                                      \
	for (const int saved = errno;; errno = saved) {                                            \
		const __auto_type result = call;                                                   \
		if (result != (failure) || errno != EINTR || (unless))                             \
			return result;                                                             \
	}

#define RETRIED(type, name, parameters, arguments, failure, unless)                                \
	EXPORT type name parameters                                                                \
	{                                                                                          \
		RETURN_RETRIED(NEXT(name) arguments, failure, unless)                              \
	}

#define RETRIED_OPEN(name, folder, parameters, arguments)                                          \
	EXPORT int name parameters                                                                 \
	{                                                                                          \
		va_list rest;                                                                      \
		va_start(rest, flags);                                                             \
		const mode_t mode = __OPEN_NEEDS_MODE(flags) ? va_arg(rest, mode_t) : 0;           \
		va_end(rest);                                                                      \
		RETURN_RETRIED(NEXT(name) arguments, -1, may_wait(folder, path))                   \
	}

/*
 * readdir() also returns NULL at a folder's end, with errno unchanged. Few programs check errno, so
 * after EINTR they would silently miss entries.
 */
#define RETRIED_READDIR(name, type)                                                                \
	EXPORT struct type *name(DIR *folder)                                                      \
	{                                                                                          \
		const int before = errno;                                                          \
		struct type *entry;                                                                \
		do {                                                                               \
			errno = 0;                                                                 \
			entry = NEXT(name)(folder);                                                \
		} while (!entry && errno == EINTR);                                                \
		if (!errno)                                                                        \
			errno = before;                                                            \
		return entry;                                                                      \
	}

/* fstat() of an ordinary file needs no emulation, so it bypasses the supervisor. */
#define RETRIED_FSTAT(name, type)                                                                  \
	EXPORT int name(int fd, struct type *file)                                                 \
	{                                                                                          \
		const int before = errno;                                                          \
		const bool done = tag_of(fd) == 0 &&                                               \
				  call_untrapped(SYS_fstat, fd, (uintptr_t)file, 0, 0, 0) == 0;    \
		errno = before;                                                                    \
		if (done)                                                                          \
			return 0;                                                                  \
		RETURN_RETRIED(NEXT(name)(fd, file), -1, false)                                    \
	}

/* NOLINTEND(bugprone-macro-parentheses) */

/* clang-format off */
RETRIED_OPEN(open, AT_FDCWD, (const char *path, int flags, ...), (path, flags, mode))
RETRIED_OPEN(open64, AT_FDCWD, (const char *path, int flags, ...), (path, flags, mode))
RETRIED_OPEN(openat, at, (int at, const char *path, int flags, ...), (at, path, flags, mode))
RETRIED_OPEN(openat64, at, (int at, const char *path, int flags, ...), (at, path, flags, mode))
RETRIED(int, __open_2, (const char *path, int flags), (path, flags), -1, may_wait(AT_FDCWD, path))
RETRIED(int, __open64_2, (const char *path, int flags), (path, flags), -1, may_wait(AT_FDCWD, path))
RETRIED(int, __openat_2, (int at, const char *path, int flags), (at, path, flags), -1,
	may_wait(at, path))
RETRIED(FILE *, fopen, (const char *path, const char *mode), (path, mode), NULL,
	may_wait(AT_FDCWD, path))
RETRIED(FILE *, fopen64, (const char *path, const char *mode), (path, mode), NULL,
	may_wait(AT_FDCWD, path))
RETRIED(DIR *, opendir, (const char *path), (path), NULL, false)
RETRIED_READDIR(readdir, dirent)
RETRIED_READDIR(readdir64, dirent64)
RETRIED(int, stat, (const char *path, struct stat *file), (path, file), -1, false)
RETRIED(int, stat64, (const char *path, struct stat64 *file), (path, file), -1, false)
RETRIED(int, lstat, (const char *path, struct stat *file), (path, file), -1, false)
RETRIED(int, lstat64, (const char *path, struct stat64 *file), (path, file), -1, false)
RETRIED_FSTAT(fstat, stat)
RETRIED_FSTAT(fstat64, stat64)
RETRIED(int, fstatat, (int at, const char *path, struct stat *file, int flags),
	(at, path, file, flags), -1, false)
RETRIED(int, fstatat64, (int at, const char *path, struct stat64 *file, int flags),
	(at, path, file, flags), -1, false)
RETRIED(int, statx, (int at, const char *path, int flags, unsigned int mask, struct statx *file),
	(at, path, flags, mask, file), -1, false)
RETRIED(int, access, (const char *path, int mode), (path, mode), -1, false)
RETRIED(int, faccessat, (int at, const char *path, int mode, int flags), (at, path, mode, flags),
	-1, false)
RETRIED(ssize_t, readlink, (const char *path, char *to, size_t size), (path, to, size), -1, false)
RETRIED(int, chdir, (const char *path), (path), -1, false)
RETRIED(ssize_t, readlinkat, (int at, const char *path, char *to, size_t size),
	(at, path, to, size), -1, false)
RETRIED(char *, getcwd, (char *to, size_t size), (to, size), NULL, false)
RETRIED(int, ftruncate, (int fd, off_t size), (fd, size), -1, false)
RETRIED(int, ftruncate64, (int fd, off64_t size), (fd, size), -1, false)
RETRIED(int, fsync, (int fd), (fd), -1, false)
RETRIED(int, fdatasync, (int fd), (fd), -1, false)
RETRIED(int, kill, (pid_t target, int number), (target, number), -1, false)
RETRIED(int, killpg, (pid_t group, int number), (group, number), -1, false)
/* clang-format on */

/* NOLINTEND(readability-inconsistent-declaration-parameter-name,bugprone-reserved-identifier) */
