/*
 * Pruning under UBI, for the cuts of the work; prune/kinds.h has the terms. One round finds the
 * kinds of the cuts, and the next runs a few of each kind. What those cannot vouch for is left
 * untried, and then goes the way of any other cut.
 */
#include "sweep/driver/driver.h"

#include "sweep/prune/kinds.h"

/* A kind with this many cuts in a stretch is run in the middle too, besides first and last. */
#define COMMON_KIND 16

/* The examined cuts of one stretch. */
struct slice {
	struct fe_ubi_stretch stretch;
	struct fe_examined *first, *end;
};

/* Goes on from a slice that is zeroed but for `stretch.end`. */
static bool next_slice(const struct fe_sweep *sweep, struct slice *slice, uint32_t end)
{
	const struct fe_examined *last = sweep->examined.list + sweep->examined.count;

	if (!sweep->examined.count || !fe_next_ubi_stretch(&sweep->labels, &slice->stretch, end))
		return false;
	slice->first = slice->end = slice->end ? slice->end : sweep->examined.list;
	while (slice->end < last && slice->end->number < sweep->plan.starts[slice->stretch.end])
		slice->end++;
	return true;
}

static int by_number(const void *left, const void *right)
{
	const struct fe_examined *a = left, *b = right;

	return fe_compare(a->number, b->number);
}

static int by_kind(const void *left, const void *right)
{
	const struct fe_examined *a = left, *b = right;

	return a->kind != b->kind ? fe_compare(a->kind, b->kind) : by_number(left, right);
}

static void sort(const struct slice *slice, int (*order)(const void *, const void *))
{
	qsort(slice->first, (size_t)(slice->end - slice->first), sizeof(*slice->first), order);
}

/* In a slice that is sorted by kind. A kind of 0 is like no other. */
static struct fe_examined *end_of_kind(const struct slice *slice, struct fe_examined *first)
{
	struct fe_examined *end = first + 1;

	while (first->kind && end < slice->end && end->kind == first->kind)
		end++;
	return end;
}

/* ---- Examining ---- */

/*
 * Cuts in a volume's data leave the headers alone, unless pages are paired. So of each run of such
 * operations only the last is examined.
 */
static bool needs_look(const struct fe_sweep *sweep, struct fe_ubi_stretch stretch, uint32_t op)
{
	const struct fe_class *class = fe_class_of(&sweep->labels, op);
	const struct fe_labelled_op *ops = sweep->labels.ops.list;

	return class->content != FE_CONTENT_DATA || stretch.volume == FE_UBI_LAYOUT_VOLUME ||
	       sweep->board.specs[class->chip]->pairing != FE_PAIRING_NONE || op == stretch.first ||
	       op + 1 == stretch.end || ops[op + 1].class != ops[op].class;
}

static int examine(struct fe_sweep *sweep, uint32_t low, uint32_t high,
		   struct flashemu_error *error)
{
	const uint32_t *starts = sweep->plan.starts;

	for (struct fe_ubi_stretch each = { .end = low };
	     fe_next_ubi_stretch(&sweep->labels, &each, high);) {
		for (uint32_t op = each.first, first = op; op <= each.end; op++) {
			if (op < each.end && needs_look(sweep, each, op))
				continue;
			if (starts[op] > starts[first])
				fe_add_job(sweep,
					   (struct fe_job){ .kind = FE_JOB_KINDS,
							    .first = starts[first],
							    .count = starts[op] - starts[first] });
			first = op + 1;
		}
	}

	const int status = fe_run_round(sweep, "cuts examined", error);

	if (sweep->examined.count)
		qsort(sweep->examined.list, sweep->examined.count, sizeof(*sweep->examined.list),
		      by_number);
	return status;
}

/* ---- Running ---- */

static void add_run(struct fe_sweep *sweep, uint32_t number)
{
	fe_add_job(sweep, (struct fe_job){ .kind = FE_JOB_POINTS,
					   .flags = FE_JOB_WATCHES,
					   .first = number,
					   .count = 1 });
}

static void add_kinds(struct fe_sweep *sweep, const struct slice *slice)
{
	sort(slice, by_kind);
	for (struct fe_examined *first = slice->first, *end; first < slice->end; first = end) {
		end = end_of_kind(slice, first);
		add_run(sweep, first->number);
		if (slice->stretch.volume == FE_UBI_LAYOUT_VOLUME)
			continue;
		add_run(sweep, end[-1].number);
		if (end - first >= COMMON_KIND)
			add_run(sweep, first[(end - first) / 2].number);
	}
}

/*
 * Reading a LEB that is not mapped does not touch the flash. So to see whether the check opens the
 * volume, each LEB must be mapped in some run. The stretch's first and last cut do that for most.
 * `mapped_at` has 1 + the operation that last gave each block a VID header.
 */
static void add_short_lived(struct fe_sweep *sweep, struct fe_ubi_stretch stretch,
			    uint32_t *mapped_at)
{
	const uint32_t *starts = sweep->plan.starts;

	for (uint32_t op = stretch.first, run_at = op; op < stretch.end; op++) {
		const struct fe_full_label label = fe_label_of(&sweep->labels, op);

		if (!fe_is_user_volume(label.class.volume) ||
		    label.class.content == FE_CONTENT_DATA)
			continue;
		if (label.class.content == FE_CONTENT_VID_HEADER) {
			mapped_at[label.op.block] = op + 1;
		} else if (mapped_at[label.op.block] > run_at && starts[op + 1] > starts[op]) {
			add_run(sweep, starts[op]);
			run_at = op;
		}
	}
}

