/* The requests about open files. Each is answered on the thread that read it. */
#include "frontends/fuse/requests.h"
#include "devfs/caller.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Reads up to this size, as most are, need no allocation. */
#define SMALL_READ 16384

static struct file *file_of(const struct fuse_file_info *handle)
{
	return (struct file *)(uintptr_t)handle->fh;
}

static pid_t actor_of(fuse_req_t request)
{
	return fuse_req_ctx(request)->pid;
}

static void request_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *handle)
{
	struct file *file = NULL;
	/* See admits_other_users(). Under `run` it is the supervisor that opens. */
	const bool stranger = geteuid() == 0 && fuse_req_ctx(request)->uid != 0;
	const int result = stranger ? -EACCES
				    : devfs_open(fuse_req_userdata(request), node_from_inode(inode),
						 handle->flags, &file);

	if (result) {
		fuse_reply_err(request, -result);
		return;
	}
	handle->fh = (uintptr_t)file;
	/* The page cache would hide reads from the chip, and bitflips from the reader. */
	handle->direct_io = 1;
#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 11)
	handle->noflush = node_from_inode(inode).kind != NODE_MTD_BLOCK;
#endif
	if (fuse_reply_open(request, handle))
		devfs_close(file);
}

/* As in Linux, close(2) writes mtdblock's cached block, but only fsync(2) reports a failure. */
static void request_flush(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *handle)
{
	(void)inode;
	(void)devfs_flush(file_of(handle), actor_of(request));
	fuse_reply_err(request, 0);
}

static void request_fsync(fuse_req_t request, fuse_ino_t inode, int data_only,
			  struct fuse_file_info *handle)
{
	(void)inode, (void)data_only;
	fuse_reply_err(request, -devfs_flush(file_of(handle), actor_of(request)));
}

static void request_release(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *handle)
{
	(void)inode;
	devfs_close(file_of(handle));
	fuse_reply_err(request, 0);
}

static void request_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
			 struct fuse_file_info *handle)
{
	char small[SMALL_READ];
	char *buffer = size <= sizeof(small) ? small : malloc(size);
	ssize_t result = -ENOMEM;

	(void)inode;
	if (buffer)
		result = devfs_read(file_of(handle), actor_of(request), (uint64_t)offset, buffer,
				    size);
	if (result < 0)
		fuse_reply_err(request, (int)-result);
	else
		fuse_reply_buf(request, buffer, (size_t)result);
	if (buffer != small)
		free(buffer);
}

static void request_write(fuse_req_t request, fuse_ino_t inode, const char *data, size_t size,
			  off_t offset, struct fuse_file_info *handle)
{
	const struct devfs *devfs = fuse_req_userdata(request);
	const ssize_t result =
		devfs_write_piece(file_of(handle), actor_of(request), (uint64_t)offset, data, size);

	(void)inode;
	if (result < 0)
		fuse_reply_err(request, (int)-result);
	else
		fuse_reply_write(request, (size_t)result);
	board_prepare(devfs->board);
}

static void request_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned int command,
			  void *argument, struct fuse_file_info *handle, unsigned int flags,
			  const void *in, size_t in_size, size_t out_size)
{
	const struct devfs *devfs = fuse_req_userdata(request);
	uint8_t bytes[CALLER_MAX_BYTES];

	(void)flags;
	if (!node_file_ops(node_from_inode(inode)) || FE_MAX(in_size, out_size) > sizeof(bytes)) {
		fuse_reply_err(request, ENOTTY);
		return;
	}

	struct caller caller = { .board = devfs->board,
				 .pid = actor_of(request),
				 .argument = (uintptr_t)argument,
				 .in_size = in_size,
				 .out_size = out_size,
				 .bytes = bytes };
	const struct fe_caller access = caller_access(&caller);

	if (in_size)
		memcpy(bytes, in, in_size);

	const long result =
		devfs_ioctl(file_of(handle), caller.pid, command, caller.argument, &access);
	/* Return an errno as the ioctl's result, since MEMREAD fills in statistics even then. */
	fuse_reply_ioctl(request, (int)result, bytes, caller.changed);
}

/* Tools that see a regular file truncate it. A device ignores O_TRUNC, so report success. */
static void request_setattr(fuse_req_t request, fuse_ino_t inode, struct stat *wanted, int which,
			    struct fuse_file_info *handle)
{
	(void)wanted;
	if (which & (FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID))
		fuse_reply_err(request, EPERM);
	else
		request_getattr(request, inode, handle);
}

static void request_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
			   struct fuse_file_info *handle)
{
	(void)parent, (void)name, (void)mode, (void)handle;
	fuse_reply_err(request, ENOENT);
}

static void request_init(void *context, struct fuse_conn_info *connection)
{
	(void)context;
	connection->max_read = MAX_TRANSFER;
	/* See answer_init() for why this is doubled. */
	connection->max_write = 2 * MAX_TRANSFER;
	connection->want &= ~(unsigned int)(FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_SPLICE_READ |
					    FUSE_CAP_ASYNC_DIO | FUSE_CAP_AUTO_INVAL_DATA);
}

const struct fuse_lowlevel_ops request_ops = {
	.init = request_init,
	.lookup = request_lookup,
	.getattr = request_getattr,
	.setattr = request_setattr,
	.readlink = request_readlink,
	.opendir = request_opendir,
	.readdir = request_readdir,
	.create = request_create,
	.open = request_open,
	.flush = request_flush,
	.fsync = request_fsync,
	.release = request_release,
	.read = request_read,
	.write = request_write,
	.ioctl = request_ioctl,
};
