/*
 * Reads, writes, seeks and ioctls. For a stand-in, all of these calls come here. For a mount's
 * file, only the calls that FUSE would get wrong come here: it splits long transfers, joins the
 * parts of a writev(), seeks past a device's end, and cannot move the position in an ioctl.
 */
#include "os/process.h"
#include "runners/supervisor/traps.h"
#include <linux/audit.h>
#include <linux/blkpg.h>
#include <mtd/mtd-abi.h>
#include <sys/uio.h>

/* The most bytes that Linux transfers in one read or write. */
#define MAX_LENGTH 0x7ffff000

/* The open file that a call is about. */
struct handle {
	uint32_t id;
	struct open_file *file; /* NULL for a mount's file, which uses `borrowed` */
	int borrowed;
};

static bool take(struct call *call, struct handle *handle)
{
	struct emulated found;

	if ((!call->view->mounted && !call->view->files) ||
	    !files_find(call, call_fd(call), &found))
		return false;
	if (found.file) {
		*handle = (struct handle){ found.file->shared->id, found.file, -1 };
		found.file->calls++;
		return true;
	}
	/* mtdblock caches whole blocks, and closing a borrowed descriptor would flush them. */
	if (!node_device(found.node) || found.node.kind == NODE_MTD_BLOCK ||
	    !call->view->room->same_pids)
		return false;
	*handle = (struct handle){ .borrowed = process_borrow_fd(call->thread, call_fd(call)) };
	if (handle->borrowed >= 0)
		handle->id = (uint32_t)ioctl(handle->borrowed, NODE_IOCTL_GET_ID);
	return handle->borrowed >= 0;
}

static void let_go(struct handle *handle)
{
	if (handle->file)
		handle->file->calls--;
	close_fd(&handle->borrowed);
}

/* Returns the new position. */
static int64_t move(const struct handle *handle, int64_t distance)
{
	if (!handle->file)
		return lseek(handle->borrowed, distance, SEEK_CUR);
	return atomic_fetch_add(&handle->file->shared->position, distance) + distance;
}

static bool is_wide(const struct call *call)
{
	return call->data.arch & __AUDIT_ARCH_64BIT;
}

/* A 32-bit program gives an offset in two arguments, the low half first. */
static int64_t offset_at(const struct call *call, unsigned int position)
{
	const uint64_t first = call_argument(call, position);

	return (int64_t)(is_wide(call) ? first
				       : call_argument(call, position + 1) << 32 | (uint32_t)first);
}

/* ---- Reads and writes ---- */

struct transfer {
	struct handle handle;
	enum mailbox_verb verb;
	bool at_position;
	int64_t offset; /* otherwise */
};

/*
 * Advances the file position first, atomically, so that processes that share it get different
 * ranges.
 */
static long transfer_piece(struct call *call, struct transfer *transfer, uint64_t address,
			   uint64_t wanted)
{
	const struct open_file *file = transfer->handle.file;
	const int64_t length = (int64_t)FE_MIN(wanted, MAX_LENGTH);

	if (file && file->access == (transfer->verb == MAILBOX_READ ? O_WRONLY : O_RDONLY))
		return -EBADF;
	if (wanted > SSIZE_MAX)
		return -EFAULT;
	if (!length)
		return 0;
	if (!call_commit(call))
		return -EINTR;

	const int64_t offset =
		transfer->at_position ? move(&transfer->handle, length) - length : transfer->offset;
	const struct mailbox_request request = { transfer->verb,     transfer->handle.id,
						 call->thread,	     .offset = (uint64_t)offset,
						 .address = address, .length = (uint64_t)length };
	const int64_t result =
		offset < 0 || offset > INT64_MAX - length ? -EINVAL : tree_ask(call, &request);

	if (transfer->at_position && result != length)
		move(&transfer->handle, FE_MAX(result, 0) - length);
	transfer->offset += FE_MAX(result, 0);
	return (long)result;
}

static long transfer_buffer(struct call *call, enum mailbox_verb verb)
{
	struct transfer transfer = { .verb = verb, .at_position = !call->trap->other };

	if (!take(call, &transfer.handle))
		return TRAP_CONTINUE;
	/* 32-bit ARM starts a pair of arguments at an even register. */
	if (!transfer.at_position)
		transfer.offset = offset_at(
			call, call->trap->other + (call->data.arch == AUDIT_ARCH_ARM ? 1u : 0));

	const long result =
		transfer_piece(call, &transfer, call_argument(call, 2), call_argument(call, 3));
	let_go(&transfer.handle);
	return result;
}

long trap_read(struct call *call)
{
	return transfer_buffer(call, MAILBOX_READ);
}

long trap_write(struct call *call)
{
	return transfer_buffer(call, MAILBOX_WRITE);
}

