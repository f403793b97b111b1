/* What the table of control verbs and their handlers share. */
#ifndef FE_VERBS_H
#define FE_VERBS_H

#include "chip/chip.h"
#include "util/words.h"
#include <stdio.h>

/* A handler reports into fe_array_error(). */
struct fe_verb_call {
	struct flashemu_chip *chip;
	const struct fe_verb_info *verb;
	const char *rest; /* the text after the verb's name */
	struct fe_words words;
	FILE *answer;
	struct flashemu_error *error;
};

/* Fails with the verb's usage line. */
int fe_verb_usage(const struct fe_verb_call *call, const char *problem);

/* damage.c */
int fe_verb_age(struct fe_verb_call *call);
int fe_verb_wear(struct fe_verb_call *call);
int fe_verb_disturb(struct fe_verb_call *call);
int fe_verb_flip(struct fe_verb_call *call);
int fe_verb_bad(struct fe_verb_call *call);
int fe_verb_stuck(struct fe_verb_call *call);
int fe_verb_over_program(struct fe_verb_call *call);

#endif
