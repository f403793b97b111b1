/* Growing an array on the heap. */
#ifndef FE_SWEEP_LIST_H
#define FE_SWEEP_LIST_H

#include <stdlib.h>

/*
 * Returns `items`, perhaps moved, with room for `needed`. Without memory it returns NULL, and
 * `items` stays valid.
 */
static inline void *fe_reserve(void *items, size_t *capacity, size_t needed, size_t size)
{
	if (items && needed <= *capacity)
		return items;

	const size_t larger = needed + needed / 2 + 16;
	void *moved = reallocarray(items, larger, size);

	if (moved)
		*capacity = larger;
	return moved;
}

#endif
