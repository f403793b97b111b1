/*
 * The emulated files of a board: mtdN, spidev, .raw, control, sys and proc. node.h has their names,
 * and this header opens and uses them. A frontend only translates its own requests into these
 * calls.
 *
 * An open file has no position here. Every read and write names its offset, because the position is
 * kept by whatever gave the program its descriptor.
 *
 * Any thread may make these calls, without the board's lock. They return a count or 0, or a
 * negative errno. `actor` is the thread on whose behalf a call is made, or 0.
 */
#ifndef DEVFS_DEVFS_H
#define DEVFS_DEVFS_H

#include "devfs/node.h"

struct file;

struct devfs {
	struct board *board; /* with its MTD devices started */
	struct timespec started;

	/* The rest is private. */
	pthread_mutex_t lock;
	char *answer;	    /* to the latest write to `control`, or NULL */
	struct file *files; /* the open files */
	uint32_t last_id;
	struct disk *disks; /* with the board's lock: the open mtdblock devices */
};

void devfs_init(struct devfs *devfs, struct board *board);

/* Closes the files that are still open. No call may be in progress. */
void devfs_destroy(struct devfs *devfs);

/* `flags` are those of open(2). The node must not be a folder. */
int devfs_open(struct devfs *devfs, struct node node, int flags, struct file **opened);

/* A positive int that names an open file to another process. */
uint32_t devfs_id(const struct file *file);

/* The file's size when it was opened. */
uint64_t devfs_size(const struct file *file);

/* Returns the open file with this id, or NULL. This takes a reference; devfs_close() drops it. */
struct file *devfs_find(struct devfs *devfs, uint32_t id);

void devfs_close(struct file *file);

/* For close(2) and fsync(2): writes the block that mtdblock has cached. */
int devfs_flush(struct file *file, pid_t actor);

ssize_t devfs_read(struct file *file, pid_t actor, uint64_t offset, void *buffer, size_t length);
ssize_t devfs_write(struct file *file, pid_t actor, uint64_t offset, const void *data,
		    size_t length);
/*
 * Like devfs_write(), for a frontend whose kernel splits a long write into pieces. If a later piece
 * fails, the kernel returns a short count instead of the error. The program then writes the rest,
 * and that write gets the saved error without touching the chip again.
 */
ssize_t devfs_write_piece(struct file *file, pid_t actor, uint64_t offset, const void *data,
			  size_t length);
long devfs_ioctl(struct file *file, pid_t actor, unsigned int command, uint64_t argument,
		 const struct fe_caller *caller);

#endif
