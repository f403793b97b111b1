#include "sweep/sweep.h"

/* What has happened to one kind of window since its latest failure. */
struct track {
	size_t window; /* 1 + its index, or 0 before the first */
	uint64_t recovery;
	uint32_t passed_op; /* the first operation after the failure's that has a pass, or FE_ANY */
};

static enum fe_window_kind kind_of(const struct fe_row *row)
{
	const bool unstable = row->failed ? row->unstable : row->decayed;

	if (row->point.second != FE_NO_CUT)
		return unstable ? FE_WINDOW_RECOVERY_UNSTABLE : FE_WINDOW_RECOVERY;
	if (unstable)
		return FE_WINDOW_UNSTABLE;
	return row->point.boot == FE_NEXT_BOOT ? FE_WINDOW_CUT : FE_WINDOW_LATER;
}

struct fe_found fe_found_at(struct fe_sweep *sweep, uint64_t number, uint32_t row)
{
	struct fe_found found = { number, sweep->table.rows.list[row].point, row };

	if (!sweep->seeds)
		found.point.first = fe_plan_cut(&sweep->plan, number);
	return found;
}

static bool is_accepted(const struct fe_sweep *sweep, const struct fe_found *found)
{
	const struct fe_row *row = &sweep->table.rows.list[found->row];
	const uint32_t op = fe_cut_op(found->point.first);

	if (sweep->seeds || !sweep->accept.count)
		return false;

	const struct fe_full_label label = found->point.second == FE_NO_CUT
						   ? fe_label_of(&sweep->labels, op)
						   : sweep->table.second_ops.list[row->second_op];

	return fe_selectors_match(&sweep->accept,
				  &(struct fe_subject){ sweep->board.specs[label.class.chip],
							&sweep->texts, label, op, row->unstable,
							fe_text_at(&sweep->texts, row->line) });
}

/* Whether two operations are of the same command, partition and volume. */
static bool is_same_task(const struct fe_labels *labels, uint32_t first, uint32_t second)
{
	const struct fe_class *a = fe_class_of(labels, first), *b = fe_class_of(labels, second);

	return a->command == b->command && a->chip == b->chip && a->partition == b->partition &&
	       (a->volume == b->volume || a->volume == FE_ANY || b->volume == FE_ANY);
}

static bool has_unselected(const struct fe_plan *plan, uint32_t first, uint32_t end)
{
	while (first < end && plan->starts[first + 1] > plan->starts[first])
		first++;
	return first < end;
}

static bool continues(const struct fe_sweep *sweep, const struct track *track,
		      const struct fe_span *span, const struct fe_found *found)
{
	if (!track->window || sweep->seeds)
		return false;

	const struct fe_window *window = &sweep->windows.list[track->window - 1];
	const uint32_t op = fe_cut_op(found->point.first);
	const uint32_t last_op = fe_cut_op(window->last.point.first);

	if (track->passed_op < op || has_unselected(&sweep->plan, last_op + 1, op))
		return false;
	if (window->kind >= FE_WINDOW_RECOVERY)
		return track->recovery == span->trial.recovery;
	/* Only an unbroken run of failures carries a window over into another task. */
	return (window->kind == FE_WINDOW_CUT && found->number <= window->last.number + 1) ||
	       is_same_task(&sweep->labels, last_op, op);
}

static bool note_failure(struct fe_sweep *sweep, struct track *track, const struct fe_span *span,
			 struct fe_found found)
{
	struct fe_windows *windows = &sweep->windows;

	if (!continues(sweep, track, span, &found)) {
		const struct fe_window new = { .kind = kind_of(&sweep->table.rows.list[found.row]),
					       .first = found,
					       .accepted = true };

		if (!FE_APPEND(*windows, new))
			return false;
		track->window = windows->count;
	}

	struct fe_window *window = &windows->list[track->window - 1];

	window->last = found;
	if (found.number == window->first.number)
		window->last_second_row = found.row;
	window->failed++;
	window->accepted &= is_accepted(sweep, &found);
	*track = (struct track){ track->window, span->trial.recovery, FE_ANY };
	return true;
}

static void note_passes(const struct fe_sweep *sweep, struct track *track, uint64_t first,
			uint64_t last)
{
	if (!track->window || track->passed_op != FE_ANY || sweep->seeds)
		return;

	const uint32_t failed_op =
		fe_cut_op(sweep->windows.list[track->window - 1].last.point.first);

	if (fe_plan_op(&sweep->plan, last) > failed_op)
		track->passed_op = FE_MAX(fe_plan_op(&sweep->plan, first), failed_op + 1);
}

