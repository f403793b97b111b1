/*
 * Choosing the recoveries to cut. Most cuts of the work lead to a recovery that an earlier cut led
 * to as well, so each distinct one is cut where it first occurs and where it last does. The same
 * recovery can be safe from one state and not from another. So if the check used the block that
 * was cut, recoveries also differ by the cut's class, its part of that class, and whether it tore.
 */
#include "sweep/driver/driver.h"

#include "util/hash.h"

#define PARTS_OF_CLASS 8

/* With a sample of N cuts, the recoveries share about N more, with at least this many each. */
#define FEWEST_SECOND_CUTS 4

struct candidate {
	uint64_t key;
	uint32_t number; /* of the cut */
	bool last;	 /* the key's last cut is wanted, and not its first */
	bool done, sampled;
};

typedef FE_LIST(struct candidate) candidates;

static bool add(candidates *all, struct candidate candidate)
{
	/* Neighbours mostly have the same two keys. */
	for (size_t i = all->count - FE_MIN(all->count, 3); i < all->count && !candidate.done;
	     i++) {
		if (all->list[i].key != candidate.key || all->list[i].done)
			continue;
		if (candidate.last)
			all->list[i].number = candidate.number;
		return true;
	}
	return FE_APPEND(*all, candidate);
}

static uint64_t context_of(struct fe_sweep *sweep, const struct fe_span *span, uint64_t number)
{
	const uint64_t cut = fe_plan_cut(&sweep->plan, number);
	const uint32_t op = fe_cut_op(cut);
	const struct fe_class *class = fe_class_of(&sweep->labels, op);
	const bool whole =
		fe_cut_phase(cut) <= FE_PHASE_FAINT || fe_cut_phase(cut) == FE_PHASE_LATE;

	if (!span->trial.beyond_ubi || !span->trial.uses_cut)
		return 0;
	if (class->content != FE_CONTENT_PLAIN)
		return fe_is_user_volume(class->volume) && class->content == FE_CONTENT_DATA
			       ? fe_mix(0, class->volume)
			       : 0;
	return fe_mix(fe_mix(sweep->labels.ops.list[op].class + 1, whole),
		      (uint64_t)(op - class->first) * PARTS_OF_CLASS /
			      (class->last - class->first + 1));
}

static bool list_span(struct fe_sweep *sweep, const struct fe_span *span, candidates *all)
{
	const struct fe_trial *trial = &span->trial;
	struct candidate candidate = { .done = trial->recovery_cut,
				       .sampled = trial->recovery_sampled };

	for (uint32_t i = 0; i < (trial->uses_cut ? span->count : 1); i++) {
		candidate.number = span->first + i;
		candidate.key = fe_mix(trial->recovery, context_of(sweep, span, candidate.number));
		if (!add(all, candidate))
			return false;
	}
	/* Beside a check's own writes, UBI's moves are a recovery of their own. */
	candidate.number = span->first;
	candidate.key = fe_mix(0, trial->moves);
	if (trial->beyond_ubi && trial->moves && !add(all, candidate))
		return false;
	candidate.number = span->first + span->count - 1;
	candidate.key = trial->recovery;
	candidate.last = true;
	return !trial->beyond_ubi || add(all, candidate);
}

/* Within a key, the one to cut comes first, unless one is done. */
static int by_key(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;

	if (a->key != b->key)
		return fe_compare(a->key, b->key);
	if (a->last)
		return fe_compare(b->number, a->number);
	return a->done != b->done ? b->done - a->done : fe_compare(a->number, b->number);
}

/* Leaves one candidate for each distinct recovery. */
static bool choose(struct fe_sweep *sweep, candidates *all)
{
	const struct fe_table *table = &sweep->table;
	size_t count = 0;

	all->count = 0;
	for (size_t i = 0; i < table->spans.count; i++)
		if (table->spans.list[i].trial.recovery &&
		    !list_span(sweep, &table->spans.list[i], all))
			return false;
	if (all->count)
		qsort(all->list, all->count, sizeof(*all->list), by_key);
	for (size_t i = 0; i < all->count; i++)
		if (!count || all->list[i].key != all->list[count - 1].key)
			all->list[count++] = all->list[i];
	all->count = count;
	return true;
}

static unsigned int flags_for(const struct fe_sweep *sweep, uint64_t number)
{
	const bool idle =
		sweep->round.prune && fe_table_find(&sweep->table, number)->trial.idle_volume;

	return FE_JOB_RUNS | FE_JOB_CUTS_RECOVERY | (idle ? FE_JOB_IDLE_VOLUME : 0);
}

static int cut_chosen(struct fe_sweep *sweep, const candidates *all, struct flashemu_error *error)
{
	const uint64_t points =
		sweep->options.points < sweep->plan.count ? sweep->options.points : 0;
	const uint64_t most = points ? DIV_ROUND_UP(points, FEWEST_SECOND_CUTS) : UINT64_MAX;

	for (size_t i = 0; i < all->count && sweep->jobs.count < most; i++)
		if (!all->list[i].done)
			fe_add_job(sweep,
				   (struct fe_job){ .kind = FE_JOB_POINTS,
						    .flags = flags_for(sweep, all->list[i].number),
						    .first = all->list[i].number,
						    .count = 1 });
	sweep->round.second_cuts =
		points ? FE_MAX(points / FE_MAX(sweep->jobs.count, 1), FEWEST_SECOND_CUTS) : 0;
	return fe_run_round(sweep, "recoveries", error);
}

int fe_cut_recoveries(struct fe_sweep *sweep, struct flashemu_error *error)
{
	const bool wanted = !sweep->options.depth && sweep->setting.only.boot == FE_NEXT_BOOT;
	candidates all = { 0 };
	int status = choose(sweep, &all) ? 0 : fe_no_memory(error);

	if (!status && wanted && !fe_is_over(sweep)) {
		status = cut_chosen(sweep, &all, error);
		if (!status && !choose(sweep, &all))
			status = fe_no_memory(error);
	}
	sweep->recoveries_left = 0;
	for (size_t i = 0; i < all.count; i++)
		sweep->recoveries_left += !all.list[i].done || all.list[i].sampled;
	free(all.list);
	return status;
}
