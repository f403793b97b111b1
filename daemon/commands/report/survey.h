/*
 * Finds the state of each block, for `info --map` and `report`. It changes nothing, and takes time
 * in proportion to the blocks that have been used.
 *
 * Call these with the board's lock. A call that fails returns a negative status.
 */
#ifndef REPORT_SURVEY_H
#define REPORT_SURVEY_H

#include "internal/chip.h"

/* In rising order of concern, so that the worst of several blocks is the greatest. */
enum block_state {
	BLOCK_ERASED,
	BLOCK_PARTIAL,
	BLOCK_FULL,
	BLOCK_FACTORY_BAD,
	BLOCK_INTERRUPTED,
	BLOCK_MARKED_BAD, /* by software, although its cells are good */
	BLOCK_INJECTED_BAD,
	BLOCK_WORN_OUT,
	BLOCK_STATES,
};

struct surveyed_block {
	uint32_t number;
	enum block_state state;
	bool marked; /* a scan would find a bad block marker */
	struct fe_block_info info;
};

/* Returns 0 to go on, or a status with `error` filled in. */
typedef int survey_visitor(const struct surveyed_block *block, void *context,
			   struct flashemu_error *error);

/* Visits, in rising order, the blocks that may differ from a new, erased one. */
int survey_blocks(struct flashemu_chip *chip, survey_visitor *visit, void *context,
		  struct flashemu_error *error);

/* Copies the array's explanation of a negative `status` to `error`. Returns `status`. */
int survey_status(const struct flashemu_chip *chip, int status, struct flashemu_error *error);

#endif
