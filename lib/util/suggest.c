#include "util/suggest.h"

#include "util/util.h"
#include <stdio.h>
#include <string.h>

#define LONGEST 63

/* Edits that turn one word into the other, where swapping two neighbours is one edit. */
static size_t distance(const char *a, const char *b)
{
	const size_t m = strnlen(a, LONGEST), n = strnlen(b, LONGEST);
	uint8_t cost[LONGEST + 1][LONGEST + 1] = { 0 };

	for (size_t i = 0; i <= m; i++) {
		for (size_t j = 0; j <= n; j++) {
			if (!i || !j) {
				cost[i][j] = (uint8_t)(i + j);
				continue;
			}

			int best = cost[i - 1][j - 1] + (fe_lower(a[i - 1]) != fe_lower(b[j - 1]));

			best = FE_MIN(best, FE_MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
			if (i > 1 && j > 1 && fe_lower(a[i - 1]) == fe_lower(b[j - 2]) &&
			    fe_lower(a[i - 2]) == fe_lower(b[j - 1]))
				best = FE_MIN(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = (uint8_t)best;
		}
	}
	return cost[m][n];
}

void fe_suggest(struct fe_suggestion *suggestion, const char *candidate)
{
	const size_t length = strlen(suggestion->word);
	size_t edits = distance(suggestion->word, candidate);

	/* A part of the candidate counts as close, however much it leaves out. */
	if (length >= 4 && edits > 2 && strcasestr(candidate, suggestion->word))
		edits = 2;
	if (suggestion->nearest[0] && edits >= suggestion->distance)
		return;

	suggestion->distance = edits;
	snprintf(suggestion->nearest, sizeof(suggestion->nearest), "%s", candidate);
	if (edits <= FE_MAX(2, length / 3) && edits < length)
		snprintf(suggestion->hint, sizeof(suggestion->hint), "; did you mean '%.63s'?",
			 candidate);
}
