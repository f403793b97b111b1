/* Helpers for messages, descriptors and threads, used by every part of the program. */
#ifndef HOST_H
#define HOST_H

#include "internal/base.h"
#include <errno.h>
#include <pthread.h>
#include <unistd.h>

/* Writes "flashemu: ...\n" in one piece. Does nothing if `fd` is negative. */
void say_to(int fd, const char *format, ...) FE_PRINTF(2, 3);
#define say(...) say_to(STDERR_FILENO, __VA_ARGS__)

void host_error_set(struct flashemu_error *error, const char *format, ...) FE_PRINTF(2, 3);

/* As fe_fail() with FLASHEMU_ERR_HOST, and with the text for errno added to the message. */
#define host_fail(error, ...) (host_error_set(error, __VA_ARGS__), (int)FLASHEMU_ERR_HOST)

/* The "s" of a plural. */
static inline const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

/* Closes `*fd` unless it is negative, and sets it to -1. Keeps errno. */
void close_fd(int *fd);

enum close_which {
	CLOSE_OWN,	 /* this program's, which all have FD_CLOEXEC */
	CLOSE_INHERITED, /* those inherited from its parent */
};

/* Closes the descriptors of that kind, except the standard three and those in `keep`. */
void close_fds(enum close_which which, const int *keep, size_t keep_count);

double monotonic_seconds(void);

/* Reads a small file, such as one in /proc, as a string. False if it cannot be read. */
bool read_text_file(const char *path, char *text, size_t size);

/* As readlink(), but gives a string. False if it fails or does not fit. */
bool read_link(const char *path, char *target, size_t size);

/*
 * Starts a thread with signals blocked, so that they go to the main thread. SIGBUS and SIGSEGV stay
 * unblocked, since they report the thread's own faults.
 */
int thread_start(pthread_t *thread, void *(*function)(void *), void *argument,
		 struct flashemu_error *error);

#endif
