/*
 * Access to the memory of the calling program: an ioctl's argument, or a buffer that a request
 * names by its address.
 *
 * FUSE carries only the structure that the ioctl's number declares, in the directions that it
 * declares. Anything else is copied by process_vm_readv() and _writev(). Where Yama allows those
 * calls to ancestors only, the supervisor of a `run --mount` makes the copy for the daemon.
 */
#ifndef DEVFS_CALLER_H
#define DEVFS_CALLER_H

#include "board/board.h"
#include <sys/ioctl.h>

struct caller {
	struct board *board; /* locked */
	pid_t pid;
	uint64_t argument;
	size_t in_size, out_size; /* bytes that the kernel copies in from `argument`, and back */
	size_t changed;		  /* how much of `bytes` to copy back */
	uint8_t *bytes;		  /* starts as the input; as long as the larger of the sizes */
};

#define CALLER_MAX_BYTES (_IOC_SIZEMASK + 1)

struct fe_caller caller_access(struct caller *caller);

/* Copies as process_read() if `to` is set, else as process_write(). May take the board's lock. */
int caller_copy(struct board *board, pid_t pid, uint64_t address, void *to, const void *from,
		size_t length);

#endif
