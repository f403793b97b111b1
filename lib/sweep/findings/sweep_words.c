/* A whole sweep in words: its total, what it has shown, and what it has left out. */
#include "sweep/findings/wording.h"

#include <inttypes.h>

static struct fe_label describe_extent(const struct fe_sweep *sweep)
{
	const struct flashemu_sweep_options *options = &sweep->options;
	const struct fe_totals_of_points *totals = &sweep->windows.totals;
	struct fe_label extent = { "" };

	if (options->points && options->points < sweep->plan.count)
		fe_label_append(&extent, "; ",
				fe_label("sampled from %" PRIu64, sweep->plan.count).text);
	if (options->shards > 1)
		fe_label_append(
			&extent, "; ",
			fe_label("shard %" PRIu32 " of %" PRIu32, options->shard, options->shards)
				.text);
	if (totals->accepted)
		fe_label_append(&extent, "; ",
				fe_label("%" PRIu64 " accepted", totals->accepted).text);
	if (totals->twice || options->depth == 2)
		fe_label_append(&extent, "; ",
				fe_label("%" PRIu64 " with a second cut", totals->twice).text);
	if (options->prune)
		fe_label_append(&extent, "; ",
				fe_label("%" PRIu64 " run, %" PRIu64 " inferred",
					 totals->points - totals->inferred, totals->inferred)
					.text);
	if (totals->cuts < sweep->wanted)
		fe_label_append(&extent, "; ",
				fe_label("%s with %" PRIu64 " to go",
					 options->budget > 0 && !sweep->stopped ? "out of time"
										: "interrupted",
					 sweep->wanted - totals->cuts)
					.text);
	return extent;
}

struct fe_label fe_sweep_total(const struct fe_sweep *sweep)
{
	const struct fe_totals_of_points *totals = &sweep->windows.totals;
	const struct fe_label extent = describe_extent(sweep);
	struct fe_label text =
		fe_label("%" PRIu64 " of %s %s",
			 totals->failed ? totals->failed : totals->points - totals->accepted,
			 fe_counted(totals->points, fe_sweep_noun(sweep)).text,
			 totals->failed ? "failed" : "passed");
	uint64_t windows = 0;

	for (size_t i = 0; i < sweep->windows.count; i++)
		windows += !sweep->windows.list[i].accepted;
	if (windows && !sweep->seeds)
		fe_label_append(&text, ", in ", fe_counted(windows, "window").text);
	return *extent.text ? fe_label("%s (%s)", text.text, extent.text) : text;
}

/* ---- Notes ---- */

struct notes {
	const struct fe_sweep *sweep;
	fe_note_hook *hook;
	void *context;
};

static void note(const struct notes *notes, const char *kind, struct fe_label text)
{
	notes->hook(kind, text.text, notes->context);
}

static bool has_unstable_cells(const struct fe_sweep *sweep)
{
	for (size_t i = 0; i < sweep->labels.classes.count; i++)
		if (!sweep->board.specs[sweep->labels.classes.list[i].chip]
			     ->power_cut.unstable_bits)
			return false;
	return true;
}

static void note_shown(const struct notes *notes)
{
	const struct fe_sweep *sweep = notes->sweep;
	const struct fe_totals_of_points *totals = &sweep->windows.totals;

	if (!sweep->seeds && totals->cuts == sweep->plan.count && !sweep->only.count &&
	    !sweep->options.point)
		note(notes, "shown",
		     fe_label("every cut, in every shape of tear%s",
			      !has_unstable_cells(sweep) ? ""
			      : totals->decayed ? ", with unstable cells both good and failed"
						: "; the check read no unstable cell"));
	if (!sweep->seeds && !totals->recoveries)
		note(notes, "shown",
		     fe_label("the check writes nothing, so it has no recovery to cut"));
	else if (!sweep->seeds && !sweep->recoveries_left)
		note(notes, "shown",
		     fe_label("%s recovery was cut too",
			      sweep->options.depth == 2 ? "every" : "every distinct"));
	if (sweep->control == FE_CONTROL_NOTICES)
		note(notes, "shown", fe_label("the check fails on damaged flash"));
	if (sweep->control == FE_CONTROL_LOADER_NOTICES)
		note(notes, "shown",
		     fe_label("U-Boot fails on damaged flash; the check after it reads no flash"));
}

static void note_left_out(const struct notes *notes)
{
	const struct fe_sweep *sweep = notes->sweep;
	const struct fe_totals_of_points *totals = &sweep->windows.totals;
	struct fe_label only = { "" };

	for (size_t i = 0; i < sweep->only.count; i++)
		fe_label_append(&only, " or ", sweep->only.list[i].text);
	if (*only.text)
		note(notes, "left out", fe_label("the cuts that do not match %s", only.text));
	if (sweep->options.point)
		note(notes, "left out", fe_label("every other cut"));
	if (totals->cuts < sweep->plan.count)
		note(notes, "left out",
		     fe_label("%" PRIu64 " of the work's %" PRIu64 " cuts",
			      sweep->plan.count - totals->cuts, sweep->plan.count));
	if (sweep->recoveries_left && !sweep->options.point)
		note(notes, "left out",
		     fe_label("%s of the check's recovery%s",
			      sweep->options.depth == 1 ? "all cuts" : "some cuts",
			      sweep->options.depth == 1 ? ", and the boot after it" : ""));
	if (!has_unstable_cells(sweep))
		note(notes, "left out",
		     fe_label("unstable cells, since power_cut.unstable_bits is false"));
	if (sweep->labels.writes_otp)
		note(notes, "left out", fe_label("cuts of the work's writes to OTP"));
}

