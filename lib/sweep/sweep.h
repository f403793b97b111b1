/*
 * The one driver of a sweep, for the command and for C callers. They differ only in their host,
 * which runs the user's code. docs/internals/sweep.md explains the whole.
 *
 * Call fe_sweep_open(), fe_sweep_record() and fe_sweep_try() in turn, and fe_sweep_close() in any
 * case. They fail on bad options and on errors of the host. Anything that the user's code did is a
 * finding.
 */
#ifndef FE_SWEEP_SWEEP_H
#define FE_SWEEP_SWEEP_H

#include "sweep/findings/windows.h"
#include "sweep/trials/workers.h"
#include <flashemu/sweep.h>

#define FE_MAX_SEEDS 1000000

/* Also the command's exit status. */
enum fe_verdict {
	FE_SAFE = 0,
	FE_UNSAFE = 1,
	FE_NO_VERDICT = 3,
};

struct fe_kept {
	struct fe_point point;
	uint32_t path;
};

struct fe_examined {
	uint64_t kind;
	uint32_t number; /* of the cut */
	bool needs_run;
};

struct fe_sweep {
	/* Zero the sweep and set these. It borrows the pointers, and ignores the callbacks. */
	struct flashemu_sweep_options options;
	struct fe_host host;
	struct flashemu_config *config; /* changed only with `seeds` */
	bool has_setup;
	size_t processes; /* for the checks; with 0 they run in this one */
	uint64_t seeds;	  /* if not 0, nothing is cut */
	size_t seed_chip; /* whose seed is the first */
	/* A command line that reproduces a failure, but for its point; or NULL. */
	const char *reproducer;

	struct fe_worker_board board; /* as the setup has left it */
	struct fe_record record;
	bool replayed; /* the caller has loaded the record, in place of fe_sweep_record() */
	struct fe_texts texts;
	struct fe_labels labels;
	struct fe_selectors only, accept;
	struct fe_plan plan;
	struct fe_setting setting;

	/* The findings. */
	struct fe_table table;
	struct fe_windows windows;
	struct fe_label no_verdict; /* why there is none, or "" */
	uint32_t no_verdict_output;
	struct fe_label distrust; /* why inference was given up, or "" */
	enum fe_control control;
	struct fe_fired fired;
	FE_LIST(struct fe_kept) kept;
	uint64_t wanted; /* cuts or seeds of this shard */
	uint64_t checks, misuses;
	uint64_t recoveries_left; /* distinct ones that were not cut in full */
	bool varies, stopped;

	/* The round that is under way, for a host that shows progress. */
	const char *activity; /* as "cuts" or "recoveries" */
	uint64_t round_size, round_done, failures;
	double round_start;

	/* Private. */
	struct fe_workers *workers;
	struct fe_round round;
	FE_LIST(struct fe_job) jobs;
	FE_LIST(struct fe_examined) examined;
	struct fe_inbox *inboxes;
	struct fe_row uncut;
	struct flashemu_error error; /* the first of a worker */
};

int fe_sweep_open(struct fe_sweep *sweep, struct flashemu_error *error);
/* Runs the setup, and records the work. */
int fe_sweep_record(struct fe_sweep *sweep, struct flashemu_error *error);
/* Runs the checks. After an error, the findings so far are still valid. */
int fe_sweep_try(struct fe_sweep *sweep, struct flashemu_error *error);
void fe_sweep_close(struct fe_sweep *sweep);

enum fe_verdict fe_sweep_verdict(const struct fe_sweep *sweep);

/* Saves the board as it is before the check of a point, in `folder`. */
int fe_sweep_keep(struct fe_sweep *sweep, struct fe_point point, const char *folder,
		  struct flashemu_error *error);

#endif
