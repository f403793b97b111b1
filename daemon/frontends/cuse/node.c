/* The requests on a node. */
#include "frontends/cuse/node.h"
#include "frontends/cuse/retry.h"
#include <errno.h>
#include <stdlib.h>

/*
 * The kernel splits a write after this many bytes, or after 32 pages of the caller's memory. This
 * limit is reached first at any alignment, so a split never falls inside a flash page.
 */
#define MAX_WRITE 65536

struct cuse_file {
	struct fe_mtd_file *mtd;
	struct position position;
	/* When a later piece of a write fails, the kernel hides the error behind a short count. */
	ssize_t owed; /* that error, to return when the rest is written; or 0 */
	uint64_t owed_at;
	struct cuse_file *next;
};

static struct cuse_file *file_of(const struct fuse_file_info *handle)
{
	return (struct cuse_file *)(uintptr_t)handle->fh;
}

static pid_t caller_of(fuse_req_t request)
{
	return fuse_req_ctx(request)->pid;
}

static struct board *enter(fuse_req_t request)
{
	const struct cuse_node *node = fuse_req_userdata(request);

	board_lock(node->board);
	board_set_actor(node->board, caller_of(request));
	return node->board;
}

static void leave(struct board *board)
{
	struct flashemu_error error;

	if (fe_mtd_take_host_error(board->mtd, &error))
		board_report_host_error(board, &error);
	board_set_actor(board, 0);
	board_unlock(board);
}

static void close_file(struct cuse_node *node, struct cuse_file *file)
{
	struct cuse_file **link = &node->files;

	board_lock(node->board);
	while (*link != file)
		link = &(*link)->next;
	*link = file->next;
	fe_mtd_close(file->mtd);
	board_unlock(node->board);
	position_close(&file->position);
	free(file);
}

void cuse_node_close_files(struct cuse_node *node)
{
	while (node->files)
		close_file(node, node->files);
}

static void node_open(fuse_req_t request, struct fuse_file_info *handle)
{
	struct cuse_node *node = fuse_req_userdata(request);
	struct cuse_file *file = calloc(1, sizeof(*file));

	if (!file) {
		fuse_reply_err(request, ENOMEM);
		return;
	}

	struct board *board = enter(request);
	const int result =
		fe_mtd_open(fe_mtd_get(board->mtd, node->mtd), false, handle->flags, &file->mtd);

	file->next = node->files;
	node->files = file;
	leave(board);
	if (result) {
		close_file(node, file);
		fuse_reply_err(request, -result);
		return;
	}
	position_open(&file->position, caller_of(request), node->policy);
	handle->fh = (uintptr_t)file;
	if (fuse_reply_open(request, handle))
		close_file(node, file);
}

static void node_release(fuse_req_t request, struct fuse_file_info *handle)
{
	close_file(fuse_req_userdata(request), file_of(handle));
	fuse_reply_err(request, 0);
}

/* Finds the request's offset. If that is uncertain, fails the request and returns false. */
static bool find_place(fuse_req_t request, const struct cuse_file *file, off_t done,
		       struct place *place)
{
	const struct cuse_node *node = fuse_req_userdata(request);

	*place = position_find(&file->position, caller_of(request), (uint64_t)done);
	if (!place->refusal)
		return true;
	say("/dev/%s: refused a call of process %d: %s", node->name, caller_of(request),
	    place->refusal);
	fuse_reply_err(request, ESPIPE);
	return false;
}

static void node_read(fuse_req_t request, size_t size, off_t done, struct fuse_file_info *handle)
{
	struct cuse_file *file = file_of(handle);
	struct place place;

	if (!find_place(request, file, done, &place))
		return;

	char *buffer = malloc(size);
	struct board *board = enter(request);
	const ssize_t result =
		buffer ? fe_mtd_file_read(file->mtd, place.offset, buffer, size) : -ENOMEM;

	leave(board);
	if (result > 0 && place.sequential)
		file->position.next += (uint64_t)result;
	if (result < 0)
		fuse_reply_err(request, (int)-result);
	else
		fuse_reply_buf(request, buffer, (size_t)result);
	free(buffer);
}

static void node_write(fuse_req_t request, const char *data, size_t size, off_t done,
		       struct fuse_file_info *handle)
{
	struct cuse_file *file = file_of(handle);
	struct place place;

	if (!find_place(request, file, done, &place))
		return;

	struct board *board = enter(request);
	const ssize_t result = file->owed && file->owed_at == place.offset
				       ? file->owed
				       : fe_mtd_file_write(file->mtd, place.offset, data, size);

	leave(board);
	file->owed = done ? FE_MIN(result, 0) : 0;
	file->owed_at = place.offset;
	if (result > 0 && place.sequential)
		file->position.next += (uint64_t)result;
	if (result < 0)
		fuse_reply_err(request, (int)-result);
	else
		fuse_reply_write(request, (size_t)result);
}

static void node_ioctl(fuse_req_t request, int command, void *argument,
		       struct fuse_file_info *handle, unsigned int flags, const void *in,
		       size_t in_size, size_t out_size)
{
	struct cuse_file *file = file_of(handle);
	struct retry retry = { caller_of(request), (uint8_t *)in, in_size, out_size, .count = 0 };
	const struct fe_caller caller = retry_caller(&retry);
	struct board *board = enter(request);
	const long result =
		fe_mtd_ioctl(file->mtd, (unsigned int)command, (uintptr_t)argument, &caller);

	(void)flags;
	leave(board);
	file->owed = 0;
	if (fe_mtd_file_take_rewind(file->mtd))
		position_rewind(&file->position);
	retry_reply(&retry, request, (int)result);
}

static void node_init(void *context, struct fuse_conn_info *connection)
{
	(void)context;
	connection->max_write = MAX_WRITE;
}

const struct cuse_lowlevel_ops cuse_node_ops = {
	.init = node_init,
	.open = node_open,
	.release = node_release,
	.read = node_read,
	.write = node_write,
	.ioctl = node_ioctl,
};
