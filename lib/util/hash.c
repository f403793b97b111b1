#include "util/hash.h"

#include <stdbool.h>

#define ROUNDS 6

/*
 * A Feistel network permutes the smallest range of an even number of bits that holds `size`.
 * Applying it again until the value is back in range permutes 0..size-1.
 */
static uint32_t permute(uint64_t key, uint32_t size, uint64_t value, bool back)
{
	unsigned int half = 2;

	while (UINT64_C(1) << 2 * half < size)
		half++;

	const uint64_t mask = (UINT64_C(1) << half) - 1;

	do {
		uint64_t halves[2] = { value & mask, value >> half };

		for (unsigned int i = 0; i < ROUNDS; i++) {
			const uint64_t round = back ? ROUNDS - 1 - i : i;

			halves[round & 1] ^= fe_mix(key, round << 32 | halves[~round & 1]) & mask;
		}
		value = halves[1] << half | halves[0];
	} while (value >= size);
	return (uint32_t)value;
}

uint32_t fe_shuffle(uint64_t key, uint32_t size, uint32_t index)
{
	return permute(key, size, index, false);
}

uint32_t fe_unshuffle(uint64_t key, uint32_t size, uint32_t value)
{
	return permute(key, size, value, true);
}
