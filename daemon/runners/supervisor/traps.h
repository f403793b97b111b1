/*
 * The system calls that the supervisor answers in the kernel's place. One table, in traps.c, gives
 * both the seccomp filter and the handlers. A handler first finds out whether the call is about an
 * emulated file, and leaves it to the kernel if not.
 */
#ifndef SUPERVISOR_TRAPS_H
#define SUPERVISOR_TRAPS_H

#include "runners/supervisor/view.h"
#include <linux/filter.h>
#include <linux/seccomp.h>

/* What a handler returns to leave the call to the kernel. */
#define TRAP_CONTINUE LONG_MIN
/* What a handler returns if it has already answered the call. */
#define TRAP_ANSWERED (LONG_MIN + 1)

#define MAX_TRAPS 144

struct call {
	struct view *view;
	struct worker *worker;
	const struct trap *trap;
	uint64_t id;
	pid_t thread;
	struct seccomp_data data;
	bool committed;
};

enum trap_condition {
	TRAP_ALWAYS,
	TRAP_FILE_MAPS,
	TRAP_UNMOUNTED,
	TRAP_LAYERED,
	TRAP_CHANGES,
	TRAP_SIGNALS,
	TRAP_SIGNALS_TO_INIT,
	TRAP_CONNECTS,
	/* These trap more calls when there is no mount: */
	TRAP_LONG_TRANSFERS,
	TRAP_FAR_SEEKS,
	TRAP_SOME_IOCTLS,
};

struct trap {
	const char *name;
	/* Returns the call's result, a negative errno, TRAP_CONTINUE or TRAP_ANSWERED. */
	long (*handle)(struct call *call);
	/* The position of each argument, counting from 1; 0 if the call has no such argument. */
	uint8_t fd, path, flags, other, length;
	int implied_flags;
	bool native_only; /* its structures differ for a 32-bit program on a 64-bit kernel */
	bool harmless;	  /* it changes nothing, so it may go ahead if its path cannot be read */
	enum trap_condition condition;
};

/* Ends with a NULL name. */
extern const struct trap traps[];

/* The native architecture, or else the 32-bit one that the kernel also runs (0 if none). */
uint32_t trap_architecture(bool native);

/* The call's number on that architecture; negative if it is not trapped there. */
int trap_number(const struct trap *trap, bool native);

/* ---- In filter.c ---- */

struct filter {
	uint16_t length;
	struct sock_filter steps[1024];
};

struct filter_plan {
	bool mounted, layered;
	bool real_nodes;   /* the host has flash devices, whose nodes the command could change */
	uint64_t smallest; /* seeks up to this are valid on every device */
};

void filter_build(struct filter *filter, const struct filter_plan *plan);
/* Applies to this process and all that it starts. Returns the listener, or -1 with errno set. */
int filter_install(const struct filter *filter);

/* ---- In workers.c ---- */

/* Starts answering the calls of a view, on other threads, for as long as any can come. */
int workers_start(struct view *view, struct flashemu_error *error);

/*
 * Call these before and after a long wait. Other calls are answered meanwhile, so the view may
 * change.
 */
void call_step_aside(struct call *call);
void call_step_back(struct call *call);

/* The mail client of the worker that handles the call. Its `box` is NULL until first used. */
struct mail_client *call_mail(struct call *call);

/*
 * Call before an effect that must not happen twice. False if the call has been withdrawn, which
 * means that a signal has interrupted it.
 */
bool call_commit(struct call *call);

/* Whether the caller still waits. If it has ended, another thread may now have its ID. */
bool call_is_waiting(const struct call *call);

/* Ends the call with what a handler would return. False if it has been withdrawn. */
bool call_respond(const struct call *call, long result);

/* ---- In call.c ---- */

static inline uint64_t call_argument(const struct call *call, unsigned int position)
{
	return position ? call->data.args[position - 1] : 0;
}

static inline int call_fd(const struct call *call)
{
	return (int)call_argument(call, call->trap->fd);
}

static inline int call_flags(const struct call *call)
{
	return (int)call_argument(call, call->trap->flags) | call->trap->implied_flags;
}

/*
 * These read the caller's memory, and return 0 or the handler's result. A call that cannot be
 * judged might reach a real device, so it is refused and the run fails.
 */
long call_read(const struct call *call, uint64_t address, void *to, size_t length);
long call_read_path(const struct call *call, unsigned int position, char path[PATH_MAX]);

void call_note_access(const struct call *call, bool readable);

/* Writes into the caller's memory. Returns 0 or a negative errno. */
int call_write(const struct call *call, uint64_t address, const void *from, size_t length);

/*
 * Gives the caller a copy of `fd` as the call's result, and closes `fd`. A negative `fd` is an
 * errno, and is returned as it is.
 */
long call_hand_over(const struct call *call, int fd, int flags);

