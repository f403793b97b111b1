/* The trial of one cut of the work: its series of boots, and perhaps those of its recovery. */
#include "sweep/trials/series.h"

#include "array/inspect/inspect.h"
#include "sweep/prune/kinds.h"

/* Whether the latest check may have read any data of the cut operation's volume. */
static int opens_volume(struct fe_worker *worker, uint64_t cut, struct flashemu_error *error)
{
	const struct fe_full_label label =
		fe_label_of(worker->setting->plan->labels, fe_cut_op(cut));
	const struct fe_pruner *pruner = &worker->pruners[FE_LEVEL_WORK];
	const struct fe_footprint *footprint = &pruner->footprints[label.class.chip];
	const uint32_t page_size = worker->replay.board.specs[label.class.chip]->page_size;
	struct fe_locator *locator = worker->locators[label.class.chip];

	if (fe_pruner_knows_more(pruner, label.class.chip))
		return 1;
	if (!fe_is_user_volume(label.class.volume))
		return 0;
	if (fe_worker_seek(worker, cut, error))
		return error->status;
	fe_locator_forget(locator);
	if (!fe_locator_geometry(locator, label.op.block, &(struct fe_ubi_geometry){ 0 }))
		return 1;
	for (size_t i = 0; i < footprint->count; i++) {
		const struct fe_query *query = &footprint->queries[i].query;
		const uint64_t end =
			(uint64_t)(query->page + footprint->queries[i].more) * page_size +
			FE_MIN(query->column + query->length, page_size);

		/* UBI itself reads the rest of a block whose header is torn. */
		if (query->block == label.op.block && label.class.content != FE_CONTENT_DATA &&
		    fe_cut_phase(cut) != FE_PHASE_BEFORE)
			continue;
		if (query->length &&
		    fe_locator_volume_read(locator, query->block, end) == label.class.volume)
			return 1;
	}
	return 0;
}

/* Rises with each read, program or erase of the cut's block. */
static uint64_t count_uses(struct fe_worker *worker, const struct fe_full_label *label)
{
	struct fe_block_info info = { 0 };

	(void)fe_array_block_info(worker->replay.arrays[label->class.chip], label->op.block, &info);
	return info.reads + (info.cycles << 32) + ((uint64_t)info.used_pages << 48);
}

static int run_trial(struct fe_series *series, struct flashemu_error *error)
{
	struct fe_worker *worker = series->worker;
	const struct fe_boot_result *first = &series->first;
	const uint64_t uses = count_uses(worker, series->cut);

	worker->rows = 0;

	int status = fe_run_series(series, error);
	const bool passed = first->ending == FE_PASSED;

	worker->trial =
		(struct fe_trial){ .recovery = passed && first->writes ? series->recovery | 1 : 0,
				   .moves = first->moves,
				   .beyond_ubi = first->beyond_ubi,
				   .uses_cut = count_uses(worker, series->cut) != uses,
				   .opens_volume = series->wrote_volume,
				   .took_block = series->took_block };
	if (!status && series->recorded && passed &&
	    (first->writes || worker->setting->only.second != FE_NO_CUT))
		status = fe_cut_recovery(worker, series->point.first, error);
	worker->trial.rows = series->repeats ? worker->rows : 1;
	return status;
}

int fe_try_cut(struct fe_worker *worker, uint64_t number, unsigned int flags,
	       struct flashemu_error *error)
{
	const uint64_t cut = fe_plan_cut(worker->setting->plan, number);
	const struct fe_full_label label =
		fe_label_of(worker->setting->plan->labels, fe_cut_op(cut));
	struct fe_pruner *pruner = &worker->pruners[FE_LEVEL_WORK];
	struct fe_series series = {
		worker,
		fe_point_at(cut),
		FE_LEVEL_WORK,
		flags & FE_JOB_CUTS_RECOVERY,
		&label,
		.pruner = worker->round.prune && !(flags & FE_JOB_RUNS) ? pruner : NULL
	};

	pruner->usable &= series.pruner != NULL;
	worker->idle_volume = flags & FE_JOB_IDLE_VOLUME ? label.class.volume : FE_ANY;

	const int inferred = fe_infer(worker, series.point, pruner, error);
	int status = inferred ? FE_MIN(inferred, 0) : run_trial(&series, error);
	struct fe_reply reply = { .kind = inferred ? FE_REPLY_INFERRED : FE_REPLY_RAN,
				  .first = number,
				  .count = 1,
				  .trial = worker->trial };

	if (inferred > 0)
		reply.trial.uses_cut = reply.trial.recovery &&
				       fe_footprint_has_block(&pruner->footprints[label.class.chip],
							      label.op.block);
	else
		reply.trial.rows = worker->rows;
	if (!status && flags & FE_JOB_WATCHES) {
		status = opens_volume(worker, cut, error);
		reply.trial.watched = true;
		reply.trial.opens_volume |= status > 0;
		status = FE_MIN(status, 0);
	}
	/* A trial that was stopped early keeps what it has found, if its recovery says so. */
	if (!status || (status == FE_ENOUGH && reply.trial.recovery_cut && !inferred))
		fe_worker_reply(worker, &reply);
	return status;
}

int fe_examine_cut(struct fe_worker *worker, uint64_t number, struct flashemu_error *error)
{
	const uint64_t cut = fe_plan_cut(worker->setting->plan, number);
	const struct fe_full_label label =
		fe_label_of(worker->setting->plan->labels, fe_cut_op(cut));

	if (fe_worker_seek(worker, cut, error))
		return error->status;

	const uint64_t kind = fe_kind_of(worker->replay.board.specs[label.class.chip],
					 worker->locators[label.class.chip], &label, cut);

	fe_worker_reply(worker, &(struct fe_reply){
					.kind = FE_REPLY_KIND, .first = number, .count = kind });
	return 0;
}

int fe_try_uncut(struct fe_worker *worker, struct flashemu_error *error)
{
	if (fe_worker_seek(worker, FE_NO_CUT, error))
		return error->status;

	struct fe_boot boot = fe_worker_boot(worker, fe_point_at(FE_NO_CUT));
	const int status = fe_check_patiently(worker, &boot, error);
	struct fe_reply reply = fe_row_reply(&boot);

	reply.kind = FE_REPLY_UNCUT;
	if (!status)
		fe_worker_reply(worker, &reply);
	free(boot.output);
	return status;
}
