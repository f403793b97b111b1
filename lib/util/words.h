/* Splits a verb or a rule at white space. */
#ifndef FE_WORDS_H
#define FE_WORDS_H

#include "util/util.h"

struct fe_words {
	char *list[32];
	size_t count;
	char buffer[1024];
};

int fe_words_split(struct fe_words *words, const char *text, struct flashemu_error *error);

/* Ends a "key=value" word after its key, and points `*value` at the rest. */
int fe_words_pair(char *word, const char **value, struct flashemu_error *error);

#endif