/* The same, but `fd` is closed before the caller goes on. */
long call_hand_over_closing(const struct call *call, int fd, int flags);

/* Puts a copy of `fd` in the place of the call's descriptor. Returns 0 or a negative errno. */
int call_replace_fd(const struct call *call, int fd, int flags);

/* The position and the flags of the call's descriptor, as the kernel has them. */
bool call_fd_state(const struct call *call, int64_t *position, int *flags);

/* ---- In redirect.c ---- */

/*
 * Makes the caller repeat its call with another path. This is for calls such as chdir(), which the
 * supervisor cannot make on its behalf.
 */
long call_redirect(struct call *call, const char *path);

/* The same, for a call that takes `path` within a structure and the structure's length. */
long call_redirect_to(struct call *call, const char *path, const void *structure, size_t size);

/* ---- In guards.c. Each returns TRAP_CONTINUE if the call does the host no harm. ---- */

struct place;

/* For every path that leads to the host. May change the place. */
long guards_look(struct call *call, struct place *place);
long guards_open(struct call *call, const struct place *place, int flags);
long guards_connect(struct call *call, const struct place *place);

/* Returns the negative errno, and has `run` say afterwards that the command was refused `what`. */
long guards_refuse(struct call *call, const char *what, int number);
/* Whether the caller is in the supervisor's namespace of a kind such as "mnt". */
bool guards_shares_namespace(const struct call *call, const char *kind);
/* As fnmatch(), with extended patterns. */
bool guards_match(const char *text, const char *pattern);

/* ---- In storage_guards.c, likewise ---- */

/* FIFREEZE and FITHAW, whose header clashes with <sys/mount.h>. */
#define IOCTL_FREEZE _IOWR('X', 119, int)
#define IOCTL_THAW   _IOWR('X', 120, int)

enum mount_change {
	MOUNT_UNMOUNTED,   /* refused for the host's */
	MOUNT_REMOVED,	   /* moved, or unmounted lazily; likewise */
	MOUNT_FLAGS,	   /* of this mount alone; pretended for the host's */
	MOUNT_FILE_SYSTEM, /* for all its mounts; pretended for the host's */
};

/* `source` may be NULL. */
long guards_new_mount(struct call *call, const struct place *source);
long guards_change_mount(struct call *call, int folder, const char *path, enum mount_change change);
long guards_ioctl(struct call *call, unsigned int command);
bool guards_is_host_disk(const struct statx *node);
/* Moves this process, which must have one thread, into a mount namespace of its own if it may. */
void guards_prepare_mounts(struct guards *guards);

/* ---- In change_calls.c ---- */

/* Answers an open that makes a file or first writes to one, or else gives TRAP_CONTINUE. */
long change_open(struct call *call, const char *path, int flags, mode_t mode);

/* ---- The handlers ---- */

/* In path_calls.c: */
long trap_open(struct call *call);
long trap_openat2(struct call *call);
long trap_stat(struct call *call);
long trap_statx(struct call *call);
long trap_statfs(struct call *call);
long trap_access(struct call *call);
long trap_mount(struct call *call);
long trap_umount(struct call *call);
long trap_move_mount(struct call *call);
long trap_reconfigure(struct call *call);
long trap_exec(struct call *call);
long trap_readlink(struct call *call);
long trap_getxattr(struct call *call);
long trap_listxattr(struct call *call);
long trap_real_path(struct call *call);
long trap_getcwd(struct call *call);

/* In change_calls.c: */
long trap_mkdir(struct call *call);
long trap_mknod(struct call *call);
long trap_symlink(struct call *call);
long trap_link(struct call *call);
long trap_unlink(struct call *call);
long trap_rename(struct call *call);
long trap_set_attribute(struct call *call);

/* In socket_calls.c: */
long trap_bind(struct call *call);
long trap_connect(struct call *call);
long trap_socketcall(struct call *call);

/* In guards.c: */
long trap_reboot(struct call *call);
long trap_signal(struct call *call);
long trap_kill(struct call *call);
long trap_pidfd_signal(struct call *call);
long trap_adjust_clock(struct call *call);
long trap_refused(struct call *call);
long trap_pretended(struct call *call);
long trap_set_name(struct call *call);

/* In storage_guards.c: */
long trap_pivot_root(struct call *call);

/* In io_calls.c: */
long trap_read(struct call *call);
long trap_write(struct call *call);
long trap_readv(struct call *call);
long trap_writev(struct call *call);
long trap_lseek(struct call *call);
long trap_llseek(struct call *call);
long trap_ioctl(struct call *call);

/* In fd_calls.c: */
long trap_fsync(struct call *call);
long trap_ftruncate(struct call *call);
long trap_mmap(struct call *call);
long trap_splice(struct call *call);
long trap_flock(struct call *call);

/* In listings.c: */
long trap_getdents(struct call *call);

#endif
