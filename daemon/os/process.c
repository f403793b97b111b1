#include "os/process.h"
#include "os/identity.h"
#include "os/path.h"
#include <dirent.h>
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>

int process_open(pid_t pid, const char *name, int flags)
{
	const struct path path = path_of("/proc/%d/%s", pid, name);
	struct identity own;
	int fd = open(path.text, flags | O_CLOEXEC);
	if (fd < 0 && identity_assume(pid, &own)) {
		fd = open(path.text, flags | O_CLOEXEC);
		identity_restore(&own);
	}
	return fd;
}

bool process_read_link(pid_t pid, const char *path, char *target, size_t size)
{
	struct identity own;

	errno = 0; /* which stays if the target is only too long */

	bool found = read_link(path, target, size);
	if (!found && identity_assume(pid, &own)) {
		found = read_link(path, target, size);
		identity_restore(&own);
	}
	return found;
}

bool process_stat(pid_t pid, const char *path, struct statx *file)
{
	const unsigned int wanted = STATX_TYPE | STATX_MODE | STATX_INO | STATX_SIZE;
	struct identity own;
	int failed = statx(AT_FDCWD, path, AT_STATX_DONT_SYNC, wanted, file);

	if (failed && identity_assume(pid, &own)) {
		failed = statx(AT_FDCWD, path, AT_STATX_DONT_SYNC, wanted, file);
		identity_restore(&own);
	}
	return !failed;
}

bool process_seize(pid_t thread, unsigned long options)
{
	struct identity own;
	long failed = syscall(SYS_ptrace, PTRACE_SEIZE, thread, 0UL, options);

	if (failed && identity_assume(thread, &own)) {
		failed = syscall(SYS_ptrace, PTRACE_SEIZE, thread, 0UL, options);
		identity_restore(&own);
	}
	return !failed;
}

/*
 * For a container that refuses process_vm_readv(). It is the last resort, since it writes even to
 * read-only pages. Exactly one of `to` and `from` is set.
 */
static int copy_through_proc(pid_t pid, uint64_t address, void *to, const void *from, size_t length)
{
	int fd = process_open(pid, "mem", O_RDWR);

	if (fd < 0)
		return errno == ENOENT || errno == ESRCH ? -ESRCH : -EPERM;

	const ssize_t copied = to ? pread(fd, to, length, (off_t)address)
				  : pwrite(fd, from, length, (off_t)address);
	close_fd(&fd);
	if (copied < 0 && errno == EPERM)
		return -EPERM;
	return (size_t)copied == length ? 0 : -EFAULT;
}

static int copy(pid_t pid, uint64_t address, void *to, const void *from, size_t length)
{
	const struct iovec local = { to ? to : (void *)from, length };
	const struct iovec remote = { (void *)(uintptr_t)address, length };
	struct identity own;
	ssize_t copied = (to ? process_vm_readv : process_vm_writev)(pid, &local, 1, &remote, 1, 0);

	if (copied < 0 && identity_assume(pid, &own)) {
		copied = (to ? process_vm_readv : process_vm_writev)(pid, &local, 1, &remote, 1, 0);
		identity_restore(&own);
	}
	if (copied < 0 && (errno == EPERM || errno == ENOSYS))
		return copy_through_proc(pid, address, to, from, length);
	if (copied < 0)
		return -errno;
	return (size_t)copied == length ? 0 : -EFAULT;
}

int process_read(pid_t pid, uint64_t address, void *to, size_t length)
{
	return copy(pid, address, to, NULL, length);
}

int process_write(pid_t pid, uint64_t address, const void *from, size_t length)
{
	return copy(pid, address, NULL, from, length);
}

bool process_is_readable(pid_t pid)
{
	char byte;

	/* Any address will do, since a refusal comes before a fault. */
	return process_read(pid, (uintptr_t)&byte, &byte, 1) != -EPERM;
}

static long status_field(pid_t pid, const char *label, int base)
{
	char text[512];

	if (!read_text_file(path_of("/proc/%d/status", pid).text, text, sizeof(text)))
		return 0;

	const char *field = strstr(text, label);
	return field ? strtol(field + strlen(label), NULL, base) : 0;
}

long process_status(pid_t pid, const char *label)
{
	return status_field(pid, label, 10);
}

mode_t process_umask(pid_t pid)
{
	return (mode_t)status_field(pid, "\nUmask:", 8);
}

static bool is_gone(pid_t pid)
{
	return kill(pid, 0) && errno == ESRCH;
}

bool process_is_descendant(pid_t pid)
{
	for (pid_t at = pid; at > 0;) {
		if (at == getpid())
			return true;

		const pid_t parent = (pid_t)process_status(at, "\nPPid:");

		/* If an ancestor has just ended, its children have a new parent. */
		at = !parent && at != pid && is_gone(at) ? pid : parent;
	}
	return false;
}

static uint64_t signal_set(const char *status, const char *label)
{
	const char *field = strstr(status, label);

	return field ? strtoull(field + strlen(label), NULL, 16) : 0;
}

bool process_has_signal(pid_t thread)
{
	char text[4096];

	return read_text_file(path_of("/proc/%d/status", thread).text, text, sizeof(text)) &&
	       (signal_set(text, "\nSigPnd:") | signal_set(text, "\nShdPnd:")) &
		       ~signal_set(text, "\nSigBlk:");
}

uint64_t process_auxiliary(pid_t pid, uint64_t type)
{
	ElfW(auxv_t) values[128] = { 0 };
	int fd = process_open(pid, "auxv", O_RDONLY);

	(void)!read(fd, values, sizeof(values) - sizeof(values[0]));
	close_fd(&fd);
	for (const ElfW(auxv_t) *it = values; it->a_type != AT_NULL; it++)
		if (it->a_type == type)
			return it->a_un.a_val;
	return 0;
}

