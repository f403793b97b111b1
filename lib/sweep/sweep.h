/* The inside of a C caller's sweep: sweep.c runs it, and findings.c reads it out. */
#ifndef FE_SWEEP_SWEEP_H
#define FE_SWEEP_SWEEP_H

#include "sweep/results.h"
#include <flashemu/sweep.h>

struct flashemu_sweep {
	const struct flashemu_sweep_options *options; /* while it runs */
	struct fe_choice choice;
	struct fe_worker_board board; /* after the setup */
	struct fe_record record;
	struct fe_cuts cuts;
	struct fe_results results;
	struct fe_recovery *recoveries;
	size_t recovery_count, recovery_capacity;

	struct flashemu_sweep_totals totals;
	/*
	 * The latest point and window that were asked for, and how many there are up to and
	 * including each.
	 */
	struct {
		uint64_t reached;
		struct fe_row row;
		struct fe_label name, description;
		struct flashemu_sweep_point shown;
	} point;
	struct {
		uint64_t reached;
		struct fe_window found;
		struct fe_label title, first, last;
		struct flashemu_sweep_window shown;
	} window;
};

#endif
