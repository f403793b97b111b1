/*
 * What the parts of a sweep share. A trial is a worker's unit of work: either one cut of the work,
 * with any second cuts during its check, or one seed. The library knows what a cut leaves and when
 * a check need not run. This folder adds the processes, the runner and the reports.
 */
#ifndef SWEEP_STATE_H
#define SWEEP_STATE_H

#include "commands/sweep/results.h"

/* The default timeout of a check whose usual time is not known. */
#define FIRST_CHECK_SECONDS 60

struct sweep {
	const struct sweep_options *options;
	const struct sweep_kind *kind;
	struct flashemu_config *config;
	struct fe_worker_board board; /* in a power sweep, as the setup has left it */
	double timeout;		      /* of each check */

	/* For a power sweep only: */
	struct fe_choice choice;
	struct fe_record record;
	struct fe_source_data source; /* only if the record may go to a file */
	char record_path[PATH_MAX];   /* the file that holds the record, or "" */
	bool loaded;		      /* from that file, so the setup and the work did not run */

	struct fe_cuts trials; /* cuts or seeds */
	struct shared_results shared;

	/* Valid once the workers have ended: */
	struct fe_results results;
	struct fe_summary summary;

	/* Why no trial could be run, if so, and the result of the command that was the cause. */
	struct fe_label obstacle;
	struct command_result obstacle_command;
};

/* What one process keeps from trial to trial. */
struct worker {
	const struct sweep *sweep;
	struct runner *runner;
	struct fe_trial_hooks hooks;
	struct fe_trials *trials;
	struct command_result latest;
};

struct sweep_kind {
	const char *noun; /* what messages call a trial */
	/* Fills in `trials` and `timeout`, or else `obstacle`. */
	int (*prepare)(struct sweep *sweep, struct runner *runner, struct flashemu_error *error);
	/* A worker gets its trials in rising order. */
	int (*run)(struct worker *worker, uint64_t trial, struct fe_result *result,
		   struct flashemu_error *error);
	/* A point's name, such as "5:early", and the options that run this point alone. */
	struct fe_label (*name)(struct fe_point point);
	struct fe_label (*options)(struct fe_point point);
};

extern const struct sweep_kind power_sweep, production_sweep;

/*
 * Runs every trial, in as many processes as the user asked for, until done or interrupted. If
 * `runner` is not NULL, this process is one of the workers. Each child opens a runner of its own.
 */
int run_trials(const struct sweep *sweep, struct runner *runner, struct flashemu_error *error);

#endif
