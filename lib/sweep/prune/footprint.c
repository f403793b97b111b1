#include "sweep/prune/footprint.h"

#include "array/inspect/inspect.h"
#include "array/physics/unstable.h"
#include "sweep/list.h"
#include "util/hash.h"
#include <math.h>

/*
 * A check that makes more queries than this is run at every point. That bounds the memory at 192
 * MiB.
 */
#define MAX_QUERIES (4u << 20)

/* In seconds: longer than any work takes, and short enough for fine bisection. */
#define WIDEST_MARGIN 1e9

/* The pace of reads is steady but for rounding, which stays far below this many seconds. */
#define PACE_SLACK 1e-6

/* A check that reads a large partition thus needs one entry for each block. */
static bool extend(struct fe_noted_query *run, const struct fe_query *query)
{
	const struct fe_query *first = &run->query;
	const double elapsed = query->stress - first->stress;

	if (query->kind != FE_QUERY_READ || first->kind != FE_QUERY_READ ||
	    query->block != first->block || query->page != first->page + run->more + 1 ||
	    query->column != first->column || query->length != first->length ||
	    (run->more && fabs(elapsed - (run->more + 1) * run->pace) > PACE_SLACK))
		return false;
	run->pace = run->more++ ? run->pace : elapsed;
	run->query.answer = fe_mix(first->answer, query->answer);
	return true;
}

static void note_query(struct fe_probe *probe, const struct fe_query *query)
{
	struct fe_footprint *footprint = (struct fe_footprint *)probe;
	const size_t count = footprint->count;

	if (query->kind == FE_QUERY_BLOCK && !query->length && count &&
	    footprint->queries[count - 1].query.kind == FE_QUERY_BLOCK &&
	    footprint->queries[count - 1].query.block == query->block)
		return;
	if (count > footprint->marked && extend(&footprint->queries[count - 1], query))
		return;
	/* Without memory the check just runs again. */
	if (query->kind == FE_QUERY_CHIP || footprint->count == MAX_QUERIES ||
	    !FE_RESERVE(footprint->queries, footprint->capacity, footprint->count + 1)) {
		footprint->usable = false;
		footprint->incomplete = true;
		return;
	}
	footprint->queries[footprint->count] =
		(struct fe_noted_query){ *query, .order = (uint32_t)footprint->count };
	footprint->count++;
}

struct scan {
	struct fe_footprint *footprint;
	struct fe_array *array;
};

/* Records a query only for a marked block. The walk itself is not one of the check's queries. */
static int scan_block(uint32_t block, void *context)
{
	const struct scan *scan = context;
	const size_t count = scan->footprint->count;

	fe_array_set_probe(scan->array, &scan->footprint->probe);

	const int marked = fe_array_is_marked(scan->array, block);

	fe_array_set_probe(scan->array, NULL);
	if (!marked)
		scan->footprint->count = count;
	return FE_MIN(marked, 0);
}

int fe_footprint_start(struct fe_footprint *footprint, struct fe_array *array, bool scan,
		       struct flashemu_error *error)
{
	footprint->probe = (struct fe_probe){ .note = note_query,
					      .earlier = WIDEST_MARGIN,
					      .later = WIDEST_MARGIN };
	footprint->usable = true;
	footprint->incomplete = false;
	footprint->start = fe_array_conditions(array);
	footprint->stress = footprint->start.stress;
	footprint->span = 0;
	footprint->count = footprint->change_count = 0;
	footprint->scanned = scan;
	footprint->marked = SIZE_MAX;
	if (scan && fe_array_each_block(array, scan_block, &(struct scan){ footprint, array })) {
		*error = *fe_array_error(array);
		return error->status;
	}
	footprint->marked = footprint->count;
	footprint->low = footprint->start.stress - WIDEST_MARGIN;
	footprint->high = footprint->start.stress + WIDEST_MARGIN;
	fe_array_set_probe(array, &footprint->probe);
	return 0;
}

void fe_footprint_resume(struct fe_footprint *footprint, struct fe_array *array)
{
	fe_array_set_probe(array, &footprint->probe);
}

static int by_block(const void *left, const void *right)
{
	const struct fe_noted_query *a = left, *b = right;

	if (a->query.block != b->query.block)
		return a->query.block < b->query.block ? -1 : 1;
	return (a->order > b->order) - (a->order < b->order);
}

