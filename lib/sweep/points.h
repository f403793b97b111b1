/*
 * Where the power is cut. A cut is the number operation * FE_PHASES + phase, where the operation is
 * an index into a record. So later cuts are higher. A point is a cut in the work, and perhaps one
 * more in the check that follows it.
 */
#ifndef FE_SWEEP_POINTS_H
#define FE_SWEEP_POINTS_H

#include "sweep/record.h"

enum fe_phase {
	FE_PHASE_BEFORE,
	FE_PHASE_EARLY,
	FE_PHASE_MIDWAY,
	FE_PHASE_LATE,
	FE_PHASES,
};

/* As a point's first cut it means the uncut work; as its second, that the check is not cut. */
#define FE_NO_CUT UINT64_MAX

struct fe_point {
	uint64_t first, second;
};

/* An index into the record. Users count operations from 1. */
static inline uint64_t fe_cut_op(uint64_t cut)
{
	return cut / FE_PHASES;
}

/* How far the operation has come, from 0 to 1. */
double fe_cut_progress(uint64_t cut);

/* ---- Words ---- */

struct fe_label {
	char text[400];
};

/* Formats a label, and truncates what does not fit. */
struct fe_label fe_label(const char *format, ...) FE_PRINTF(1, 2);

/* As "5:early", "5:early+2:late" or "uncut"; the parser takes the first two forms. */
struct fe_label fe_point_name(struct fe_point point);
int fe_point_parse(const char *text, const char *option, struct fe_point *point,
		   struct flashemu_error *error);

/* As "the program of block 4 page 3", and the same with "early in" before it. */
struct fe_label fe_op_describe(const struct fe_worker_board *board, const struct fe_record_op *op);
struct fe_label fe_cut_describe(const struct fe_worker_board *board, const struct fe_record_op *op,
				uint64_t cut);

/* ---- Choosing ---- */

/* What the user has asked for. */
struct fe_choice {
	uint64_t sample;      /* how many cuts to try in the work, and in each check; 0 for all */
	struct fe_point only; /* each is FE_NO_CUT unless just that cut is wanted */
	bool every_page;      /* of a long NOR write */
	bool twice;	      /* cut the check too */
	bool prune;
};

/* Zeroed, it is empty. */
struct fe_cuts {
	uint64_t *list; /* rising; for free() */
	size_t count, capacity;
	uint64_t total; /* before sampling and sharding */
};

/* The cuts to try in the record of the work, or with `second` in that of a check. */
int fe_cuts_choose(struct fe_cuts *cuts, const struct fe_record *record,
		   const struct fe_choice *choice, bool second, uint64_t seed,
		   struct flashemu_error *error);

/* sample.c */
void fe_cuts_sample(struct fe_cuts *cuts, const struct fe_record *record, uint64_t size,
		    uint64_t seed);
/* Keeps the `shard`-th, from 1, of `shards` equal parts. */
void fe_cuts_shard(struct fe_cuts *cuts, uint64_t shard, uint64_t shards);

#endif
