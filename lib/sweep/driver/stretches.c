/*
 * Pruning under UBI, for the cuts of the work; prune/kinds.h has the terms. A round runs one cut of
 * each kind: in all of a stretch on the volume table, and elsewhere in the first, the middle and
 * the last operation of each class. If those agree, and no check has opened the stretch's volume,
 * the other cuts are inferred. If not, they are tried like any other.
 */
#include "sweep/driver/driver.h"

#include "sweep/prune/kinds.h"

/* For each class, its operations in the stretch and how many of them have been passed. */
struct tally {
	uint32_t total, passed;
};

static void add_kinds(struct fe_sweep *sweep, uint32_t first, uint32_t end)
{
	const uint32_t *starts = sweep->plan.starts;

	if (starts[end] > starts[first])
		fe_add_job(sweep, (struct fe_job){ .kind = FE_JOB_POINTS,
						   .flags = FE_JOB_KINDS,
						   .first = starts[first],
						   .count = starts[end] - starts[first] });
}

static void add_samples(struct fe_sweep *sweep, struct fe_ubi_stretch stretch,
			struct tally *tallies)
{
	const struct fe_labelled_op *ops = sweep->labels.ops.list;
	const uint32_t *starts = sweep->plan.starts;

	if (stretch.volume == FE_UBI_LAYOUT_VOLUME) {
		add_kinds(sweep, stretch.first, stretch.end);
		return;
	}
	for (uint32_t op = stretch.first; op < stretch.end; op++)
		tallies[ops[op].class] = (struct tally){ 0 };
	for (uint32_t op = stretch.first; op < stretch.end; op++)
		tallies[ops[op].class].total += starts[op + 1] > starts[op];
	for (uint32_t op = stretch.first; op < stretch.end; op++) {
		struct tally *tally = &tallies[ops[op].class];

		if (starts[op + 1] == starts[op])
			continue;
		if (!tally->passed || tally->passed == tally->total / 2 ||
		    tally->passed == tally->total - 1)
			add_kinds(sweep, op, op + 1);
		tally->passed++;
	}
}

/* The first cut of a range that was tried and has another result, or opens its volume; or `end`. */
static uint64_t end_of_agreement(const struct fe_table *table, uint64_t first, uint64_t end)
{
	const struct fe_span *span = fe_table_find(table, first);

	if (!span || !span->trial.watched)
		return first;

	const bool fails = table->rows.list[span->row].failed;

	for (; span < table->spans.list + table->spans.count && span->first < end; span++)
		if (span->trial.opens_volume || table->rows.list[span->row].failed != fails ||
		    table->rows.list[span->row].unstable || fe_span_fails(table, span) != fails)
			return span->first;
	return end;
}

static bool infer_rest(struct fe_table *table, uint64_t first, uint64_t end)
{
	for (size_t i = fe_table_seek(table, first);
	     i < table->spans.count && table->spans.list[i].first < end; i++)
		table->spans.list[i].trial.idle_volume = true;
	for (uint64_t gap_end; (gap_end = fe_table_gap(table, &first, end)) > first;
	     first = gap_end) {
		const struct fe_span span = { (uint32_t)first,
					      (uint32_t)(gap_end - first),
					      fe_table_find(table, first - 1)->row,
					      FE_INFERRED_BY_UBI,
					      { .rows = 1 } };

		if (!FE_APPEND(table->added, span))
			return false;
	}
	return true;
}

/* In the table, each cut that was skipped follows one of its kind, so later results cannot matter.
 */
static bool infer_stretch(struct fe_sweep *sweep, struct fe_ubi_stretch stretch)
{
	const uint64_t first = sweep->plan.starts[stretch.first],
		       end = sweep->plan.starts[stretch.end];
	const uint64_t agreed = end_of_agreement(&sweep->table, first, end);

	return (agreed < end && stretch.volume != FE_UBI_LAYOUT_VOLUME) ||
	       infer_rest(&sweep->table, first, agreed);
}

int fe_try_stretches(struct fe_sweep *sweep, uint64_t first, uint64_t end,
		     struct flashemu_error *error)
{
	if (first == end || sweep->plan.single != FE_NO_CUT)
		return 0;

	/* The operations that lie wholly in the range. */
	const uint32_t *starts = sweep->plan.starts;
	const uint32_t low = first ? fe_plan_op(&sweep->plan, first - 1) + 1 : 0;
	const uint32_t high = end < sweep->plan.count ? fe_plan_op(&sweep->plan, end)
						      : (uint32_t)sweep->labels.ops.count;
	struct tally *tallies = calloc(sweep->labels.classes.count, sizeof(*tallies));

	if (!tallies)
		return fe_no_memory(error);
	for (struct fe_ubi_stretch each = { .end = low };
	     fe_next_ubi_stretch(&sweep->labels, &each, high);)
		add_samples(sweep, each, tallies);
	free(tallies);

	const int status = fe_run_round(sweep, "kinds of cut", error);

	if (status || fe_is_over(sweep))
		return status;
	for (struct fe_ubi_stretch each = { .end = low };
	     fe_next_ubi_stretch(&sweep->labels, &each, high);)
		if (!infer_stretch(sweep, each))
			return fe_no_memory(error);
	return fe_table_sort(&sweep->table) ? 0 : fe_no_memory(error);
}
