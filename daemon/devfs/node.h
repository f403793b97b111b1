/*
 * The tree of emulated files. A node is a kind and an index, and each kind is a row of the table in
 * kinds.c. So the tree is computed from the board when asked, and is never stored.
 */
#ifndef DEVFS_NODE_H
#define DEVFS_NODE_H

#include "board/board.h"
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#define NODE_NAME_SIZE	128
#define MTD_BLOCK_MAJOR 31
#define SPIDEV_MAJOR	153

/* Where `run` shows the folder "devices". */
#define NODE_CHIPS_PATH "/sys/devices/virtual/flashemu"

/* A node's inode number holds its kind and index, so the daemon keeps no state for it. */
enum node_kind {
	NODE_ROOT = 1,
	NODE_CONTROL,
	NODE_STATUS,
	NODE_SYS,
	NODE_PROC,
	NODE_PROC_MTD,
	NODE_RAW,
	NODE_SPIDEV,
	NODE_SPIDEV_BUFSIZ,
	NODE_MTD,
	NODE_MTD_RO,
	NODE_SYS_MTD,
	NODE_SYS_MTD_RO,
	NODE_ATTRIBUTE,
	NODE_ATTRIBUTE_RO,
	NODE_MTD_BLOCK,
	NODE_UDEV,
	NODE_BY_NAME,
	NODE_NAME_LINK,
	NODE_SUBSYSTEM_LINK,
	NODE_SUBSYSTEM_LINK_RO,
	NODE_DEVICE_LINK,
	NODE_DEVICE_LINK_RO,
	NODE_CHIPS,
	NODE_CHIP,
	NODE_MODALIAS,
	NODE_KINDS,
};

/* A node's index is its parent's, shifted left by this, plus its number within its kind. */
#define NODE_INDEX_SHIFT 8

struct node {
	enum node_kind kind;
	uint32_t index;
};

struct node_info {
	char name[NODE_NAME_SIZE];
	mode_t mode;
	uint64_t size;
	char target[NODE_NAME_SIZE]; /* of a link */
	bool only_in_run; /* `run` shows it in /dev or /sys, but a mount does not list it */
};

/*
 * A frontend that must split a long read or write makes pieces of this size. It is a multiple of
 * every page size, so no page is split.
 */
#define MAX_TRANSFER (512 * 1024)

/* A private ioctl for `run`: returns whether the last ioctl should reset the position to 0. */
#define NODE_IOCTL_TAKE_REWIND _IO(0xfe, 1)
/* A private ioctl for `run`: returns the open file's devfs_id(). */
#define NODE_IOCTL_GET_ID _IO(0xfe, 2)

/*
 * `run` opens a mount's folder with this flag to list its `only_in_run` nodes too. The flag has no
 * other meaning for a folder.
 */
#define NODE_OPEN_IN_RUN O_DSYNC

uint64_t node_inode(struct node node);
struct node node_from_inode(uint64_t inode);

/* The device number that `run` shows for a node, or 0 if it is not a device. Needs no board. */
dev_t node_device(struct node node);

/* Whether `run` lets every user read it, as Linux does in /sys and /proc. */
bool node_is_public(struct node node);

/* The mode that `run` shows for a node that has `mode` in a mount. */
mode_t node_shown_mode(struct node node, mode_t mode);

/* False if this path in the tree cannot be a link. That saves a look-up, and needs no board. */
bool node_may_be_link(const char *path);

/* These take the board's lock when they need it. */

/* False if there is no such node. */
bool node_describe(struct board *board, struct node node, struct node_info *info);

/* Finds a path such as "/sys/mtd0/size", with no dots or links. Returns 0, -ENOENT or -ENOTDIR. */
int node_find(struct board *board, const char *path, struct node *node, struct node_info *info);

/* Visits a folder's nodes until a visit returns true, and returns whether one did. */
typedef bool node_visitor(struct node node, const struct node_info *info, void *context);
bool node_each_child(struct board *board, struct node parent, node_visitor *visit, void *context);

/* Whether the BLKPG ioctl can add, remove or change this node. */
bool node_is_volatile(struct node node);

/* How the node behaves once open; NULL for a folder. */
const struct file_ops *node_file_ops(struct node node);

#endif
