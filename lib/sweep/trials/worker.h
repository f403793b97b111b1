/* A worker does jobs on its own copy of the board. These are its insides, for this folder. */
#ifndef FE_SWEEP_WORKER_H
#define FE_SWEEP_WORKER_H

#include "sweep/trials/jobs.h"

/* Besides 0 and a status, the functions here may return this: the time is up, or the user stops. */
#define FE_ENOUGH 1

/* The seconds for the second try of a check that has timed out. */
static inline double fe_long_limit(double timeout)
{
	return FE_MAX(3 * timeout, 120);
}

struct fe_passed_kind {
	uint64_t kind;
	struct fe_reply row;
};

struct fe_worker {
	const struct fe_setting *setting;
	void (*reply)(const struct fe_reply *reply, void *context);
	void *context;
	struct fe_round round;

	struct fe_replay replay; /* opened by the first job that needs it */
	struct fe_locator *locators[FE_MAX_CHIPS];
	/*
	 * For cuts of the work and of the check: the latest check that ran, and what follows from
	 * it.
	 */
	struct fe_pruner pruners[FE_LEVEL_LATER];
	struct fe_trial trial;
	FE_LIST(struct fe_reply) second_rows;
	struct fe_reply inferred; /* not sent yet */

	/* The check whose recovery is being cut, and the boot after it. */
	struct fe_record record, later_record;
	struct fe_labels labels;
	struct fe_plan plan;
	uint32_t idle_volume;		      /* by FE_JOB_IDLE_VOLUME, or FE_ANY */
	FE_LIST(struct fe_passed_kind) kinds; /* in the present stretch */

	struct fe_fired fired, fired_sent;
	uint32_t checks;
	uint32_t rows;	/* sent for the present cut */
	double slowest; /* check that has ended by itself, after it had timed out */
	bool hangs;	/* the latest check did, even with the long limit */
	bool has_tried;
};

/* worker.c */
void fe_worker_reply(struct fe_worker *worker, struct fe_reply *reply);
/* Does the jobs, and replies FE_REPLY_DONE. */
void fe_worker_run(struct fe_worker *worker, const struct fe_round *round,
		   const struct fe_job *jobs);
void fe_worker_close(struct fe_worker *worker);

/* checks.c */
/* Puts the board into the state after a cut of the work. */
int fe_worker_seek(struct fe_worker *worker, uint64_t cut, struct flashemu_error *error);
/* A check on the worker's board, ready for fe_worker_check(). */
struct fe_boot fe_worker_boot(struct fe_worker *worker, struct fe_point point);
int fe_worker_check(struct fe_worker *worker, struct fe_boot *boot, struct flashemu_error *error);
/* The reply for a boot's result. It borrows the boot's texts. */
struct fe_reply fe_row_reply(const struct fe_boot *boot);
bool fe_worker_is_enough(struct fe_worker *worker);

/* trial.c */
int fe_try_cut(struct fe_worker *worker, uint64_t number, unsigned int flags,
	       struct flashemu_error *error);
int fe_examine_cut(struct fe_worker *worker, uint64_t number, struct flashemu_error *error);
int fe_try_uncut(struct fe_worker *worker, struct flashemu_error *error);

/* keep.c */
int fe_keep_point(struct fe_worker *worker, struct fe_point point, struct flashemu_error *error);

/* seeds.c */
int fe_try_seed(struct fe_worker *worker, uint64_t number, unsigned int flags,
		struct flashemu_error *error);

/* control.c: finds out whether the check can fail. With `same_board`, see struct fe_boot. */
int fe_run_control(struct fe_worker *worker, bool same_board, struct flashemu_error *error);

#endif
