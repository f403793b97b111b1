/*
 * Finds out which files in the current folder a command appends to, which makes them logs, and
 * which it looks for. A seccomp filter shows such calls to a process of their own. A signal makes a
 * call fail until that process has taken it up, so it has real-time priority, and marks the logs,
 * which takes 9p, only when the command is over. It tells of each look at once, since the command
 * may never end.
 */
#include "runners/guest/init/init.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <search.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#ifndef SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
#define SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV (1UL << 5)
#endif

static const uint32_t architectures[] = { AUDIT_ARCH_X86_64, AUDIT_ARCH_I386, AUDIT_ARCH_AARCH64,
					  AUDIT_ARCH_ARM };

static const struct watched {
	int numbers[ARRAY_SIZE(architectures)]; /* 0 where there is no such call */
	bool is_at;				/* a folder comes before the path */
	bool opens;				/* open()'s flags come after it */
} calls[] = {
	{ { 257, 295, 56, 322 }, true, true },	 /* openat */
	{ { 2, 5, 0, 5 }, false, true },	 /* open */
	{ { 437, 437, 437, 437 }, true, false }, /* openat2 */
	{ { 4, 195, 0, 195 }, false, false },	 /* stat */
	{ { 6, 196, 0, 196 }, false, false },	 /* lstat */
	{ { 262, 300, 79, 327 }, true, false },	 /* fstatat */
	{ { 332, 383, 291, 397 }, true, false }, /* statx */
	{ { 21, 33, 0, 33 }, false, false },	 /* access */
	{ { 269, 307, 48, 334 }, true, false },	 /* faccessat */
	{ { 439, 439, 439, 439 }, true, false }, /* faccessat2 */
	{ { 82, 38, 0, 38 }, false, false },	 /* rename */
	{ { 264, 302, 38, 329 }, true, false },	 /* renameat */
	{ { 316, 353, 276, 382 }, true, false }, /* renameat2 */
	{ { 86, 9, 0, 9 }, false, false },	 /* link */
	{ { 265, 303, 37, 330 }, true, false },	 /* linkat */
};

/* The leader writes its listener's number here. */
static int handover[2] = { -1, -1 };
/* Sets of paths from the current folder, for tsearch(). */
static void *logs, *looks;

/* ---- In the leader ---- */

void watcher_follow(void)
{
	const unsigned long flags =
		SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW;
	struct sock_filter steps[ARRAY_SIZE(architectures) * (3 + 2 * ARRAY_SIZE(calls)) + 1];
	struct sock_filter *step = steps;

	if (handover[1] < 0)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(architectures); i++) {
		struct sock_filter *const test = step + 1;

		*step++ = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
						       offsetof(struct seccomp_data, arch));
		*step++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ, architectures[i], 0, 0);
		*step++ = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
						       offsetof(struct seccomp_data, nr));
		for (size_t n = 0; n < ARRAY_SIZE(calls); n++) {
			const uint32_t number = (uint32_t)calls[n].numbers[i];

			if (!number)
				continue;
			*step++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ, number, 0, 1);
			*step++ = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_USER_NOTIF);
		}
		test->jf = (uint8_t)(step - test - 1);
	}
	*step++ = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);

	const struct sock_fprog program = { (unsigned short)(step - steps), steps };
	int listener = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
				    flags | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV, &program);

	if (listener < 0)
		listener = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
	must(listener, "watch for logs");
	must((int)write(handover[1], &listener, sizeof(listener)), "watch for logs");
}

/* ---- In the watcher ---- */

static const struct watched *kind_of(const struct seccomp_data *call)
{
	for (size_t i = 0; i < ARRAY_SIZE(architectures); i++)
		for (size_t n = 0; architectures[i] == call->arch && n < ARRAY_SIZE(calls); n++)
			if (calls[n].numbers[i] == call->nr)
				return &calls[n];
	return NULL;
}

/* Adds the names of `more` to an absolute path, which gets no "." or "..". */
static void descend(char *path, char *more)
{
	for (const char *name; (name = strsep(&more, "/"));) {
		if (strcmp(name, "..") == 0 && *path)
			*strrchr(path, '/') = '\0';
		else if (*name && strcmp(name, ".") != 0 && strcmp(name, "..") != 0)
			sprintf(strchr(path, '\0'), "/%s", name);
	}
}

