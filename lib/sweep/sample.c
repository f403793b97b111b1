/* Trying only some of the cuts: a sample, or a shard. */
#include "sweep/points.h"

#include "util/hash.h"
#include <stdlib.h>
#include <string.h>

/* A sample takes all of one rank before any of the next. */
enum rank {
	RANK_ENDS,	   /* one cut in the first operation and one in the last */
	RANK_ERASE,	   /* one in each erase */
	RANK_BESIDE_ERASE, /* one in the operation on either side of it */
	RANK_ENDS_REST,
	RANK_ERASE_REST, /* the other cuts in each erase and in its neighbours */
	RANK_OTHER,
};

struct draw {
	const struct fe_record *record;
	uint64_t key;
};

static enum rank rank(const struct fe_record *record, uint64_t cut)
{
	const uint64_t op = fe_cut_op(cut);
	const bool midway = cut % FE_PHASES == FE_PHASE_MIDWAY;

	if (op == 0 || op == record->count - 1)
		return midway ? RANK_ENDS : RANK_ENDS_REST;
	if (record->ops[op].erase)
		return midway ? RANK_ERASE : RANK_ERASE_REST;
	if (record->ops[op - 1].erase || record->ops[op + 1].erase)
		return midway ? RANK_BESIDE_ERASE : RANK_ERASE_REST;
	return RANK_OTHER;
}

static int compare(uint64_t a, uint64_t b)
{
	return (a > b) - (a < b);
}

static int by_number(const void *a, const void *b)
{
	return compare(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* No two cuts have the same hash, so the order does not depend on how qsort() works. */
static int by_merit(const void *left, const void *right, void *context)
{
	const struct draw *draw = context;
	const uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
	const int order = compare(rank(draw->record, a), rank(draw->record, b));

	return order ? order : compare(fe_mix(draw->key, a), fe_mix(draw->key, b));
}

void fe_cuts_sample(struct fe_cuts *cuts, const struct fe_record *record, uint64_t size,
		    uint64_t seed)
{
	struct draw draw = { record, fe_hash(seed, FE_FOR_SWEEP, 0, 0) };

	if (size >= cuts->count)
		return;
	qsort_r(cuts->list, cuts->count, sizeof(*cuts->list), by_merit, &draw);
	cuts->count = (size_t)size;
	qsort(cuts->list, cuts->count, sizeof(*cuts->list), by_number);
}

/* Shards are runs of neighbours, so that a window is split only where two of them meet. */
void fe_cuts_shard(struct fe_cuts *cuts, uint64_t shard, uint64_t shards)
{
	const size_t first = (size_t)DIV_ROUND_UP(cuts->count * (shard - 1), shards);
	const size_t end = (size_t)DIV_ROUND_UP(cuts->count * shard, shards);

	cuts->count = end - first;
	if (cuts->count)
		memmove(cuts->list, cuts->list + first, cuts->count * sizeof(*cuts->list));
}
