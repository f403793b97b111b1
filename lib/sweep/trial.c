#include "sweep/trial.h"

#include "sweep/list.h"
#include "sweep/prune.h"

struct fe_trials {
	const struct fe_choice *choice;
	const struct fe_trial_hooks *hooks;
	struct fe_replay replay;
	/* For each level, the latest check that ran. */
	struct fe_pruner pruners[FE_LEVELS];
	struct fe_result latest[FE_LEVELS];

	/* The first check at the present cut, if it is to be cut too. */
	struct fe_record record;
	struct fe_cuts cuts;
	struct fe_recovery *recoveries;
	size_t capacity;
};

static enum fe_level level_of(struct fe_point point)
{
	return point.second == FE_NO_CUT ? FE_LEVEL_WORK : FE_LEVEL_CHECK;
}

static bool is_cut_again(const struct fe_trials *trials, struct fe_point point)
{
	return trials->choice->twice && point.first != FE_NO_CUT && point.second == FE_NO_CUT;
}

static void start_level(struct fe_trials *trials, enum fe_level level,
			const struct fe_record *record)
{
	trials->pruners[level].usable = false;
	fe_replay_start(&trials->replay, level, record,
			trials->choice->prune ? fe_pruner_note_change : NULL,
			&trials->pruners[level]);
}

struct fe_trials *fe_trials_new(const struct fe_worker_board *start, const struct fe_record *work,
				const struct fe_choice *choice, const struct fe_trial_hooks *hooks,
				struct flashemu_error *error)
{
	struct fe_trials *trials = calloc(1, sizeof(*trials));

	if (!trials) {
		(void)fe_no_memory(error);
		return NULL;
	}
	trials->choice = choice;
	trials->hooks = hooks;
	if (fe_replay_open(&trials->replay, start, error)) {
		fe_trials_free(trials);
		return NULL;
	}
	start_level(trials, FE_LEVEL_WORK, work);
	return trials;
}

void fe_trials_free(struct fe_trials *trials)
{
	if (!trials)
		return;
	fe_replay_close(&trials->replay);
	for (size_t i = 0; i < FE_LEVELS; i++)
		fe_pruner_free(&trials->pruners[i]);
	fe_record_free(&trials->record);
	free(trials->cuts.list);
	free(trials->recoveries);
	free(trials);
}

/* ---- One check ---- */

static struct fe_pruner *pruner_of(const struct fe_check *check)
{
	struct fe_trials *trials = check->trials;

	return trials && trials->choice->prune ? &trials->pruners[level_of(check->point)] : NULL;
}

int fe_check_begin(struct fe_check *check, struct flashemu_chip *const *chips,
		   struct flashemu_error *error)
{
	struct fe_trials *trials = check->trials;

	check->recorded = trials && is_cut_again(trials, check->point);
	if (check->recorded) {
		fe_record_start(&trials->record, check->board, chips);
		trials->record.progress = *check->progress;
		check->progress = &trials->record.progress;
	}
	if (pruner_of(check))
		return fe_pruner_start(pruner_of(check), &trials->replay, chips,
				       trials->hooks->scans, error);
	for (size_t i = 0; i < check->board->count; i++)
		fe_array_set_probe(chips[i]->array, &check->probes[i]);
	return 0;
}

void fe_check_end(struct fe_check *check, struct flashemu_chip *const *chips)
{
	const struct fe_pruner *pruner = pruner_of(check);

	fe_worker_board_settle(check->board, chips);
	for (size_t i = 0; i < check->board->count; i++) {
		if (check->cut_short)
			fe_array_expose(chips[i]->array);
		check->result.uncorrectable |= fe_ecc_failures(chips[i]->ecc) > 0;
		check->result.has_read |=
			pruner ? pruner->footprints[i].probe.has_read : check->probes[i].has_read;
	}
}

static int rebuild(struct fe_trials *trials, struct fe_point point, struct flashemu_error *error)
{
	if (level_of(point) == FE_LEVEL_WORK)
		return fe_replay_cut(&trials->replay, FE_LEVEL_WORK, point.first, error);
	return fe_pruner_cut_check(&trials->pruners[FE_LEVEL_WORK], &trials->replay, point.second,
				   error);
}

static int run_check(struct fe_trials *trials, struct fe_point point, struct fe_result *result,
		     struct flashemu_error *error)
{
	uint64_t progress = trials->replay.progress;
	struct fe_check check = { .board = &trials->replay.board,
				  .point = point,
				  .progress = &progress,
				  .result = { .source = point },
				  .trials = trials };
	int status = trials->hooks->check(&check, trials->hooks->context, error);

