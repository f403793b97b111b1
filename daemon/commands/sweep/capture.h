/*
 * Keeps the start and the end of a command's output, however much it prints. The first error and
 * the last lines usually explain a failure, and a fixed size lets the workers store outputs in an
 * array.
 */
#ifndef SWEEP_CAPTURE_H
#define SWEEP_CAPTURE_H

#include "os/host.h"

#define CAPTURE_HEAD 1024
#define CAPTURE_TAIL 3072

struct output {
	uint64_t total;		 /* bytes printed */
	char head[CAPTURE_HEAD]; /* the first of them */
	char tail[CAPTURE_TAIL]; /* a ring buffer of those that follow */
};

struct capture {
	int fd; /* for the command to write to */

	/* The rest is private. */
	int running;
	pid_t reader;
	struct output *output;
};

/* Starts a child process that reads `fd`. It is no thread, since runner_run() allows none. */
int capture_start(struct capture *capture, struct flashemu_error *error);
void capture_stop(struct capture *capture, struct output *output);

/* Returns the output as whole lines, escaped by text_print(), or NULL if out of memory. Free it. */
char *output_text(const struct output *output);

#endif
