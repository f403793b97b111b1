#include "runners/layer.h"
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#define MAX_PROBES 64

uint64_t sought_key(const char *path, bool listing)
{
	return XXH3_64bits_withSeed(path, strlen(path), listing) | 1ULL << 63;
}

void sought_add(struct sought_paths *sought, uint64_t key)
{
	for (uint64_t i = 0; i < MAX_PROBES; i++) {
		uint64_t found = 0;

		if (atomic_compare_exchange_strong(
			    &sought->keys[(key + i) % ARRAY_SIZE(sought->keys)], &found, key) ||
		    found == key)
			return;
	}
}

void sought_add_path(struct sought_paths *sought, const char *path)
{
	char real[PATH_MAX];

	sought_add(sought, sought_key(path, false));
	if (realpath(path, real))
		sought_add(sought, sought_key(real, false));
	else if (realpath(path_parent(path).text, real))
		sought_add(sought, sought_key(path_of("%s/%s", real, basename(path)).text, false));
}

/* Where the table is full, the key may have been left out, so it counts as there. */
bool sought_has(const struct sought_paths *sought, uint64_t key)
{
	for (uint64_t i = 0; i < MAX_PROBES; i++) {
		const uint64_t found = sought->keys[(key + i) % ARRAY_SIZE(sought->keys)];

		if (!found || found == key)
			return found;
	}
	return true;
}
