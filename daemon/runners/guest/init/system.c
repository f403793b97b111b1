#include "runners/guest/init/init.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/klog.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#define MAX_LINKS	16
#define SYSLOG_READ_ALL 3

int upstream = -1;

void die(const char *format, ...)
{
	const char *cause = strerror(errno);
	char what[2048], text[2560];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(what, sizeof(what), format, arguments);
	va_end(arguments);
	snprintf(text, sizeof(text), "the guest cannot %s: %s", what, cause);
	if (wire_send(upstream, WIRE_FAILED, 0, text, strlen(text)))
		for (;;)
			pause();
	/* The boot was quiet, so the console has yet to see the log. */
	fprintf(stderr, "%.*s", klogctl(SYSLOG_READ_ALL, what, sizeof(what)), what);
	tcdrain(STDERR_FILENO);

	/* Unlike the terminal, the kernel's log gets out even if no interrupt works. */
	const int log = open("/dev/kmsg", O_WRONLY | O_CLOEXEC);

	dprintf(log < 0 ? STDERR_FILENO : log, "<2>%.900s\n", text);
	if (getpid() == 1)
		reboot(RB_AUTOBOOT);
	_exit(1);
}

int must(int result, const char *what)
{
	if (result < 0)
		die("%s", what);
	return result;
}

char *read_file(const char *path, size_t *size)
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC);
	char *bytes = NULL;
	size_t room = 0;

	if (fd < 0)
		return NULL;
	/* A file in /proc does not know its size. */
	*size = 0;
	for (ssize_t count = 1; count; *size += (size_t)count) {
		if (*size == room)
			bytes = realloc(bytes, (room = 4 * room + 16384) + 1);
		if (!bytes || (count = read(fd, bytes + *size, room - *size)) < 0)
			die("read %s", path);
	}
	close(fd);
	bytes[*size] = '\0';
	return bytes;
}

void read_setting(const char *path, char value[SETTING_SIZE])
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC);

	memset(value, 0, SETTING_SIZE);
	if (fd < 0 || read(fd, value, SETTING_SIZE - 1) < 0)
		die("read %s", path);
	close(fd);
}

void write_setting(const char *path, const char *value)
{
	const int fd = open(path, O_WRONLY | O_CLOEXEC);

	if (fd < 0)
		return;
	wire_write_all(fd, value, strlen(value));
	close(fd);
}

/* Only the leader, as process 1 of its namespaces, has any flash mounted. */
static bool is_on_flash(const char *folder)
{
	struct statfs system;

	return getpid() == 1 && statfs(*folder ? folder : "/", &system) == 0 &&
	       system.f_type != TMPFS_MAGIC && system.f_type != RAMFS_MAGIC &&
	       system.f_type != OVERLAYFS_SUPER_MAGIC && system.f_type != V9FS_MAGIC;
}

static void make_folders_within(const char *path, int links)
{
	const char *slash = strrchr(path, '/');
	char parent[PATH_MAX], target[PATH_MAX] = "", joined[2 * PATH_MAX];

	if (!slash || links > MAX_LINKS || access(path, F_OK) == 0)
		return;
	snprintf(parent, sizeof(parent), "%.*s", (int)(slash - path), path);
	make_folders_within(parent, links);
	if ((!is_on_flash(parent) && mkdir(path, 0755) == 0) ||
	    readlink(path, target, sizeof(target) - 1) < 0)
		return;
	snprintf(joined, sizeof(joined), "%s/%s", parent, target);
	make_folders_within(target[0] == '/' ? target : joined, links + 1);
}

void make_folders(const char *path)
{
	make_folders_within(path, 0);
}

void mount_new(const char *type, const char *folder, const char *options)
{
	make_folders(folder);
	if (mount(type, folder, type, 0, options))
		die("mount %s on %s", type, folder);
}