	if (check.recorded && fe_record_stop(&trials->record, check.board, status ? NULL : error) &&
	    !status)
		status = error->status;
	if (!status && pruner_of(&check) && check.result.state != FE_NOT_RUN)
		fe_pruner_seal(pruner_of(&check), &trials->replay, check.knows_progress);
	*result = check.result;
	return status;
}

/* Runs the check at a point, unless its result follows from that of the latest run. */
static int try_point(struct fe_trials *trials, struct fe_point point, struct fe_result *result,
		     struct flashemu_error *error)
{
	const enum fe_level level = level_of(point);
	struct fe_pruner *pruner = &trials->pruners[level];
	const bool compares = pruner->usable;

	if (rebuild(trials, point, error))
		return error->status;

	const int holds = fe_pruner_holds(pruner, &trials->replay, error);

	if (holds < 0)
		return holds;
	if (holds) {
		*result = trials->latest[level];
		result->inferred = true;
		result->seconds = 0;
	} else if ((compares && rebuild(trials, point, error)) ||
		   run_check(trials, point, result, error)) {
		return error->status;
	}
	trials->latest[level] = *result;
	if (result->state != FE_FAILED || !trials->hooks->keep || point.first == FE_NO_CUT)
		return 0;

	/* The check may have changed the board, if only by read disturb. */
	if (rebuild(trials, point, error))
		return error->status;
	return trials->hooks->keep(&trials->replay.board, point, trials->hooks->context, error);
}

/* ---- Cutting the check ---- */

static int list_recoveries(struct fe_trials *trials, struct flashemu_error *error)
{
	if (fe_cuts_choose(&trials->cuts, &trials->record, trials->choice, true,
			   trials->replay.board.specs[0]->seed, error))
		return error->status;

	struct fe_recovery *recoveries = fe_reserve(trials->recoveries, &trials->capacity,
						    trials->cuts.count, sizeof(*recoveries));

	if (!recoveries || trials->cuts.count >= UINT32_MAX)
		return fe_no_memory(error);
	trials->recoveries = recoveries;
	return 0;
}

static int try_recovery(struct fe_trials *trials, uint64_t cut, struct fe_result *first,
			struct flashemu_error *error)
{
	struct fe_recovery *recovery = &trials->recoveries[first->recoveries];
	const struct fe_point point = { cut, trials->cuts.list[first->recoveries] };

	*recovery = (struct fe_recovery){ .cut = point.second,
					  .op = trials->record.ops[fe_cut_op(point.second)] };
	if (try_point(trials, point, &recovery->result, error))
		return error->status;
	if (recovery->result.state == FE_NOT_RUN)
		return 1;
	first->recoveries++;
	first->failed_recoveries += recovery->result.state == FE_FAILED;
	if (trials->choice->prune)
		fe_pruner_absorb(&trials->pruners[FE_LEVEL_WORK], &trials->pruners[FE_LEVEL_CHECK],
				 trials->replay.board.count, !recovery->result.inferred);
	return 0;
}

/* Returns 1 if it was interrupted, or a status. */
static int cut_check(struct fe_trials *trials, uint64_t cut, struct fe_result *first,
		     struct flashemu_error *error)
{
	const struct fe_trial_hooks *hooks = trials->hooks;
	int status = list_recoveries(trials, error);

	if (status || !trials->cuts.count)
		return status;
	status = fe_replay_cut(&trials->replay, FE_LEVEL_WORK, cut, error);
	start_level(trials, FE_LEVEL_CHECK, &trials->record);
	while (!status && first->recoveries < trials->cuts.count)
		status = try_recovery(trials, cut, first, error);
	if (status < 0)
		return status;
	if (hooks->store(trials->recoveries, first->recoveries, &first->first_recovery,
			 hooks->context, error))
		return error->status;
	return status;
}

int fe_trials_run(struct fe_trials *trials, uint64_t cut, struct fe_result *result,
		  struct flashemu_error *error)
{
	const struct fe_point point = { cut, FE_NO_CUT };

	if (try_point(trials, point, result, error))
		return error->status;
	if (result->inferred || result->state != FE_PASSED || !is_cut_again(trials, point))
		return 0;

	const int status = cut_check(trials, cut, result, error);

	/* A cut whose recoveries were not all tried has not passed. */
	if (status && !result->failed_recoveries)
		*result = (struct fe_result){ .state = FE_NOT_RUN };
	/* The state after a second cut can be rebuilt, and so kept, only if the first check ran. */
	if (status || (result->failed_recoveries && trials->hooks->keep))
		trials->pruners[FE_LEVEL_WORK].usable = false;
	trials->latest[FE_LEVEL_WORK] = *result;
	return FE_MIN(status, 0);
}