static int run_samples(struct fe_sweep *sweep, uint32_t low, uint32_t high,
		       struct flashemu_error *error)
{
	uint32_t blocks = 1;

	for (size_t i = 0; i < sweep->board.count; i++)
		blocks = FE_MAX(blocks, sweep->board.specs[i]->blocks);

	uint32_t *mapped_at = calloc(blocks, sizeof(*mapped_at));

	if (!mapped_at)
		return fe_no_memory(error);
	for (struct slice each = { .stretch.end = low }; next_slice(sweep, &each, high);) {
		add_kinds(sweep, &each);
		add_short_lived(sweep, each.stretch, mapped_at);
	}
	free(mapped_at);
	return fe_run_round(sweep, "kinds of cut", error);
}

/* ---- Inferring ---- */

/* Gives the untried cuts of a range the first `rows` rows of a span. */
static bool infer(struct fe_table *table, uint64_t first, uint64_t end, const struct fe_span *from,
		  uint32_t rows)
{
	for (uint64_t gap_end; (gap_end = fe_table_gap(table, &first, end)) > first;
	     first = gap_end) {
		const struct fe_span span = { (uint32_t)first,
					      (uint32_t)(gap_end - first),
					      from->row,
					      FE_INFERRED_BY_UBI,
					      { .rows = rows } };

		if (!FE_APPEND(table->added, span))
			return false;
	}
	return true;
}

/* In the volume table, each cut takes the result of its own kind. */
static bool infer_table(struct fe_table *table, const struct slice *slice)
{
	for (struct fe_examined *first = slice->first, *end; first < slice->end; first = end) {
		const struct fe_span *span = fe_table_find(table, first->number);

		end = end_of_kind(slice, first);
		for (const struct fe_examined *each = first + 1;
		     each < end && span && !span->trial.opens_volume && !span->trial.recovery_cut;
		     each++)
			if (!infer(table, each->number, each->number + 1, span, span->trial.rows))
				return false;
	}
	return true;
}

/* Whether every cut that was tried in this range has the same result, with the volume unopened. */
static bool samples_agree(const struct fe_table *table, uint64_t first, uint64_t end)
{
	const struct fe_span *span = fe_table_find(table, first);

	if (!span || !span->trial.watched)
		return false;

	const bool fails = table->rows.list[span->row].failed;

	for (; span < table->spans.list + table->spans.count && span->first < end; span++)
		if (span->trial.opens_volume || table->rows.list[span->row].failed != fails ||
		    table->rows.list[span->row].unstable || fe_span_fails(table, span) != fails)
			return false;
	return true;
}

/*
 * A check that takes a free block may get the trap after one cut and not after the next, so each
 * must be run. But it can then fail only by unstable cells, which the user may have accepted.
 */
static void mark_traps(const struct fe_sweep *sweep, const struct slice *slice)
{
	for (size_t i = 0; i < sweep->accept.count; i++)
		if (sweep->accept.list[i].kind == FE_SELECT_UNSTABLE)
			return;
	for (struct fe_examined *first = slice->first, *end; first < slice->end; first = end) {
		bool takes = false;

		end = end_of_kind(slice, first);
		for (struct fe_examined *each = first; first->kind & FE_KIND_TRAP && each < end;
		     each++) {
			const struct fe_span *span = fe_table_find(&sweep->table, each->number);

			takes |= span && span->trial.took_block;
		}
		for (struct fe_examined *each = first; each < end; each++)
			each->needs_run = takes;
	}
}

static bool infer_volume(struct fe_sweep *sweep, const struct slice *slice)
{
	struct fe_table *table = &sweep->table;
	const uint64_t end = sweep->plan.starts[slice->stretch.end];
	uint64_t first = sweep->plan.starts[slice->stretch.first];

	if (first == end || !samples_agree(table, first, end))
		return true;

	const struct fe_span *from = fe_table_find(table, first);

	for (size_t i = fe_table_seek(table, first);
	     i < table->spans.count && table->spans.list[i].first < end; i++)
		table->spans.list[i].trial.idle_volume = true;
	mark_traps(sweep, slice);
	sort(slice, by_number);
	for (const struct fe_examined *each = slice->first; each < slice->end; each++) {
		if (each->needs_run && !infer(table, first, each->number, from, 1))
			return false;
		first = each->needs_run ? each->number + 1 : first;
	}
	return infer(table, first, end, from, 1);
}

int fe_try_stretches(struct fe_sweep *sweep, uint64_t first, uint64_t end,
		     struct flashemu_error *error)
{
	if (first == end || sweep->plan.single != FE_NO_CUT)
		return 0;

	/* The operations that lie wholly in the range. */
	const uint32_t low = first ? fe_plan_op(&sweep->plan, first - 1) + 1 : 0;
	const uint32_t high = end < sweep->plan.count ? fe_plan_op(&sweep->plan, end)
						      : (uint32_t)sweep->labels.ops.count;
	int status = examine(sweep, low, high, error);

	if (!status && !fe_is_over(sweep))
		status = run_samples(sweep, low, high, error);
	if (status || fe_is_over(sweep))
		return status;
	for (struct slice each = { .stretch.end = low }; next_slice(sweep, &each, high);)
		if (!(each.stretch.volume == FE_UBI_LAYOUT_VOLUME
			      ? infer_table(&sweep->table, &each)
			      : infer_volume(sweep, &each)))
			return fe_no_memory(error);
	return fe_table_sort(&sweep->table) ? 0 : fe_no_memory(error);
}
