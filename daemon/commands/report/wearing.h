/*
 * The good blocks that are past their rated cycles and have the fewest erases left. Each block's
 * endurance comes from the seed, so the emulator knows this in advance.
 */
#ifndef REPORT_WEARING_H
#define REPORT_WEARING_H

#include "commands/report/survey.h"

#define WEARING_LISTED 5

struct wearing {
	struct flashemu_chip *chip;
	uint32_t count;
	struct wearing_block {
		uint32_t number;
		uint64_t erases_left;
	} blocks[WEARING_LISTED]; /* the fewest first */
};

/* Call it with the board's lock. Returns 0 or a status. */
int wearing_find(struct flashemu_chip *chip, struct wearing *wearing, struct flashemu_error *error);

#endif
