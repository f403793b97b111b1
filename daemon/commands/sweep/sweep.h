/*
 * A sweep runs a check on many states of a board: after each power cut, or with each of many seeds.
 * It works on copies of the board, and runs commands only through runners/runner.h.
 */
#ifndef SWEEP_H
#define SWEEP_H

#include "runners/runner.h"

#define SWEEP_MAX_JOBS	1024
#define SWEEP_MAX_SEEDS 1000000

struct sweep_options {
	/* Shell commands. `setup` may be NULL, and with `record` so may `work`. */
	const char *setup, *work, *check;
	uint64_t seeds;	   /* 0 for a power sweep */
	const char *on;	   /* the chip that gives the first seed; NULL for the first chip */
	uint64_t points;   /* the size of the sample; 0 for all */
	const char *point; /* the only one to try, such as "5:early"; or NULL */
	bool every_page;   /* cut at every page of a long NOR write */
	bool prune;
	uint64_t depth;		/* 1 or 2 */
	uint64_t shard, shards; /* `shard` counts from 1 */
	uint64_t jobs;
	double timeout;				  /* in seconds; 0 if the user gave none */
	const char *record, *keep, *junit, *html; /* each may be NULL */
	/* The command line for a shell, without the commands and the choice of points. */
	const char *invocation;
	struct runner_options runner;
	job_finder *find_job;
};

/* How many CPUs this process may use. */
unsigned int sweep_cores(void);

/*
 * Runs a sweep and prints its result. Returns 0 if all is safe, 1 if not, or a status. It changes
 * `config`, but none of its images. After SIGINT, SIGTERM or SIGHUP it cleans up, prints what it
 * has found and ends the process with that signal.
 */
int sweep_run(const struct sweep_options *options, struct flashemu_config *config,
	      struct flashemu_error *error);

#endif
