/*
 * An output file that appears whole or not at all. It is written as a nameless file in the same
 * folder (the draft) and gets its name last, so a failure or a kill leaves an earlier file as it
 * was. A symbolic link stays, and the file that it leads to is replaced.
 *
 * That cannot work for a pipe, a device, a file that has hard links or belongs to another user, or
 * a file system without nameless files. Those are opened in place, and are not truncated.
 */
#ifndef OS_WHOLE_FILE_H
#define OS_WHOLE_FILE_H

#include "os/host.h"
#include <limits.h>

struct whole_file {
	int fd;
	const char *path;      /* borrowed */
	char target[PATH_MAX]; /* `path`, or where its links lead */
	int old_fd;	       /* the file that a draft replaces, or -1 */
	bool draft;
	bool created; /* the file is written in place, and did not exist before */
};

/*
 * Opens `file->fd` for writing. `path` must outlive `file`. Fails at once if `path` cannot be
 * written. After success, end with exactly one of the two calls below.
 */
int whole_file_open(struct whole_file *file, const char *path, struct flashemu_error *error);

/* Gives the file its name. Closes it, whether or not that works. */
int whole_file_keep(struct whole_file *file, struct flashemu_error *error);

/* Closes the file, and removes it unless it was there before. */
void whole_file_discard(struct whole_file *file);

#endif
