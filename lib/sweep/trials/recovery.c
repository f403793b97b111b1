/* Cutting what a check has written, with a series of boots after each second cut. */
#include "sweep/trials/series.h"

#include "sweep/prune/kinds.h"

static void send_inferred(struct fe_worker *worker, struct fe_reply reply, uint64_t cut)
{
	reply.row.point.second = cut;
	reply.row.inferred = true;
	reply.row.seconds = 0;
	fe_send_row(worker, &reply);
}

static int try_second_cut(struct fe_worker *worker, struct fe_point point,
			  struct flashemu_error *error)
{
	struct fe_pruner *pruner = &worker->pruners[FE_LEVEL_CHECK];
	struct fe_series series = { worker, point, FE_LEVEL_CHECK,
				    .pruner = worker->round.prune ? pruner : NULL };
	const int inferred = fe_infer(worker, point, pruner, error);

	if (inferred < 0)
		return inferred;
	for (size_t i = 0; inferred && i < worker->second_rows.count; i++)
		send_inferred(worker, worker->second_rows.list[i], point.second);
	if (!inferred) {
		worker->second_rows.count = 0;

		const int status = fe_run_series(&series, error);

		if (status)
			return status;
		/* A later boot's queries are in no footprint. */
		if (!series.repeats)
			worker->pruners[FE_LEVEL_WORK].usable = false;
	}
	if (worker->pruners[FE_LEVEL_WORK].usable)
		fe_pruner_merge(&worker->pruners[FE_LEVEL_WORK], pruner, worker->replay.board.count,
				!inferred);
	return 0;
}

/* Infers a cut from an earlier one of its kind that has passed, or else tries it. */
static int try_by_kind(struct fe_worker *worker, struct fe_point point,
		       struct flashemu_error *error)
{
	const struct fe_full_label label = fe_label_of(&worker->labels, fe_cut_op(point.second));

	if (fe_rebuild(worker, point, error))
		return error->status;

	const uint64_t kind = fe_kind_of(worker->replay.board.specs[label.class.chip],
					 worker->locators[label.class.chip], &label, point.second);

	for (size_t i = 0; i < worker->kinds.count; i++) {
		if (worker->kinds.list[i].kind != kind)
			continue;
		send_inferred(worker, worker->kinds.list[i].row, point.second);
		return 0;
	}

	const int status = try_second_cut(worker, point, error);
	bool stands_for_others =
		!status && kind && !(kind & FE_KIND_TRAP) &&
		!fe_pruner_knows_more(&worker->pruners[FE_LEVEL_CHECK], label.class.chip);

	for (size_t i = 0; i < worker->second_rows.count; i++)
		stands_for_others &= !worker->second_rows.list[i].row.failed;
	if (!stands_for_others)
		return status;

	struct fe_passed_kind passed = { kind, worker->second_rows.list[0] };

	passed.row.row.by_kind = true;
	return FE_APPEND(worker->kinds, passed) ? 0 : fe_no_memory(error);
}

/* Moves the stretch on to an operation, and returns whether its cuts may be inferred by kind. */
static bool enter_stretch(struct fe_worker *worker, struct fe_ubi_stretch *stretch, uint32_t op)
{
	while (stretch->end <= op &&
	       fe_next_ubi_stretch(&worker->labels, stretch, (uint32_t)worker->labels.ops.count))
		continue;
	worker->kinds.count = 0;
	return worker->round.prune && worker->setting->depth != 2 && stretch->first <= op &&
	       (!fe_is_user_volume(stretch->volume) || stretch->volume == worker->idle_volume);
}

int fe_plan_recovery(struct fe_worker *worker, uint64_t cut, uint64_t single,
		     struct flashemu_error *error)
{
	const struct fe_setting *setting = worker->setting;
	struct fe_plan *plan = &worker->plan;

	if (fe_worker_seek(worker, cut, error) ||
	    fe_labels_make(&worker->labels, &worker->record, &worker->replay.board, setting->texts,
			   error))
		return error->status;
	plan->board = setting->board;
	plan->labels = &worker->labels;
	plan->single = single;
	plan->every_page = setting->plan->every_page;
	worker->pruners[FE_LEVEL_CHECK].usable = false;
	fe_replay_start(&worker->replay, FE_LEVEL_CHECK, &worker->record, fe_pruner_note_change,
			&worker->pruners[FE_LEVEL_CHECK]);
	return fe_plan_make(plan, "check", error);
}

/* A flag for each cut of the recovery that is to be tried, for free(). NULL without memory. */
static bool *choose_second_cuts(struct fe_worker *worker)
{
	const uint64_t count = worker->plan.count, most = worker->round.second_cuts;
	bool *chosen = calloc((size_t)count + 1, sizeof(*chosen));
	struct fe_order *order = fe_order_new(&worker->plan);
	uint64_t number;

	worker->trial.recovery_sampled = most && most < count;
	if (chosen && !worker->trial.recovery_sampled)
		memset(chosen, true, (size_t)count);
	else if (chosen && order)
		for (uint64_t i = 0; i < most && fe_order_next(order, &number); i++)
			chosen[number] = true;
	if (!order) {
		free(chosen);
		chosen = NULL;
	}
	free(order);
	return chosen;
}

int fe_cut_recovery(struct fe_worker *worker, uint64_t cut, struct flashemu_error *error)
{
	if (fe_plan_recovery(worker, cut, worker->setting->only.second, error))
		return error->status;

	bool *chosen = choose_second_cuts(worker);
	int status = chosen ? 0 : fe_no_memory(error);
	struct fe_ubi_stretch stretch = { 0 };
	bool by_kind = false;
	uint32_t until = 0; /* the operation at which `by_kind` is decided anew */

	worker->trial.recovery_cut = true;
	for (uint64_t i = 0; !status && i < worker->plan.count; i++) {
		const struct fe_point point = { cut, fe_plan_cut(&worker->plan, i), FE_NEXT_BOOT };
		const uint32_t op = fe_cut_op(point.second);

		if (!chosen[i])
			continue;
		if (op >= until) {
			by_kind = enter_stretch(worker, &stretch, op);
			until = op < stretch.first ? stretch.first : stretch.end;
		}
		status = fe_worker_is_enough(worker)
				 ? FE_ENOUGH
				 : (by_kind ? try_by_kind : try_second_cut)(worker, point, error);
	}
	worker->trial.recovery_sampled |= status != 0;
	free(chosen);
	return status;
}
