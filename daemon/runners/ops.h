/*
 * What each kind of runner provides. runner.c calls these in the order reset, start, wait. It also
 * watches the board meanwhile, so a runner deals with neither traces nor misuse.
 */
#ifndef RUNNERS_OPS_H
#define RUNNERS_OPS_H

#include "board/watch.h"
#include "runners/runner.h"

/* The first member of each runner's own struct. */
struct runner {
	const struct runner_ops *ops;
	const struct runner_options *options;
	/* The watch on `request->board` while a command runs. A mount's daemon keeps its own. */
	struct watch *watch;
	bool used;
};

struct runner_ops {
	bool repeats_exactly;
	/* May be NULL. See runner_prepare(). */
	int (*prepare)(const struct runner_options *options, struct flashemu_error *error);
	struct runner *(*open)(const struct runner_options *options, struct flashemu_error *error);
	/* Starts the command. The board's MTD devices exist by now. Cleans up if it fails. */
	int (*start)(struct runner *runner, const struct run_request *request,
		     struct flashemu_error *error);
	/* Follows a start that succeeded. Nothing uses the board once this returns. */
	int (*wait)(struct runner *runner, struct run_result *result, struct flashemu_error *error);
	/*
	 * Called with the board's lock, by the thread whose operation the power cut hit. Once this
	 * returns, the command must never get an answer or reach the board again.
	 */
	void (*cut_power)(struct runner *runner);
	/* May be NULL. Called between two commands, to remove all that the first has left. */
	int (*reset)(struct runner *runner, struct flashemu_error *error);
	void (*close)(struct runner *runner);
};

extern const struct runner_ops supervisor_runner, guest_runner;

#endif
