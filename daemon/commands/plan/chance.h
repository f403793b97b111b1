/*
 * The chance that factory bad blocks, placed at random, overflow partitions. A chip has a fixed
 * number of them, so partitions are not independent, and the distribution is hypergeometric. This
 * is pure arithmetic, which any thread may call.
 */
#ifndef PLAN_CHANCE_H
#define PLAN_CHANCE_H

#include "internal/base.h"

/* Exactly `bad` of the blocks from 1 to `blocks` - 1 are bad, and any choice is as likely. */
struct chance_chip {
	uint32_t blocks, bad;
};

/* A run of blocks on the chip, which overflows when more than `spare` of them are bad. */
struct chance_run {
	uint32_t first, blocks;
	int64_t spare;
};

/* Returns the chance that one run overflows: the tail of the hypergeometric distribution. */
double chance_of_overflow(struct chance_chip chip, struct chance_run run);

struct chance {
	double value;
	bool exact; /* false for an upper bound, when runs at risk overlap and do not nest */
};

/*
 * The chance that any run overflows, by the multivariate hypergeometric distribution. Returns false
 * if out of memory.
 */
bool chance_of_any_overflow(struct chance_chip chip, const struct chance_run *runs, size_t count,
			    struct chance *chance);

#endif
