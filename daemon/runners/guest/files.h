/* Helpers for paths, folders and child processes, used to prepare and start a guest. */
#ifndef GUEST_FILES_H
#define GUEST_FILES_H

#include "os/host.h"
#include <limits.h>

/* A path that is too long is cut short, and then fails where it is used. */
struct path {
	char text[PATH_MAX];
};

struct path path_of(const char *format, ...) FE_PRINTF(1, 2);

/* Whether `path` is `folder` or lies in it. Both are absolute, with no links. */
bool path_is_within(const char *path, const char *folder);

/* As `mkdir -p`. */
int folder_make(const char *path, struct flashemu_error *error);
/* As `rm -rf`. Returns whether it is gone. */
bool folder_remove(const char *path);

/*
 * A checksum of the names and contents of all files below a folder, except those named `skipped`.
 */
struct folder_sum {
	uint64_t hash, bytes;
};

struct folder_sum folder_sum(const char *path, const char *skipped, bool contents);

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t length);

/* A descriptor for a new file in memory, or a status. */
int memory_file(const char *name, struct flashemu_error *error);

/*
 * Reads the end of a file into a string of at most `size` bytes, starting no earlier than `offset`.
 */
void read_tail(int fd, off_t offset, char *text, size_t size);

/* Returns the program's path in $PATH, or "". */
struct path program_find(const char *name);

struct program {
	const char *const *argv;
	const char *const *environment; /* "NAME=VALUE" to add, then NULL; may be NULL */
	const char *folder;		/* to start in, or NULL */
	int output;			/* for its stdout and stderr */
	int errors;			/* for its stderr instead, unless 0 */
	const int *kept;		/* descriptors that it gets as 3, 4 and so on */
	size_t kept_count;
	bool detached; /* from the terminal and its signals */
};

/* Starts a program that is killed when this process dies. Returns its process, or a status. */
pid_t program_start(const struct program *program, struct flashemu_error *error);

/*
 * Runs a program to its end, and captures its output. If it fails, the last line becomes the error,
 * and the others go to stderr.
 */
int program_run(struct program program, struct flashemu_error *error);

#endif
