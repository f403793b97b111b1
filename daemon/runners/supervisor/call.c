/* The memory and the descriptors of a thread that waits in a trapped call. */
#include "os/process.h"
#include "runners/supervisor/traps.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* From Linux 5.14. */
#ifndef SECCOMP_ADDFD_FLAG_SEND
#define SECCOMP_ADDFD_FLAG_SEND (1UL << 1)
#endif

int call_write(const struct call *call, uint64_t address, const void *from, size_t length)
{
	return call_is_waiting(call) ? process_write(call->thread, address, from, length) : -ESRCH;
}

static int add_fd(const struct call *call, uint32_t how, int fd, int place, int flags)
{
	const struct seccomp_notif_addfd request = { .id = call->id,
						     .flags = how,
						     .srcfd = (uint32_t)fd,
						     .newfd = (uint32_t)place,
						     .newfd_flags = (uint32_t)flags & O_CLOEXEC };
	const int copy = ioctl(call->view->listener, SECCOMP_IOCTL_NOTIF_ADDFD, &request);

	return copy < 0 ? -errno : copy;
}

long call_hand_over_closing(const struct call *call, int fd, int flags)
{
	const long result = fd < 0 ? fd : add_fd(call, 0, fd, 0, flags);

	close_fd(&fd);
	return result;
}

long call_hand_over(const struct call *call, int fd, int flags)
{
	if (fd < 0)
		return fd;

	/*
	 * Add the descriptor and answer the call in one step, if the kernel can. With two steps, a
	 * call that a signal restarts leaks a descriptor.
	 */
	const long result = add_fd(call, SECCOMP_ADDFD_FLAG_SEND, fd, 0, flags);

	if (result == -EINVAL)
		return call_hand_over_closing(call, fd, flags);
	close_fd(&fd);
	return result < 0 ? result : TRAP_ANSWERED;
}

int call_replace_fd(const struct call *call, int fd, int flags)
{
	const int result = add_fd(call, SECCOMP_ADDFD_FLAG_SETFD, fd, call_fd(call), flags);

	return FE_MIN(result, 0);
}

bool call_fd_state(const struct call *call, int64_t *position, int *flags)
{
	char name[32], text[128] = "";

	snprintf(name, sizeof(name), "fdinfo/%d", call_fd(call));

	int fd = process_open(call->thread, name, O_RDONLY);
	const char *second = read(fd, text, sizeof(text) - 1) > 0 ? strstr(text, "flags:") : NULL;

	close_fd(&fd);
	if (!second)
		return false;
	*position = strtoll(text + strlen("pos:"), NULL, 10);
	*flags = (int)strtol(second + strlen("flags:"), NULL, 8);
	return true;
}
