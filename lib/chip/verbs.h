/*
 * Control verbs, such as "age 5y temp=70". The text is parsed once, with no chip at hand, into a
 * struct fe_verb. Its flags tell the caller how to treat it, and it can then run on any chip.
 *
 * A call that fails gives a negative status. Any thread may parse; running needs the chip to
 * itself.
 */
#ifndef FE_VERBS_H
#define FE_VERBS_H

#include "chip/chip.h"
#include "util/words.h"
#include <stdio.h>

/* For help texts and completion. */
struct fe_verb_info {
	const char *name;
	const char *usage;
	const char *help;
};

/* NULL past the last. */
const struct fe_verb_info *fe_verb(size_t index);

enum fe_verb_flag {
	FE_VERB_VOLATILE = 1,	/* its effect ends when the chip is closed */
	FE_VERB_CUTS_POWER = 2, /* call fe_array_interrupt() before running it */
	FE_VERB_EVERY_CHIP = 4, /* it applies to all the chips of a board, as power does */
	FE_VERB_LOOKS_ONLY = 8, /* it works on a read-only image */
};

/* Points into itself and into the text, so it must not be copied or outlive the text. */
struct fe_verb {
	const struct fe_verb_info *info;
	unsigned int flags;
	const struct fe_verb_action *action;
	const char *rest; /* the text after the verb's name */
	struct fe_words words;
};

/* Finds the verb. Its arguments are checked when it runs, since their limits are the chip's. */
int fe_verb_parse(struct fe_verb *verb, const char *text, struct flashemu_error *error);

/*
 * Checks, without changing anything, for the failures that can differ from chip to chip. Prepare
 * every chip before running a verb on several, so that it runs on all or on none.
 */
int fe_verb_prepare(const struct fe_verb *verb, struct flashemu_chip *chip);

/* Prints the answer, if the verb has one. fe_array_error() explains a failure. */
int fe_verb_run(const struct fe_verb *verb, struct flashemu_chip *chip, FILE *answer);

#endif