bool process_is_32_bit(pid_t pid)
{
	unsigned char ident[EI_NIDENT] = { 0 };
	int fd = process_open(pid, "exe", O_RDONLY);

	(void)!read(fd, ident, sizeof(ident));
	close_fd(&fd);
	return ident[EI_CLASS] == ELFCLASS32;
}

int sealed_file(const char *name, const void *bytes, size_t size)
{
	const int seals = F_SEAL_SHRINK | F_SEAL_GROW | (bytes ? F_SEAL_WRITE : 0);
	int fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);

	if (fd < 0)
		return -1;
	if ((bytes ? write(fd, bytes, size) != (ssize_t)size : ftruncate(fd, (off_t)size) != 0) ||
	    fcntl(fd, F_ADD_SEALS, seals))
		close_fd(&fd);
	return fd;
}

int process_reopen_fd(pid_t pid, int fd, int flags)
{
	return process_open(pid ? pid : getpid(), path_of("fd/%d", fd).text, flags);
}

bool process_can_borrow(void)
{
	return syscall(SYS_pidfd_getfd, -1, 0, 0) < 0 && errno == EBADF;
}

int process_borrow_fd(pid_t thread, int fd)
{
	int process = (int)syscall(SYS_pidfd_open, (pid_t)process_status(thread, "\nTgid:"), 0);
	if (process < 0)
		return -1;

	struct identity own;
	int borrowed = (int)syscall(SYS_pidfd_getfd, process, fd, 0);

	if (borrowed < 0 && identity_assume(thread, &own)) {
		borrowed = (int)syscall(SYS_pidfd_getfd, process, fd, 0);
		identity_restore(&own);
	}
	close_fd(&process);
	return borrowed;
}

/* The next process in an open /proc, or 0. */
static pid_t next_process(DIR *proc)
{
	for (const struct dirent *entry; (entry = readdir(proc));) {
		const long pid = strtol(entry->d_name, NULL, 10);
		if (pid > 0)
			return (pid_t)pid;
	}
	return 0;
}

pid_t process_any_child(void)
{
	DIR *proc = opendir("/proc");
	pid_t pid = 0;

	while (proc && (pid = next_process(proc)) && process_status(pid, "\nPPid:") != getpid())
		continue;
	if (proc)
		closedir(proc);
	return pid;
}

static bool is_outsider(pid_t pid)
{
	return !process_is_descendant(pid) && !is_gone(pid);
}

pid_t process_find_outsider(pid_t target)
{
	if (target > 0)
		return is_outsider(target) ? target : 0;

	DIR *proc = opendir("/proc");
	pid_t pid = 0;

	while (proc && (pid = next_process(proc)) && !(-getpgid(pid) == target && is_outsider(pid)))
		continue;
	if (proc)
		closedir(proc);
	return pid;
}

struct family {
	pid_t *members;
	size_t count;
};

static bool family_has(const struct family *family, pid_t pid)
{
	for (size_t i = 0; i < family->count; i++)
		if (family->members[i] == pid)
			return true;
	return false;
}

/* Stops each child of this process or of a member, and adds it. False if there was none. */
static bool stop_children(DIR *proc, struct family *family)
{
	const size_t before = family->count;
	const pid_t self = getpid();

	rewinddir(proc);
	for (pid_t pid; (pid = next_process(proc));) {
		if (family_has(family, pid))
			continue;

		const pid_t parent = (pid_t)process_status(pid, "\nPPid:");
		if (parent != self && !family_has(family, parent))
			continue;

		pid_t *members = reallocarray(family->members, family->count + 1, sizeof(pid));
		kill(pid, members ? SIGSTOP : SIGKILL);
		if (members) {
			members[family->count++] = pid;
			family->members = members;
		}
	}
	return family->count > before;
}

void process_kill_descendants(void)
{
	struct family family = { 0 };
	DIR *proc = opendir("/proc");

	if (!proc)
		return;
	/* A stopped process cannot fork, so this ends. */
	while (stop_children(proc, &family))
		continue;
	for (size_t i = 0; i < family.count; i++)
		kill(family.members[i], SIGKILL);
	free(family.members);
	closedir(proc);
}

static bool links_into(const char *link, const char *folder)
{
	char target[PATH_MAX];

	return read_link(link, target, sizeof(target)) && path_is_within(target, folder);
}

static bool holds(pid_t pid, const char *folder)
{
	DIR *fds = opendir(path_of("/proc/%d/fd", pid).text);
	bool found = links_into(path_of("/proc/%d/cwd", pid).text, folder);

	for (const struct dirent *entry; fds && !found && (entry = readdir(fds));)
		found = links_into(path_of("/proc/%d/fd/%s", pid, entry->d_name).text, folder);
	if (fds)
		closedir(fds);
	return found;
}

void process_list_holders(const char *folder, char *text, size_t size)
{
	DIR *proc = opendir("/proc");
	size_t used = 0;

	text[0] = '\0';
	if (!proc)
		return;
	for (pid_t pid; used < size && (pid = next_process(proc));) {
		char name[FE_PROCESS_NAME_SIZE];

		if (pid == getpid() || !holds(pid, folder))
			continue;
		fe_process_name(pid, name);
		used += (size_t)snprintf(text + used, size - used, "%s%d (%s)", used ? ", " : "",
					 pid, name);
	}
	closedir(proc);
}
