/*
 * "Did you mean": finds the known word nearest to a mistyped one. The caller offers the candidates
 * one by one, so they can come from any kind of table.
 */
#ifndef FE_SUGGEST_H
#define FE_SUGGEST_H

#include <stddef.h>

/* Start as { .word = mistyped }, then offer every candidate. */
struct fe_suggestion {
	const char *word;
	char nearest[64]; /* the nearest candidate, even if it is not close */
	size_t distance;
	char hint[96]; /* "; did you mean 'x'?" if the nearest is close, else empty */
};

void fe_suggest(struct fe_suggestion *suggestion, const char *candidate);

#endif
