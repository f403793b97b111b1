#include "image/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define OWN_FDS	      "/proc/self/fd"
#define LOCK_TRIES    1000
#define LOCK_PAUSE_US 5000

int fe_file_open(const char *path, bool read_only, struct flashemu_error *error)
{
	struct stat info;

	/* Check the type first, since merely opening a device or a FIFO has side effects. */
	if (!stat(path, &info) && !S_ISREG(info.st_mode))
		return fe_fail(error, FLASHEMU_ERR_IMAGE,
			       "%s is not a flashemu image: it is not a regular file", path);

	const int fd = open(path, (read_only ? O_RDONLY : O_RDWR) | O_CLOEXEC | O_NOCTTY);
	const int cause = errno;

	if (fd >= 0)
		return fd;
	if (!read_only && (cause == EACCES || cause == EROFS || cause == EPERM) &&
	    !access(path, R_OK))
		return fe_fail(error, FLASHEMU_ERR_HOST,
			       "%s is read-only (%s); work on a writable copy", path,
			       strerror(cause));
	return fe_fail(error, FLASHEMU_ERR_HOST, "cannot open %s: %s", path, strerror(cause));
}

/* A line of /proc/locks is "1: FLOCK  ADVISORY  WRITE 4121 fe:00:1234 0 EOF". */
static long holder_in(char *line, const char *file)
{
	char *found = strstr(line, file);

	if (!found || !strstr(line, ": FLOCK "))
		return 0;
	*found = '\0';
	found = strrchr(line, ' ');
	return found ? strtol(found, NULL, 10) : 0;
}

/* The process that has locked the file, or 0 if it cannot be seen from here. */
static long find_holder(int fd)
{
	char file[64], line[256];
	struct stat info;
	long holder = 0;
	FILE *locks = fstat(fd, &info) ? NULL : fopen("/proc/locks", "re");

	if (!locks)
		return 0;
	snprintf(file, sizeof(file), " %02x:%02x:%llu ", major(info.st_dev), minor(info.st_dev),
		 (unsigned long long)info.st_ino);
	while (holder <= 0 && fgets(line, sizeof(line), locks))
		holder = holder_in(line, file);
	fclose(locks);
	return holder;
}

/* A process that has been sent SIGKILL keeps its files for a moment. */
static bool is_dying(long pid)
{
	static const char key[] = "ShdPnd:";
	char line[256];
	bool dying = false;

	snprintf(line, sizeof(line), "/proc/%ld/status", pid);

	FILE *status = fopen(line, "re");

	if (!status)
		return false;
	while (fgets(line, sizeof(line), status)) {
		if (!strncmp(line, key, strlen(key)))
			dying = strtoull(line + strlen(key), NULL, 16) >> (SIGKILL - 1) & 1;
	}
	fclose(status);
	return dying;
}

int fe_file_lock(int fd, const char *path, bool shared, struct flashemu_error *error)
{
	long holder = 0;

	/* The holder may exit while we look it up, so always try once more after that. */
	for (int tries = LOCK_TRIES; flock(fd, (shared ? LOCK_SH : LOCK_EX) | LOCK_NB); tries--) {
		if (errno != EWOULDBLOCK)
			return fe_fail(error, FLASHEMU_ERR_HOST, "cannot lock %s: %s", path,
				       strerror(errno));
		if (!tries && holder <= 0)
			return fe_fail(error, FLASHEMU_ERR_BUSY, "%s is in use by another process",
				       path);
		if (!tries)
			return fe_fail(error, FLASHEMU_ERR_BUSY, "%s is in use by process %ld",
				       path, holder);
		holder = find_holder(fd);
		if (holder > 0 && is_dying(holder))
			usleep(LOCK_PAUSE_US);
		else
			tries = 1;
	}
	return 0;
}

static int cannot_create(const char *path, int cause, struct flashemu_error *error)
{
	if (cause == EEXIST)
		return fe_fail(error, FLASHEMU_ERR_HOST, "cannot create %s: it already exists",
			       path);
	return fe_fail(error, FLASHEMU_ERR_HOST, "cannot create %s: %s", path, strerror(cause));
}

static int open_nameless(const char *path)
{
	char *copy = access(OWN_FDS, X_OK) ? NULL : strdup(path);
	const int fd = copy ? open(dirname(copy), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666) : -1;

	free(copy);
	return fd;
}

int fe_file_draft(const char *path, bool *named, struct flashemu_error *error)
{
	struct stat info;
	int fd;

	*named = false;
	if (!path) {
		fd = memfd_create("flashemu", MFD_CLOEXEC);
		return fd < 0 ? cannot_create("an image in memory", errno, error) : fd;
	}
	if (!lstat(path, &info))
		return cannot_create(path, EEXIST, error);

	fd = open_nameless(path);
	if (fd < 0) {
		fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
		if (fd < 0)
			return cannot_create(path, errno, error);
		*named = true;
	}

	const int status = fe_file_lock(fd, path, false, error);

	if (!status)
		return fd;
	if (*named)
		unlink(path);
	close(fd);
	return status;
}

int fe_file_publish(int fd, const char *path, struct flashemu_error *error)
{
	char link[64];

	snprintf(link, sizeof(link), OWN_FDS "/%d", fd);
	if (linkat(AT_FDCWD, link, AT_FDCWD, path, AT_SYMLINK_FOLLOW))
		return cannot_create(path, errno, error);
	return 0;
}