static void narrow(struct fe_footprint *footprint, double low, double high)
{
	footprint->low = FE_MAX(footprint->low, low);
	footprint->high = FE_MIN(footprint->high, high);
}

void fe_footprint_finish(struct fe_footprint *footprint)
{
	const double stress = footprint->start.stress;

	narrow(footprint, stress - footprint->probe.earlier, stress + footprint->probe.later);

	/* qsort() takes a copy, which a long read in rising order can do without. */
	size_t sorted = 1;

	while (sorted < footprint->count &&
	       by_block(&footprint->queries[sorted - 1], &footprint->queries[sorted]) < 0)
		sorted++;
	if (sorted < footprint->count)
		qsort(footprint->queries, footprint->count, sizeof(*footprint->queries), by_block);
	footprint->change_count = 0;
}

void fe_footprint_note_change(struct fe_footprint *footprint, const struct fe_part *part)
{
	const size_t count = footprint->change_count;

	if (part->kind == FE_PART_SHARED || part->kind == FE_PART_OTP)
		footprint->usable = false;
	if (!footprint->usable || part->kind == FE_PART_COUNTERS ||
	    (count && footprint->changes[count - 1].first <= part->blocks.first &&
	     footprint->changes[count - 1].last >= part->blocks.last))
		return;

	footprint->usable = FE_RESERVE(footprint->changes, footprint->change_capacity,
				       footprint->change_count + 1);
	if (footprint->usable)
		footprint->changes[footprint->change_count++] = part->blocks;
}

/* ---- Comparing with another state ---- */

struct comparison {
	const struct fe_footprint *footprint;
	struct fe_array *array;
	uint8_t *page;
	double stress; /* at which the check would start */
};

