/*
 * Describes what a sweep has found. The summary, the JUnit file and the HTML page all take their
 * wording from here, so that they agree.
 */
#ifndef SWEEP_FINDINGS_H
#define SWEEP_FINDINGS_H

#include "commands/sweep/files.h"

sweep_writer write_summary, write_junit, write_html;

/* One point that failed, in words. */
struct failure {
	struct fe_label cause; /* "the check exited with status 1" */
	char *output;	       /* whole lines */
	char *command;	       /* reproduces the failure */
};

int failure_open(struct failure *failure, const struct sweep *sweep, const struct fe_row *row,
		 struct flashemu_error *error);
/* Accepts a failure that is zeroed, or that failure_open() could not fill in. */
void failure_close(struct failure *failure);

/* Returns a text such as "point 5:early, early in the erase of block 4" or "seed 7". */
struct fe_label row_title(const struct sweep *sweep, const struct fe_row *row);

/* How many points have a result. */
uint64_t points_done(const struct sweep *sweep);

/*
 * Says how the points were chosen and checked, such as "sampled from 520; 3 run, 97 inferred". It
 * is empty if every point was run.
 */
struct fe_label sweep_extent(const struct sweep *sweep);

/* A reason to doubt the points that passed, or an empty text. */
struct fe_label sweep_warning(const struct sweep *sweep);

#endif
