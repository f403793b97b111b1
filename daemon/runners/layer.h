/*
 * A layer takes what a command writes on the host, so that no other command sees it. It is a folder
 * with two trees, which both mirror the host's absolute paths:
 *
 *   files/PATH  the command's own version of PATH, or a mark that it has removed PATH;
 *   logs/PATH   there if the command opened PATH to append; as long as PATH was before.
 *
 * The runner shows the command `files` on top of the host's files, and fills in both trees.
 */
#ifndef RUNNERS_LAYER_H
#define RUNNERS_LAYER_H

#include "os/path.h"
#include <sys/stat.h>

#define LAYER_FILES "files"
#define LAYER_LOGS  "logs"

/* The mode of the mark for a removed file. It is no folder, so it also hides all below it. */
#define LAYER_REMOVED_MODE (S_IFIFO | S_ISVTX)

/* The paths whose state on the host some command has asked about. Processes may share it. */
struct sought_paths {
	_Atomic uint64_t keys[1 << 18];
};

struct layer {
	struct path folder;
	struct sought_paths *sought;
	/* A runner that keeps the files elsewhere need only bring back the logs, unless this is
	 * set. */
	bool wants_all;
};

/* A path's key. Listing a folder has a key of its own. */
uint64_t sought_key(const char *path, bool listing);
void sought_add(struct sought_paths *sought, uint64_t key);
/* For an absolute path that may lead through links, to a file that need not exist. */
void sought_add_path(struct sought_paths *sought, const char *path);
bool sought_has(const struct sought_paths *sought, uint64_t key);

#endif
