#include "devfs/caller.h"
#include "board/watch.h"
#include "os/link.h"
#include "os/process.h"
#include <errno.h>
#include <string.h>

/* Has the supervisor make the copy. Exactly one of `to` and `from` is set. */
static int copy_through(int supervisor, pid_t pid, uint64_t address, uint8_t *to,
			const uint8_t *from, size_t length)
{
	for (size_t done = 0; done < length;) {
		const size_t part = FE_MIN(length - done, LINK_MAX_DATA);
		struct link_message message = { .type = to ? LINK_READ_MEMORY : LINK_WRITE_MEMORY,
						.pid = pid,
						.address = address + done,
						.number = part };

		if (from) {
			memcpy(message.data, from + done, part);
			message.length = (uint32_t)part;
		}
		if (!link_send(supervisor, &message) || !link_receive(supervisor, &message))
			return -EPERM;
		if (message.status)
			return message.status;
		if (to)
			memcpy(to + done, message.data, part);
		done += part;
	}
	return 0;
}

static int copy(const struct caller *caller, uint64_t address, void *to, const void *from,
		size_t length)
{
	/* FUSE gives no PID for a process outside the daemon's PID namespace. */
	if (caller->pid <= 0)
		return -EPERM;

	int result = to ? process_read(caller->pid, address, to, length)
			: process_write(caller->pid, address, from, length);

	for (const struct watch *watch = caller->board->watches; watch && result == -EPERM;
	     watch = watch->next)
		if (watch->supervisor >= 0)
			result = copy_through(watch->supervisor, caller->pid, address, to, from,
					      length);
	return result;
}

int caller_copy(struct board *board, pid_t pid, uint64_t address, void *to, const void *from,
		size_t length)
{
	int result = to ? process_read(pid, address, to, length)
			: process_write(pid, address, from, length);

	if (result == -EPERM) {
		board_lock(board);
		result = copy(&(struct caller){ .board = board, .pid = pid }, address, to, from,
			      length);
		board_unlock(board);
	}
	return result;
}

static bool within(uint64_t offset, size_t length, size_t size)
{
	return offset <= size && length <= size - offset;
}

static int copy_from_caller(void *context, void *to, uint64_t address, size_t length)
{
	const struct caller *caller = context;
	const uint64_t offset = address - caller->argument;

	if (!length)
		return 0;
	if (!within(offset, length, caller->in_size))
		return copy(caller, address, to, NULL, length);
	memcpy(to, caller->bytes + offset, length);
	return 0;
}

static int copy_to_caller(void *context, uint64_t address, const void *from, size_t length)
{
	struct caller *caller = context;
	const uint64_t offset = address - caller->argument;

	if (!length)
		return 0;
	/*
	 * The kernel copies back from the start of the structure, so `bytes` can be used only if
	 * everything before `offset` is valid in it.
	 */
	if (!within(offset, length, caller->out_size) ||
	    offset > FE_MAX(caller->in_size, caller->changed))
		return copy(caller, address, NULL, from, length);
	memcpy(caller->bytes + offset, from, length);
	caller->changed = FE_MAX(caller->changed, (size_t)offset + length);
	return 0;
}

struct fe_caller caller_access(struct caller *caller)
{
	return (struct fe_caller){ .from = copy_from_caller,
				   .to = copy_to_caller,
				   .context = caller };
}