/* An operation that is unsafe outright needs no second window for its unstable cells. */
static struct track *track_of(const struct fe_sweep *sweep, struct track *tracks,
			      const struct fe_row *row, uint64_t number)
{
	const enum fe_window_kind kind = kind_of(row);
	struct track *outright =
		&tracks[kind == FE_WINDOW_UNSTABLE ? FE_WINDOW_CUT : FE_WINDOW_RECOVERY];

	if (row->failed && row->unstable && outright->window) {
		const struct fe_found *last = &sweep->windows.list[outright->window - 1].last;

		if (kind == FE_WINDOW_UNSTABLE
			    ? fe_cut_op(last->point.first) == fe_plan_op(&sweep->plan, number)
			    : last->number == number &&
				      fe_cut_op(last->point.second) == fe_cut_op(row->point.second))
			return outright;
	}
	return &tracks[kind_of(row)];
}

static bool follow_span(struct fe_sweep *sweep, const struct fe_span *span, struct track *tracks)
{
	const struct fe_row *rows = sweep->table.rows.list;
	const uint32_t end = span->row + span->trial.rows;
	bool fails = false;

	for (uint32_t row = span->row; row < end; row++)
		fails |= rows[row].failed;

	/* A span with no failure is taken in one step. */
	const uint32_t step = fails ? 1 : span->count;

	for (uint64_t number = span->first; number < (uint64_t)span->first + span->count;
	     number += step) {
		for (uint32_t row = span->row; row < end; row++) {
			struct track *track = track_of(sweep, tracks, &rows[row], number);

			if (!rows[row].failed)
				note_passes(sweep, track, number, number + step - 1);
			else if (!note_failure(sweep, track, span, fe_found_at(sweep, number, row)))
				return false;
		}
	}
	return true;
}

static void add_up(struct fe_totals_of_points *totals, const struct fe_table *table,
		   const struct fe_span *span)
{
	totals->cuts += span->count;
	totals->recoveries += span->trial.recovery ? span->count : 0;
	totals->recoveries_cut += span->trial.recovery_cut ? span->count : 0;
	totals->inferred_by_ubi += span->how == FE_INFERRED_BY_UBI ? span->count : 0;
	for (uint32_t i = 0; i < span->trial.rows; i++) {
		const struct fe_row *row = &table->rows.list[span->row + i];

		totals->points += span->count;
		totals->inferred += span->how || row->inferred ? span->count : 0;
		totals->inferred_by_ubi += row->by_kind ? span->count : 0;
		totals->twice += row->point.second != FE_NO_CUT ? span->count : 0;
		totals->decayed += row->decayed ? span->count : 0;
		totals->uncorrectable += row->uncorrectable && !row->failed ? span->count : 0;
		totals->seconds += span->how ? 0 : (double)row->seconds;
	}
}

static bool is_all_tried(const struct fe_table *table, uint64_t first, uint64_t end)
{
	return fe_table_gap(table, &first, end) == first;
}

static void check_ends(const struct fe_sweep *sweep, struct fe_window *window)
{
	const uint32_t *starts = sweep->plan.starts;
	const uint32_t first = fe_cut_op(window->first.point.first),
		       last = fe_cut_op(window->last.point.first);
	const uint32_t before = first ? first - 1 : 0,
		       after = (uint32_t)FE_MIN(last + 1, sweep->labels.ops.count - 1);

	window->first_is_known = starts[before + 1] > starts[before] &&
				 is_all_tried(&sweep->table, starts[before], window->first.number);
	window->last_is_known = starts[after + 1] > starts[after] &&
				is_all_tried(&sweep->table, window->last.number, starts[after + 1]);
}

bool fe_find_windows(struct fe_sweep *sweep)
{
	struct fe_windows *windows = &sweep->windows;
	struct track tracks[FE_WINDOW_KINDS] = { 0 };

	windows->count = 0;
	windows->totals = (struct fe_totals_of_points){ 0 };
	for (size_t i = 0; i < sweep->table.spans.count; i++) {
		add_up(&windows->totals, &sweep->table, &sweep->table.spans.list[i]);
		if (!follow_span(sweep, &sweep->table.spans.list[i], tracks))
			return false;
	}
	for (size_t i = 0; i < windows->count; i++) {
		struct fe_window *window = &windows->list[i];

		*(window->accepted ? &windows->totals.accepted : &windows->totals.failed) +=
			window->failed;
		if (!sweep->seeds)
			check_ends(sweep, window);
	}
	return true;
}