/* Gives the absolute path that a call names, or "". */
static void read_path(const struct seccomp_notif *call, bool is_at, char path[2 * PATH_MAX + 2])
{
	const int folder = is_at ? (int)call->data.args[0] : AT_FDCWD;
	char asked[PATH_MAX] = "", start[PATH_MAX] = "", link[48];

	/* A read that meets an unmapped page stops there. */
	process_vm_readv(
		(pid_t)call->pid, &(struct iovec){ asked, sizeof(asked) - 1 }, 1,
		&(struct iovec){ (void *)(uintptr_t)call->data.args[is_at], sizeof(asked) - 1 }, 1,
		0);
	if (*asked && *asked != '/') {
		if (folder == AT_FDCWD)
			snprintf(link, sizeof(link), "/proc/%u/cwd", call->pid);
		else
			snprintf(link, sizeof(link), "/proc/%u/fd/%d", call->pid, folder);
		(void)!readlink(link, start, sizeof(start) - 1);
	}
	*path = '\0';
	descend(path, start);
	descend(path, asked);
}

static int compare(const void *one, const void *other)
{
	return strcmp(one, other);
}

/* Returns whether it is new. */
static bool remember(void **set, const char *path)
{
	if (tfind(path, set, compare))
		return false;

	const char *copy = strdup(path);

	if (!copy || !tsearch(copy, set, compare))
		die("watch for logs");
	return true;
}

/* A file that the command has changed before is its own, but a log starts with the host's lines. */
static void note(const char *path, int flags)
{
	const bool is_own = layer_has(path);

	if (!is_own && flags & O_APPEND && !(flags & O_TRUNC))
		remember(&logs, path);
	if ((flags & O_ACCMODE) == O_WRONLY || (is_own && !tfind(path, &logs, compare)))
		return;
	/* The leader shares the pipe, so a message must fit one atomic write. */
	if (remember(&looks, path))
		wire_send(upstream, WIRE_LOOK, 0, path,
			  strnlen(path, PIPE_BUF - sizeof(struct wire_header)));
}

static void serve(const struct command *command, int listener)
{
	const char *const folders[] = { command->paths[WIRE_FOLDER], SPARE_FOLDER };
	struct seccomp_notif call = { 0 };
	char path[2 * PATH_MAX + 2] = "";

	if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call))
		return;

	const struct watched *kind = kind_of(&call.data);

	read_path(&call, kind->is_at, path);
	for (size_t i = 0; i < ARRAY_SIZE(folders); i++) {
		const size_t length = strlen(folders[i]);

		if (strncmp(path, folders[i], length) == 0 && path[length] == '/')
			note(path + length + 1,
			     kind->opens ? (int)call.data.args[kind->is_at + 1] : O_RDONLY);
	}
	ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND,
	      &(struct seccomp_notif_resp){ .id = call.id,
					    .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE });
}

static void report_log(const void *node, VISIT visit, void *command)
{
	if (visit == postorder || visit == leaf)
		layer_mark_log(command, *(char *const *)node);
}

static _Noreturn void watch(const struct command *command, int leader)
{
	int number;

	sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ .sched_priority = 1 });
	/* The leader ends early if the root does not mount. */
	if (read(handover[0], &number, sizeof(number)) <= 0)
		_exit(0);

	struct pollfd events[] = { { leader, POLLIN, 0 },
				   { (int)syscall(SYS_pidfd_getfd, leader, number, 0), POLLIN,
				     0 } };

	if (events[1].fd < 0 && errno != ESRCH && errno != EBADF)
		die("watch for logs");
	while (poll(events, ARRAY_SIZE(events), -1) < 0 || !events[0].revents) {
		if (events[1].revents & POLLIN)
			serve(command, events[1].fd);
		else if (events[1].revents)
			break;
	}
	twalk_r(logs, report_log, (void *)command);
	_exit(0);
}

/* ---- In the session ---- */

void watcher_prepare(const struct command *command)
{
	if (*command->paths[WIRE_LAYER])
		must(pipe2(handover, O_CLOEXEC), "make a pipe");
}

pid_t watcher_start(const struct command *command, int leader)
{
	if (handover[1] < 0)
		return 0;
	close(handover[1]);

	const pid_t watcher = must(fork(), "start a process");

	if (watcher == 0)
		watch(command, leader);
	close(handover[0]);
	return watcher;
}
