/* Merges each chip's mentions. Two mentions are taken to be of one chip unless they conflict. */
#ifndef DESCRIBE_MERGE_H
#define DESCRIBE_MERGE_H

#include "commands/describe/evidence.h"

/* Merges only what one source has said more than once, as in a log of several boots. */
void merge_repeats(struct evidence *evidence);

/* Merges everything, and leaves the chips in Linux's order. */
void merge_mentions(struct evidence *evidence);

/* Sorts the chips by their `order`. */
void sort_chips(struct evidence *evidence);

#endif
