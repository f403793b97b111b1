/*
 * Runs the user's setup, work or check. Each is a shell command on a board that has just been
 * powered on. A function here fails only on an error of the host. Whether the command passed is in
 * its result.
 */
#ifndef SWEEP_COMMAND_H
#define SWEEP_COMMAND_H

#include "commands/sweep/capture.h"
#include "commands/sweep/sweep.h"
#include "internal/sweep.h"
#include "os/temporary.h"

enum sweep_command {
	SWEEP_SETUP,
	SWEEP_WORK,
	SWEEP_CHECK,
};

struct sweep_call {
	const struct sweep_options *options;
	struct runner *runner;
	double timeout;	   /* 0 for none */
	const char *point; /* for $FLASHEMU_POINT, or NULL */
	const struct scratch *scratch;
};

/* A zeroed result counts as passed. */
struct command_result {
	enum sweep_command command;
	struct run_result run;
	double timeout;
	double seconds; /* including the runner's start or reset */
	struct output output;
};

int run_setup(const struct sweep_call *call, const struct fe_worker_board *chips,
	      struct command_result *result, struct flashemu_error *error);

/* `record` may be NULL. */
int run_work(const struct sweep_call *call, const struct fe_worker_board *chips,
	     struct fe_record *record, struct command_result *result, struct flashemu_error *error);

/* Runs on `check->board`, and notes in `check` what the command has read. */
int run_check(const struct sweep_call *call, struct fe_check *check, struct command_result *result,
	      struct flashemu_error *error);

/* A command that was cancelled has neither passed nor failed. */
bool command_passed(const struct command_result *result);
bool command_failed(const struct command_result *result);

/* Returns a text such as "the check exited with status 1". */
struct fe_label command_describe(const struct command_result *result);

#endif
