/*
 * A board's devfs mounted through FUSE, and the threads that serve it. A node's inode number says
 * what it is, so the mount keeps no table of its own.
 */
#ifndef FUSE_FILESYSTEM_H
#define FUSE_FILESYSTEM_H

#include "devfs/devfs.h"
#include "os/mounts.h"

struct filesystem;

/*
 * Mounts the files, and returns once the mount is usable. Signals the eventfd `ended` when someone
 * else unmounts it.
 */
struct filesystem *filesystem_start(struct devfs *devfs, const struct mount *mount, int ended,
				    struct flashemu_error *error);

/* Unmounts, even if the mount is in use. */
void filesystem_stop(struct filesystem *filesystem);

#endif
