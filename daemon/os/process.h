/*
 * Other processes, as /proc shows them: their memory, their descriptors and their families. Any of
 * them can end at any time, so each call has an answer for one that is gone. Root reaches those
 * of other users even without CAP_SYS_PTRACE; identity.h says how.
 */
#ifndef OS_PROCESS_H
#define OS_PROCESS_H

#include "internal/chip.h"
#include "os/host.h"
#include <sys/stat.h>

/* Opens /proc/PID/`name`, or returns -1. */
int process_open(pid_t pid, const char *name, int flags);

/* As read_link() and statx(), for a path that may pass through the links in /proc/PID. */
bool process_read_link(pid_t pid, const char *path, char *target, size_t size);
bool process_stat(pid_t pid, const char *path, struct statx *file);

/* Makes the calling thread the tracer of `thread`, with PTRACE_SEIZE. */
bool process_seize(pid_t thread, unsigned long options);

/* Each copies all of the range and returns 0, or returns -EFAULT, -EPERM or -ESRCH. */
int process_read(pid_t pid, uint64_t address, void *to, size_t length);
int process_write(pid_t pid, uint64_t address, const void *from, size_t length);

/* Whether those two may be used on a process. */
bool process_is_readable(pid_t pid);

/* The number after a label such as "\nTgid:" in /proc/PID/status, or 0. */
long process_status(pid_t pid, const char *label);

/* Whether a thread has a signal waiting that it does not block. */
bool process_has_signal(pid_t thread);

bool process_is_32_bit(pid_t pid);

/* As getauxval(), for another process. */
uint64_t process_auxiliary(pid_t pid, uint64_t type);

mode_t process_umask(pid_t pid);

/* Whether `pid` descends from this process. */
bool process_is_descendant(pid_t pid);

/* A process that does not descend from this one, and is `target` or in the group -`target`; or 0.
 */
pid_t process_find_outsider(pid_t target);

/* A living child of this process, or 0. */
pid_t process_any_child(void);

/* A sealed file in memory that holds `bytes`, or a writable one of zeros if that is NULL; or -1. */
int sealed_file(const char *name, const void *bytes, size_t size);

/* A new open file, with its own position, for what a process has as `fd`; or -1. 0 is this one. */
int process_reopen_fd(pid_t pid, int fd, int flags);

/* Whether process_borrow_fd() is allowed here. A container usually refuses it. */
bool process_can_borrow(void);

/* A descriptor of ours for the open file that a thread has as `fd`, or -1. */
int process_borrow_fd(pid_t thread, int fd);

/* Sends SIGKILL to all that descend from this process, so that none sees another die. */
void process_kill_descendants(void);

/* Lists as "PID (NAME), ..." the processes with a file or their current folder in `folder`. */
void process_list_holders(const char *folder, char *text, size_t size);

#endif