void fe_sweep_notes(const struct fe_sweep *sweep, fe_note_hook *hook, void *context)
{
	const struct notes notes = { sweep, hook, context };
	const uint64_t by_ubi = sweep->windows.totals.inferred_by_ubi;

	if (*sweep->distrust.text)
		note(&notes, "warning",
		     fe_label("pruning was given up, because %s; does the check depend on more "
			      "than the flash?",
			      sweep->distrust.text));
	for (size_t i = 0; sweep->windows.totals.points && i < sweep->accept.count; i++)
		if (!sweep->accept.list[i].matched)
			note(&notes, "warning",
			     fe_label("%saccept %s matches no failure", sweep->host.dashes,
				      sweep->accept.list[i].text));
	if (sweep->misuses)
		note(&notes, sweep->options.strict ? "failed" : "warning",
		     fe_label("%s of the flash by the work",
			      fe_counted(sweep->misuses, "misuse").text));
	if (!sweep->windows.totals.points)
		return;
	if (fe_sweep_verdict(sweep) == FE_SAFE)
		note_shown(&notes);
	if (by_ubi)
		note(&notes, "assumed",
		     fe_label("%" PRIu64
			      " cuts in UBI's blocks are like those of their kind that were run",
			      by_ubi));
	note_left_out(&notes);
}

/* ---- Groups and stretches ---- */

static size_t key_of(const struct fe_row *row)
{
	return 2 * (size_t)row->line + row->failed;
}

/* Lines that hold an address or a count are each rare, and must not crowd out the others. */
static void add_to_groups(struct fe_groups *groups, struct fe_group group)
{
	size_t smallest = 0;

	for (size_t i = 0; i < groups->count; i++)
		if (groups->list[i].points <= groups->list[smallest].points)
			smallest = i;
	if (groups->count == FE_MAX_GROUPS) {
		groups->others += FE_MIN(group.points, groups->list[smallest].points);
		if (group.points <= groups->list[smallest].points)
			return;
		memmove(&groups->list[smallest], &groups->list[smallest + 1],
			(--groups->count - smallest) * sizeof(group));
	}
	groups->list[groups->count++] = group;
}

struct fe_groups fe_sweep_groups(const struct fe_sweep *sweep)
{
	const struct fe_table *table = &sweep->table;
	uint64_t *points = calloc(2 * (sweep->texts.count + 1), sizeof(*points));
	struct fe_groups groups = { 0 };
	bool any = false;

	/* The first pass counts, and the second finds the order. */
	for (size_t i = 0; points && i < 2 * table->spans.count; i++) {
		const struct fe_span *span =
			&table->spans.list[i < table->spans.count ? i : i - table->spans.count];

		for (const struct fe_row *row = &table->rows.list[span->row];
		     row < &table->rows.list[span->row + span->trial.rows]; row++) {
			any |= row->line;
			if (i < table->spans.count) {
				points[key_of(row)] += span->count;
			} else if (points[key_of(row)]) {
				add_to_groups(&groups, (struct fe_group){
							       fe_text_at(&sweep->texts, row->line),
							       row->failed, points[key_of(row)] });
				points[key_of(row)] = 0;
			}
		}
	}
	free(points);
	return any ? groups : (struct fe_groups){ 0 };
}

/* Narrows the stretch to the cuts that were tried, and adds them up. */
static void measure(struct fe_sweep *sweep, struct fe_stretch *stretch)
{
	const struct fe_table *table = &sweep->table;
	struct fe_found first = { 0 }, last = { 0 };

	stretch->points = 0;
	stretch->seconds = 0;
	for (size_t i = fe_table_seek(table, stretch->first);
	     i < table->spans.count && table->spans.list[i].first < stretch->end; i++) {
		const struct fe_span *span = &table->spans.list[i];
		const uint64_t from = FE_MAX(span->first, stretch->first),
			       to = FE_MIN((uint64_t)span->first + span->count, stretch->end);

		if (from >= to || !span->trial.rows)
			continue;
		if (!stretch->points)
			first = fe_found_at(sweep, from, span->row);
		last = fe_found_at(sweep, to - 1, span->row);
		stretch->points += (to - from) * span->trial.rows;
		for (uint32_t row = 0; span->how == FE_RAN && row < span->trial.rows; row++)
			stretch->seconds += (double)table->rows.list[span->row + row].seconds;
	}
	if (stretch->points)
		stretch->title = fe_label("safe from %s %s to %s: %s", fe_sweep_noun(sweep),
					  fe_found_name(sweep, first.point).text,
					  fe_found_name(sweep, last.point).text,
					  fe_counted(stretch->points, fe_sweep_noun(sweep)).text);
}

bool fe_next_stretch(struct fe_sweep *sweep, struct fe_stretch *stretch)
{
	const struct fe_windows *windows = &sweep->windows;

	while (stretch->end != UINT64_MAX) {
		stretch->first = stretch->end;
		for (; stretch->next_window < windows->count &&
		       windows->list[stretch->next_window].first.number <= stretch->first;
		     stretch->next_window++)
			stretch->first =
				FE_MAX(stretch->first,
				       windows->list[stretch->next_window].last.number + 1);
		stretch->end = stretch->next_window < windows->count
				       ? windows->list[stretch->next_window].first.number
				       : UINT64_MAX;
		measure(sweep, stretch);
		if (stretch->points)
			return true;
	}
	return false;
}
