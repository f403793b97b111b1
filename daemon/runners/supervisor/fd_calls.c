/* A stand-in or a mount's file is a regular file. These handlers make it behave as a device. */
#include "os/process.h"
#include "runners/supervisor/traps.h"
#include <sys/file.h>

#define LOCK_RETRY_US 5000

static bool is_character_device(const struct emulated *found)
{
	return S_ISCHR(node_shown_mode(found->node, found->mode));
}

long trap_fsync(struct call *call)
{
	struct emulated found;

	if (!files_find(call, call_fd(call), &found))
		return TRAP_CONTINUE;
	if (is_character_device(&found))
		return -EINVAL;
	if (!found.file)
		return TRAP_CONTINUE;
	if (!call_commit(call))
		return -EINTR;
	return (long)tree_ask(call,
			      &(struct mailbox_request){ MAILBOX_FLUSH, found.file->shared->id,
							 .thread = call->thread });
}

long trap_ftruncate(struct call *call)
{
	struct emulated found;

	if (!files_find(call, call_fd(call), &found))
		return TRAP_CONTINUE;
	return node_device(found.node) ? -EINVAL : TRAP_CONTINUE;
}

long trap_mmap(struct call *call)
{
	struct emulated found;

	return files_find(call, call_fd(call), &found) && (found.file || node_device(found.node))
		       ? -ENODEV
		       : TRAP_CONTINUE;
}

static bool cannot_splice(struct call *call, unsigned int position)
{
	struct emulated found;

	return files_find(call, (int)call_argument(call, position), &found);
}

/* Linux's mtdchar refuses these calls too, and programs fall back to read() and write(). */
long trap_splice(struct call *call)
{
	return cannot_splice(call, call->trap->fd) || cannot_splice(call, call->trap->other)
		       ? -EINVAL
		       : TRAP_CONTINUE;
}

static long await_lock(struct call *call, const struct open_file *file, int operation)
{
	for (;;) {
		files_collect(call);
		if (flock(file->lock, operation | LOCK_NB) == 0)
			return 0;
		if (errno != EWOULDBLOCK || operation & LOCK_NB)
			return -errno;
		if (!call_is_waiting(call) || process_has_signal(call->thread))
			return -EINTR;
		call_step_aside(call);
		usleep(LOCK_RETRY_US);
		call_step_back(call);
	}
}

/* Each open file has its own stand-in, so the lock is taken on a real file that they all share. */
long trap_flock(struct call *call)
{
	struct emulated found;
	char real[PATH_MAX];

	if (!files_find(call, call_fd(call), &found) || !found.file)
		return TRAP_CONTINUE;

	struct open_file *file = found.file;

	file->calls++;
	if (tree_real_path(call, file->path, real) == 0 && file->lock < 0)
		file->lock = open(real, O_RDONLY | O_CLOEXEC);

	const long result =
		file->lock < 0 ? -ENOLCK : await_lock(call, file, (int)call_argument(call, 2));
	file->calls--;
	return result;
}
