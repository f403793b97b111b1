#include "sweep/trials/series.h"

#include "util/hash.h"

static uint32_t cut_volume(const struct fe_series *series)
{
	return series->cut ? series->cut->class.volume : FE_ANY;
}

static void note_boot(struct fe_series *series, const struct fe_boot_result *result)
{
	series->knows_progress |= result->knows_progress;
	series->wrote_volume |= result->wrote_volume;
	series->took_block |= result->took_block;
}

static bool has_one_point(const struct fe_worker *worker)
{
	return worker->setting->only.first != FE_NO_CUT;
}

int fe_rebuild(struct fe_worker *worker, struct fe_point point, struct flashemu_error *error)
{
	if (point.second == FE_NO_CUT)
		return fe_worker_seek(worker, point.first, error);
	return fe_pruner_cut_check(&worker->pruners[FE_LEVEL_WORK], &worker->replay, point.second,
				   error);
}

int fe_prepare_boot(struct fe_worker *worker, struct fe_point point, bool decay,
		    struct flashemu_error *error)
{
	if (point.boot == FE_NEXT_BOOT)
		return fe_rebuild(worker, point, error);
	if (fe_replay_before_later_boot(&worker->replay, error))
		return error->status;
	return decay ? fe_replay_fail_unstable(&worker->replay, point.boot == FE_LATER_PART,
					       worker->setting->depth == 2, error)
		     : 0;
}

int fe_check_patiently(struct fe_worker *worker, struct fe_boot *boot, struct flashemu_error *error)
{
	const struct fe_boot fresh = *boot;
	int status = fe_worker_check(worker, boot, error);

	if (!status && boot->result.ending == FE_TIMED_OUT && worker->round.retries &&
	    !worker->hangs) {
		free(boot->output);
		*boot = fresh;
		boot->timeout = fe_long_limit(fresh.timeout);
		status = FE_MIN(fe_prepare_boot(worker, boot->point, true, error), 0);
		if (!status)
			status = fe_worker_check(worker, boot, error);
		if (boot->result.ending != FE_TIMED_OUT)
			worker->slowest = FE_MAX(worker->slowest, boot->result.seconds);
	}
	worker->hangs = boot->result.ending == FE_TIMED_OUT;
	return status;
}

/* Whether a boot that has failed passes with every unstable cell good. */
static int blame_unstable(struct fe_worker *worker, const struct fe_boot *failed, uint64_t progress,
			  bool *unstable, struct flashemu_error *error)
{
	struct fe_boot boot = fe_worker_boot(worker, failed->point);
	int status = fe_prepare_boot(worker, failed->point, false, error);

	boot.unstable = FE_UNSTABLE_GOOD;
	boot.result.progress = progress;
	if (!status)
		status = fe_worker_check(worker, &boot, error);
	*unstable = boot.result.ending == FE_PASSED;
	free(boot.output);
	return status;
}

void fe_send_row(struct fe_worker *worker, struct fe_reply *reply)
{
	const struct fe_point only = worker->setting->only, point = reply->row.point;

	if (has_one_point(worker) && !reply->row.failed &&
	    ((only.second != FE_NO_CUT && point.second == FE_NO_CUT) || point.boot < only.boot))
		return;
	if (point.second != FE_NO_CUT) {
		const struct fe_texts *texts = worker->setting->texts;

		reply->second_op = fe_label_of(&worker->labels, fe_cut_op(point.second));
		reply->texts[FE_TEXT_COMMAND] = fe_text_at(texts, reply->second_op.op.command);
		reply->texts[FE_TEXT_VOLUME] =
			fe_text_at(texts, reply->second_op.class.volume_name);
	}
	worker->rows++;
	fe_worker_reply(worker, reply);
}

/* Also keeps a row of a second cut, for those that are inferred from it. */
static int report(struct fe_series *series, struct fe_reply reply, struct flashemu_error *error)
{
	struct fe_worker *worker = series->worker;

	for (size_t i = 0; series->level == FE_LEVEL_CHECK && series->pruner && i <= FE_TEXT_OUTPUT;
	     i++)
		reply.texts[i] = fe_text_at(worker->setting->texts,
					    fe_texts_add(worker->setting->texts, reply.texts[i]));
	if (series->level == FE_LEVEL_CHECK && series->pruner &&
	    !FE_APPEND(worker->second_rows, reply))
		return fe_no_memory(error);
	if (!series->silent)
		fe_send_row(worker, &reply);
	return 0;
}

/* Whether what the first boot wrote calls for another. UBI's own repairs are only cut. */
static bool boots_again(const struct fe_series *series)
{
	return series->first.beyond_ubi && series->worker->setting->depth != 1;
}

/* The boot that --point names, if it is one of this series. */
static enum fe_which_boot wanted_boot(const struct fe_series *series)
{
	const struct fe_point only = series->worker->setting->only;

	return only.second == series->point.second ? only.boot : FE_NEXT_BOOT;
}

/* One boot may only count, and leave the repair to the next. Then both make the recovery. */
static int extend_recovery(struct fe_series *series, const struct fe_boot_result *later,
			   struct flashemu_error *error)
{
	struct fe_worker *worker = series->worker;