/* Runs each part as a separate call and stops at a short one, as Linux does for mtdchar. */
static long transfer_parts(struct call *call, struct transfer *transfer)
{
	const uint64_t count = call_argument(call, 3);
	const bool wide = is_wide(call);
	union {
		uint64_t wide[2 * UIO_MAXIOV];
		uint32_t narrow[2 * UIO_MAXIOV];
	} parts;
	long total = 0;

	if (count > UIO_MAXIOV)
		return -EINVAL;
	if (process_read(call->thread, call_argument(call, 2), &parts,
			 (size_t)count * (wide ? 16 : 8)))
		return -EFAULT;
	for (size_t i = 0; i < 2 * count; i += 2) {
		const uint64_t length = wide ? parts.wide[i + 1] : parts.narrow[i + 1];
		const long result = transfer_piece(call, transfer,
						   wide ? parts.wide[i] : parts.narrow[i], length);

		if (result < 0)
			return total ? total : result;
		total += result;
		if ((uint64_t)result != length)
			break;
	}
	return total;
}

static long transfer_vector(struct call *call, enum mailbox_verb verb)
{
	struct transfer transfer = {
		.verb = verb, .offset = call->trap->other ? offset_at(call, call->trap->other) : 0
	};

	if (!take(call, &transfer.handle))
		return TRAP_CONTINUE;
	transfer.at_position = !call->trap->other || (call->trap->flags && transfer.offset == -1);

	const long result = transfer_parts(call, &transfer);
	let_go(&transfer.handle);
	return result;
}

long trap_readv(struct call *call)
{
	return transfer_vector(call, MAILBOX_READ);
}

long trap_writev(struct call *call)
{
	return transfer_vector(call, MAILBOX_WRITE);
}

/* ---- Seeks ---- */

/* Returns the new position, a negative errno or TRAP_CONTINUE. */
static int64_t seek(struct call *call, int64_t offset, int whence)
{
	struct emulated found;
	int64_t position = 0;
	int flags;

	if ((!call->view->mounted && !call->view->files) ||
	    !files_find(call, call_fd(call), &found))
		return TRAP_CONTINUE;
	if (found.file) {
		struct shared_file *shared = found.file->shared;

		if (!call_commit(call))
			return -EINTR;

		const int64_t target = shared_file_target(shared, shared->position, offset, whence);
		if (target >= 0 && (whence != SEEK_CUR || offset))
			shared->position = target;
		return target;
	}
	if (!node_device(found.node) || found.node.kind == NODE_SPIDEV ||
	    (whence == SEEK_CUR && !call_fd_state(call, &position, &flags)))
		return TRAP_CONTINUE;

	const struct shared_file device = { .bounded = true, .size = found.size };
	return shared_file_target(&device, position, offset, whence) < 0 ? -EINVAL : TRAP_CONTINUE;
}

long trap_lseek(struct call *call)
{
	const uint64_t offset = call_argument(call, 2);
	const int64_t result = seek(call, is_wide(call) ? (int64_t)offset : (int32_t)offset,
				    (int)call_argument(call, 3));

	return !is_wide(call) && result > INT32_MAX ? -EOVERFLOW : (long)result;
}

long trap_llseek(struct call *call)
{
	const uint64_t offset = call_argument(call, 2) << 32 | (uint32_t)call_argument(call, 3);
	const int64_t result = seek(call, (int64_t)offset, (int)call_argument(call, 5));

	return result < 0 ? (long)result
			  : call_write(call, call_argument(call, 4), &result, sizeof(result));
}

/* ---- ioctl ---- */

static long ask_ioctl(struct call *call, const struct handle *handle, unsigned int command,
		      uint64_t argument)
{
	return (long)tree_ask(call,
			      &(struct mailbox_request){ MAILBOX_IOCTL, handle->id, call->thread,
							 command, .address = argument });
}

long trap_ioctl(struct call *call)
{
	const unsigned int command = (unsigned int)call_argument(call, 2);
	struct handle handle;

	/*
	 * A partition keeps its number while it is open. So BLKPG waits here until the supervisor
	 * has closed its copy of any file just given to a program, and the files that programs have
	 * closed.
	 */
	if (command == BLKPG)
		files_collect(call);
	if ((command == BLKPG && call->view->mounted) || !take(call, &handle))
		return guards_ioctl(call, command);

	const long result = call_commit(call)
				    ? ask_ioctl(call, &handle, command, call_argument(call, 3))
				    : -EINTR;

	if (call->committed && (command == MTDFILEMODE || command == OTPSELECT) &&
	    ask_ioctl(call, &handle, NODE_IOCTL_TAKE_REWIND, 0) > 0)
		move(&handle, -move(&handle, 0));
	let_go(&handle);
	return result;
}
