/*
 * The arrays of rules and partitions are most of a spec. Touching all that memory would slow down
 * every start, so the entries past their counts are never set or copied.
 */
#include "spec/spec.h"

#include <stdlib.h>
#include <string.h>

#define FIXED_SIZE offsetof(struct fe_spec, rules)

struct fe_spec *fe_spec_new(void)
{
	struct fe_spec *spec = malloc(sizeof(*spec));

	if (spec)
		memset(spec, 0, FIXED_SIZE);
	return spec;
}

struct fe_spec *fe_spec_copy(const struct fe_spec *spec)
{
	struct fe_spec *copy = malloc(sizeof(*copy));

	if (!copy)
		return NULL;
	memcpy(copy, spec, FIXED_SIZE);
	memcpy(copy->rules, spec->rules, spec->rule_count * sizeof(*spec->rules));
	memcpy(copy->partitions, spec->partitions,
	       spec->partition_count * sizeof(*spec->partitions));
	return copy;
}