	/*
	 * A redundant environment is saved to each copy in turn, which is nothing new. Cutting that
	 * too would take a fourth boot, one more than a script that counts its attempts usually
	 * allows.
	 */
	const bool saves_again = series->first.saved_env && later->writes == later->env_writes;

	if (!later->beyond_ubi || later->recovery == series->first.recovery || saves_again)
		return 0;
	series->recovery = fe_mix(series->recovery, later->recovery);
	return series->recorded ? fe_record_join(&worker->record, &worker->later_record, error) : 0;
}

/* Clears `*passed` unless this boot was needed, and passed. */
static int boot_later(struct fe_series *series, enum fe_which_boot which, bool *passed,
		      struct flashemu_error *error)
{
	struct fe_worker *worker = series->worker;
	const struct fe_point point = { series->point.first, series->point.second, which };
	const int pages = fe_prepare_boot(worker, point, true, error);

	*passed = false;
	if (pages < 0 || (!pages && !(which == FE_LATER_BOOT && boots_again(series)) &&
			  which != wanted_boot(series)))
		return FE_MIN(pages, 0);

	struct fe_boot boot = fe_worker_boot(worker, point);

	boot.result.progress = series->first.progress;
	boot.resumes = true;
	boot.volume = cut_volume(series);
	boot.record = series->recorded && !pages ? &worker->later_record : NULL;
	boot.pruner = series->first.touched_unstable ? NULL : series->pruner;

	int status = fe_check_patiently(worker, &boot, error);
	struct fe_reply reply = fe_row_reply(&boot);

	series->booted_later = true;
	note_boot(series, &boot.result);
	reply.row.decayed = pages;
	reply.row.unstable = pages && reply.row.failed;
	series->repeats &= !reply.row.unstable && !boot.result.touched_unstable;
	/*
	 * If the first boot wrote nothing, it has shown already that this one passes with good
	 * cells.
	 */
	if (!status && reply.row.unstable && series->first.writes)
		status = blame_unstable(worker, &boot, series->first.progress, &reply.row.unstable,
					error);
	if (!status && !pages && !reply.row.failed)
		status = extend_recovery(series, &boot.result, error);
	if (!status)
		status = report(series, reply, error);
	*passed = pages && !reply.row.failed;
	free(boot.output);
	return status;
}

static bool has_nor_cut(const struct fe_series *series)
{
	const struct fe_replay *replay = &series->worker->replay;

	return replay->board.specs[replay->levels[series->level].chip]->type == FE_NOR;
}

static int boot_later_ones(struct fe_series *series, struct flashemu_error *error)
{
	const enum fe_which_boot wanted = wanted_boot(series);
	bool passed;

	if (wanted)
		return boot_later(series, wanted, &passed, error);
	if (!series->first.touched_unstable && !boots_again(series))
		return 0;

	const int status = boot_later(series, FE_LATER_BOOT, &passed, error);

	/* NAND's holes have shown a whole end after a ruined start. NOR shows that only here. */
	if (status || !passed || !series->first.touched_unstable || !has_nor_cut(series))
		return status;
	return boot_later(series, FE_LATER_PART, &passed, error);
}

int fe_run_series(struct fe_series *series, struct flashemu_error *error)
{
	struct fe_worker *worker = series->worker;
	const uint64_t progress = worker->replay.progress;
	struct fe_boot boot = fe_worker_boot(worker, series->point);

	boot.pruner = series->pruner;
	boot.record = series->recorded ? &worker->record : NULL;
	boot.volume = cut_volume(series);

	int status = fe_check_patiently(worker, &boot, error);
	struct fe_reply reply = fe_row_reply(&boot);

	series->first = boot.result;
	series->recovery = boot.result.recovery;
	note_boot(series, &boot.result);
	series->repeats = !boot.result.touched_unstable;
	reply.row.decayed = boot.result.saw_unstable;
	if (!status && reply.row.failed && reply.row.decayed)
		status = blame_unstable(worker, &boot, progress, &reply.row.unstable, error);
	if (!status)
		status = report(series, reply, error);
	free(boot.output);
	if (!status && !reply.row.failed)
		status = boot_later_ones(series, error);
	if (status || !series->pruner)
		return status;
	fe_pruner_finish(series->pruner, worker->replay.board.count, progress,
			 series->knows_progress);
	/*
	 * A first boot that only read good cells holds on its own, once the next cut has taken
	 * those cells away. Between second cuts, the first cut's stay.
	 */
	series->pruner->usable =
		series->repeats ||
		(series->level == FE_LEVEL_WORK && !series->first.saw_unstable &&
		 !(series->first.writes && (series->booted_later || series->recorded)));
	return 0;
}

int fe_infer(struct fe_worker *worker, struct fe_point point, struct fe_pruner *pruner,
	     struct flashemu_error *error)
{
	int holds = fe_rebuild(worker, point, error);

	if (holds || !pruner->usable)
		return holds;
	holds = fe_pruner_holds(pruner, &worker->replay, error);
	return holds ? holds : fe_rebuild(worker, point, error);
}
