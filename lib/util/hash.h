/*
 * Random choices. There is no generator with a state: each choice is a hash of the seed, a purpose
 * and an address. So it does not depend on the choices before it, and can be made again instead of
 * being stored.
 */
#ifndef FE_HASH_H
#define FE_HASH_H

#include <stdint.h>

/* What a choice is for. Existing images depend on these values, so add new ones only at the end. */
enum fe_purpose {
	FE_FOR_FACTORY_BAD = 1,
	FE_FOR_FACTORY_COUNT,
	FE_FOR_DEFECT,
	FE_FOR_RETENTION,
	FE_FOR_READ_DISTURB,
	FE_FOR_PROGRAM_DISTURB,
	FE_FOR_OVER_PROGRAM,
	FE_FOR_ENDURANCE,
	FE_FOR_FLIP,
	FE_FOR_RULE,
	FE_FOR_PROGRESS,
	FE_FOR_TEAR,
	FE_FOR_UNSTABLE,
	FE_FOR_WEAK,
	FE_FOR_PAIRED_PAGE,
	FE_FOR_UNIQUE_ID,
	FE_FOR_SWEEP,
};

/* Folds `value` into `hash`, with SplitMix64's constants. */
static inline uint64_t fe_mix(uint64_t hash, uint64_t value)
{
	uint64_t x = hash + (value + 1) * 0x9e3779b97f4a7c15u;

	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9u;
	x = (x ^ x >> 27) * 0x94d049bb133111ebu;
	return x ^ x >> 31;
}

static inline uint64_t fe_hash(uint64_t seed, enum fe_purpose purpose, uint64_t address,
			       uint64_t count)
{
	return fe_mix(fe_mix(fe_mix(fe_mix(0, seed), purpose), address), count);
}

/* A hash as a number strictly between 0 and 1. */
static inline double fe_uniform(uint64_t hash)
{
	return ((double)(int64_t)(hash >> 12) + 0.5) * 0x1p-52;
}

/* A keyed shuffle of 0..size-1 that needs no table: the value at `index`, and its inverse. */
uint32_t fe_shuffle(uint64_t key, uint32_t size, uint32_t index);
uint32_t fe_unshuffle(uint64_t key, uint32_t size, uint32_t value);

#endif
