/* The table behind node.h, with one row for each kind of node. */
#ifndef DEVFS_KINDS_H
#define DEVFS_KINDS_H

#include "devfs/file.h"

struct node_type {
	enum node_kind parent;
	mode_t mode;
	const struct file_ops *ops;
	/* The node's name if the kind has one node in its folder, else a suffix to each name. */
	const char *name;
	/* For a kind with several nodes: how many there may be, and each one's name and size. */
	uint32_t (*limit)(const struct board *board);
	bool (*describe)(const struct board *board, uint32_t index, struct node_info *info);
	/* Whether those two, or the parent's, read the MTD devices and so need the lock. */
	bool is_volatile;
	dev_t (*device)(uint32_t index);
	bool only_in_run;
	bool is_public;
};

extern const struct node_type node_types[NODE_KINDS];

#endif
