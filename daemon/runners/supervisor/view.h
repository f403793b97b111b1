/*
 * The view is what supervised programs see: devfs's tree of emulated files ("the tree"), placed in
 * /dev, /sys and /proc.
 *
 * The supervisor asks the board's process about names and attributes through a mailbox. What a
 * program gets when it opens a file depends on FUSE. With a mount it gets that mount's file, and
 * the kernel carries the reads and writes. Without one it gets a stand-in: an empty file that only
 * occupies a descriptor, and whose calls are all trapped.
 *
 * Every function here needs the view's lock, which is held while a handler runs. Those that take a
 * call may release the lock for a while.
 */
#ifndef SUPERVISOR_VIEW_H
#define SUPERVISOR_VIEW_H

#include "devfs/node.h"
#include "frontends/mailbox/mailbox.h"
#include "frontends/mailbox/service.h"
#include "runners/supervisor/overlay.h"
#include <limits.h>

struct call;

/* Set in the inode numbers that programs see, so that none equals a real file's in /dev. */
#define SHOWN_INODE 0x40000000u

/* Why the command may have failed, where its own error would not say. */
enum hint {
	HINT_KERNEL_USER = 1, /* it asked for UBI, or a flash file system */
	HINT_FOREIGN = 2,     /* it opened a device from under qemu-user */
};

#define MAX_UNREADABLE 16

/* The threads whose paths the supervisor was not allowed to read when it last tried. */
struct unreadable {
	size_t count;
	struct {
		pid_t thread;
		char name[16];
	} entries[MAX_UNREADABLE];
};

/* What guards.c needs to keep the command from the host. */
struct guards {
	int sysrq[2]; /* a pipe in the place of /proc/sysrq-trigger */
	bool sysrq_opened;
	bool has_own_mounts; /* the command's mounts do not reach the host */
};

struct loader_state {
	struct statx own; /* the supervisor's dynamic loader */
	int library;	  /* the fast path's library, as a file in memory */
	pid_t approved;	  /* the thread that was told /etc/ld.so.preload exists; it opens it next */
};

struct view {
	const char *folder; /* the mount, or else where the stand-ins for folders are made */
	dev_t device;	    /* of that folder */
	bool mounted, fast;
	int listener;
	struct mailboxes *room; /* or NULL, which shows an empty tree */
	int room_fd, mail_socket;
	struct timespec started;
	_Atomic unsigned int hints;
	struct unreadable unreadable;
	char refused[128]; /* the first thing of the host's that the command was refused, or "" */
	_Atomic bool rebooted;
	struct flashemu_error failure; /* why the command's result is void; status 0 if it is not */

	pthread_mutex_t lock;
	struct open_file *files;
	struct loader_state loader;
	struct guards guards;
	struct overlay overlay;
};

/* Kills the command, and makes the run fail with this message. In supervisor.c. */
void view_fail(struct view *view, const char *format, ...) FE_PRINTF(2, 3);

/* An open file that has a stand-in. */
struct open_file {
	struct open_file *next;
	struct node node;
	mode_t mode;
	int access;		    /* O_RDONLY, O_WRONLY or O_RDWR */
	struct shared_file *shared; /* in the shared memory, or else `own` */
	struct shared_file own;
	int own_fd;	    /* the supervisor's descriptor for the stand-in */
	int lock;	    /* what the program's flock() is applied to, or -1 */
	bool holds_back;    /* it may have cached data to write on close */
	unsigned int calls; /* how many are in progress */
	char path[MAILBOX_TEXT_SIZE];
};

/* What a path or a descriptor was found to be. */
struct emulated {
	struct node node;
	mode_t mode; /* as in a mount */
	uint64_t size;
	struct open_file *file;		/* of a stand-in's descriptor, else NULL */
	char target[MAILBOX_TEXT_SIZE]; /* of a link */
};

/* ---- In tree.c. A `path` is one in the tree, such as "/sys/mtd0". ---- */

/* Sends a request to the board's process. Returns the result, or -EIO if that process is gone. */
int64_t tree_ask(struct call *call, const struct mailbox_request *request);

/* These two return 0 or a negative errno. */
int tree_look_up(struct call *call, const char *path, struct emulated *found);

typedef void tree_visitor(const struct mailbox_entry *entry, void *context);
int tree_list(struct call *call, const char *path, tree_visitor *visit, void *context);

/* Gives the name of a real file or folder that stands for a node, and makes it if need be. */
int tree_real_path(struct call *call, const char *path, char real[PATH_MAX]);

/* Returns a descriptor for a folder that lists its nodes, or a negative errno. */
int tree_open_folder(struct call *call, const char *path, bool for_listing);

/* ---- In files.c ---- */

/* Opens a node other than a folder. Returns a descriptor for the program, or a negative errno. */
int files_open(struct call *call, const char *path, const struct emulated *node, int flags);

/*
 * Tags the files of a live mount that `run` inherited, so that the fast path does not mistake them
 * for ordinary files.
 */
void files_tag_inherited(const struct view *view);

/* Whether the calling thread's `fd` is a file or folder of the tree. If so, fills in `found`. */
bool files_find(struct call *call, int fd, struct emulated *found);

/* Closes each file whose stand-in no program still has open. Linux does not report that event. */
void files_collect(struct call *call);

/* ---- In loader.c ---- */

/* False if there can be no fast path. Needs no lock. */
bool loader_prepare(struct loader_state *state);

/*
 * If the absolute `path` is one of the files that load the fast path, gives the call's result: a
 * descriptor if `opens`, else 0, or a negative errno. For any other path, gives TRAP_CONTINUE.
 */
long loader_answer(struct call *call, const char *path, bool opens);

/* ---- In hints.c ---- */

void hints_note_ubi(const struct call *call);
void hints_note_device(const struct call *call);
void hints_note_refusal(const struct call *call, const char *what);
/* Prints the hints, once the command has ended. Needs no lock. */
void hints_report(const struct view *view, int fd, bool command_failed);

/* ---- In call.c ---- */

/* Fails the run if a process was shown the host's files, and never became readable again. */
void view_check_unreadable(struct view *view);

/* ---- In guards.c ---- */

int guards_prepare(struct guards *guards, struct flashemu_error *error);
/* Ends the command if it has written a reboot to /proc/sysrq-trigger. Needs no lock. */
void guards_read_sysrq(struct view *view);

#endif
