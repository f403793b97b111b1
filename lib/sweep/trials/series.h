/*
 * A series is the boots that follow one state of the board: the next one, and the later ones that
 * could differ from it. Each gives one row.
 */
#ifndef FE_SWEEP_SERIES_H
#define FE_SWEEP_SERIES_H

#include "sweep/trials/worker.h"

struct fe_series {
	struct fe_worker *worker;
	struct fe_point point;
	enum fe_level level;
	bool recorded;			 /* the recovery is, so that it can be cut */
	const struct fe_full_label *cut; /* the work's operation, or NULL */
	struct fe_pruner *pruner;	 /* or NULL */
	struct fe_boot_result first;
	uint64_t recovery; /* of the first, and of a later boot that makes a different one */
	bool silent;	   /* sends no rows */
	bool knows_progress, booted_later;
	bool wrote_volume, took_block; /* in any of its boots */
	bool repeats;		       /* all its rows hold wherever the footprints do */
};

/* Puts the board into the state after the point's cuts. */
int fe_rebuild(struct fe_worker *worker, struct fe_point point, struct flashemu_error *error);

/* Readies the board for a boot. Returns the pages whose cells have failed, or a status. */
int fe_prepare_boot(struct fe_worker *worker, struct fe_point point, bool decay,
		    struct flashemu_error *error);

/*
 * A check that is only slow must not count as hung. But once one has hung, so will most of its
 * neighbours, and the sweep has failed anyway.
 */
int fe_check_patiently(struct fe_worker *worker, struct fe_boot *boot,
		       struct flashemu_error *error);

/* With one point wanted, the boots that lead up to it are not shown unless they fail. */
void fe_send_row(struct fe_worker *worker, struct fe_reply *reply);

/* Runs the boots from the state that the board is in. */
int fe_run_series(struct fe_series *series, struct flashemu_error *error);

/* 1 if the point's rows follow from the latest run; or 0, with the board ready for the check. */
int fe_infer(struct fe_worker *worker, struct fe_point point, struct fe_pruner *pruner,
	     struct flashemu_error *error);

/* ---- recovery.c ---- */

/* Labels the recorded check, and leaves the board at the cut of the work. */
int fe_plan_recovery(struct fe_worker *worker, uint64_t cut, uint64_t single,
		     struct flashemu_error *error);

int fe_cut_recovery(struct fe_worker *worker, uint64_t cut, struct flashemu_error *error);

#endif
