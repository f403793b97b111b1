/*
 * One /dev/flashemuN, and the handlers of its requests. CUSE gives a server no file offset, so each
 * read and write first gets its offset from position.h.
 */
#ifndef CUSE_NODE_H
#define CUSE_NODE_H

#define FUSE_USE_VERSION 35

#include "board/board.h"
#include "frontends/cuse/position.h"
#include <cuse_lowlevel.h>

/* The user data of a node's session. */
struct cuse_node {
	struct board *board;
	uint32_t mtd;
	const struct seek_policy *policy;
	char name[32];
	struct fuse_session *session;
	struct cuse_file *files; /* the open files; guarded by the board's lock */
};

extern const struct cuse_lowlevel_ops cuse_node_ops;

/* Closes the files that programs still hold, once no request can come. */
void cuse_node_close_files(struct cuse_node *node);

#endif