static size_t first_query(const struct fe_footprint *footprint, uint32_t block)
{
	size_t low = 0, high = footprint->count;

	while (low < high) {
		const size_t middle = low + (high - low) / 2;

		if (footprint->queries[middle].query.block < block)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* This and the next give 1 if the answers are the same, 0 if not, or a status. */
static int compare_answer(const struct comparison *comparison, const struct fe_noted_query *noted)
{
	const double delay = noted->query.stress - comparison->footprint->start.stress;
	struct fe_query query = noted->query;
	uint64_t answers = 0, answer;

	if (query.kind == FE_QUERY_BLOCK)
		return 0;
	for (uint32_t i = 0; i <= noted->more; i++, query.page++) {
		query.stress = comparison->stress + delay + i * noted->pace;

		const int status =
			fe_array_ask(comparison->array, &query, comparison->page, &answer);

		if (status)
			return status;
		answers = i ? fe_mix(answers, answer) : answer;
	}
	return answers == query.answer;
}

static int compare_block(const struct comparison *comparison, uint32_t block)
{
	const struct fe_footprint *footprint = comparison->footprint;
	const struct fe_noted_query *queries = footprint->queries;
	const size_t first = first_query(footprint, block), end = first_query(footprint, block + 1);
	const struct fe_noted_query unmarked = { .query = { FE_QUERY_MARKER, block,
							    .stress = footprint->start.stress } };
	int same = 1;

	if (footprint->scanned && (first == end || queries[first].order >= footprint->marked))
		same = compare_answer(comparison, &unmarked);
	for (size_t i = first; same == 1 && i < end; i++) {
		same = compare_answer(comparison, &queries[i]);
		if (queries[i].query.kind == FE_QUERY_ERASE)
			break;
	}
	return same;
}

static int by_first(const void *left, const void *right)
{
	const struct fe_range *a = left, *b = right;

	return (a->first > b->first) - (a->first < b->first);
}

/* Compares each block only once, since reading a block changes it. */
static int compare_changes(struct fe_footprint *footprint, const struct comparison *comparison)
{
	uint32_t block = 0;
	int same = 1;

	if (footprint->change_count > 1)
		qsort(footprint->changes, footprint->change_count, sizeof(*footprint->changes),
		      by_first);
	for (size_t i = 0; i < footprint->change_count; i++) {
		const struct fe_range *range = &footprint->changes[i];

		for (block = FE_MAX(block, range->first); same == 1 && block <= range->last;
		     block++)
			same = compare_block(comparison, block);
	}
	footprint->change_count = 0;
	return same;
}

static bool is_in_time(const struct fe_footprint *footprint, double stress)
{
	return stress >= footprint->low && stress + footprint->span <= footprint->high;
}

/* The probe is there only to narrow the margins. */
static void ignore(struct fe_probe *probe, const struct fe_query *query)
{
	(void)probe, (void)query;
}

struct fe_probe fe_footprint_margins(const struct fe_footprint *footprint)
{
	return (struct fe_probe){ .note = ignore,
				  .earlier = FE_MAX(footprint->stress - footprint->low, 0),
				  .later = FE_MAX(footprint->high - footprint->stress, 0) };
}

void fe_footprint_narrow(struct fe_footprint *footprint, const struct fe_probe *margins)
{
	narrow(footprint, footprint->stress - margins->earlier, footprint->stress + margins->later);
}

static int compare(struct fe_footprint *footprint, struct fe_array *array, uint8_t *page)
{
	const struct fe_conditions now = fe_array_conditions(array);

	if (now.others != footprint->start.others || !is_in_time(footprint, now.stress))
		return 0;
	footprint->stress = now.stress;

	struct fe_probe margins = fe_footprint_margins(footprint);

	fe_array_set_probe(array, &margins);
	fe_array_set_unstable(array, FE_UNSTABLE_HELD);

	const int same = compare_changes(
		footprint, &(struct comparison){ footprint, array, page, now.stress });

	fe_array_set_probe(array, NULL);
	fe_footprint_narrow(footprint, &margins);
	return same == 1 ? is_in_time(footprint, now.stress) && !fe_array_unstable(array)->touched
			 : same;
}

int fe_footprint_holds(struct fe_footprint *footprint, struct fe_array *array, uint8_t *page,
		       struct flashemu_error *error)
{
	if (!footprint->usable)
		return 0;

	int result = fe_array_reload(array);

	if (!result)
		result = compare(footprint, array, page);
	if (result < 0)
		*error = *fe_array_error(array);
	footprint->usable = result == 1;
	return result;
}

bool fe_footprint_has_block(const struct fe_footprint *footprint, uint32_t block)
{
	for (size_t i = first_query(footprint, block);
	     i < footprint->count && footprint->queries[i].query.block == block; i++)
		if (footprint->queries[i].query.kind == FE_QUERY_READ ||
		    footprint->queries[i].query.kind >= FE_QUERY_ERASE)
			return true;
	return false;
}

/* ---- Second checks ---- */

void fe_footprint_merge(struct fe_footprint *footprint, const struct fe_footprint *second,
			bool is_new)
{
	const double delay = second->stress - footprint->start.stress;

	narrow(footprint, second->low - delay, second->high - delay);
	footprint->span = FE_MAX(footprint->span, delay);
	if (!second->usable || !is_in_time(footprint, footprint->start.stress))
		footprint->usable = false;
	if (!footprint->usable || !is_new)
		return;

	/*
	 * A second check sees the read disturb of only some of the first check's reads, so neither
	 * check's reads can be repeated alone. From now on, any change to a block that either has
	 * read counts as a difference.
	 */
	const size_t count = footprint->count;

	footprint->count = 0;
	for (size_t i = 0; i < count; i++) {
		struct fe_noted_query noted = footprint->queries[i];
		const struct fe_noted_query *last =
			&footprint->queries[FE_MAX(footprint->count, 1) - 1];

		if (noted.order >= footprint->marked)
			noted.query.kind = FE_QUERY_BLOCK;
		if (!footprint->count || last->query.kind != FE_QUERY_BLOCK ||
		    last->query.block != noted.query.block)
			footprint->queries[footprint->count++] = noted;
	}
	for (size_t i = 0; i < second->count; i++)
		if (second->queries[i].order >= second->marked)
			note_query(&footprint->probe,
				   &(struct fe_query){ .kind = FE_QUERY_BLOCK,
						       .block = second->queries[i].query.block });
	fe_footprint_finish(footprint);
}

void fe_footprint_free(struct fe_footprint *footprint)
{
	free(footprint->queries);
	free(footprint->changes);
	*footprint = (struct fe_footprint){ 0 };
}
