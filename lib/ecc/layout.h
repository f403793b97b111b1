/* Which OOB bytes hold parity, and which are free for a filesystem. */
#ifndef FE_LAYOUT_H
#define FE_LAYOUT_H

#include "ecc/ecc.h"

/* A segment's share of the OOB under on-die ECC: MX35UF2GE4AC, Table 14. */
#define FE_ON_DIE_META_OFFSET	4 /* M1; the unprotected M2 comes before it */
#define FE_ON_DIE_META_BYTES	4
#define FE_ON_DIE_PARITY_OFFSET 8
#define FE_ON_DIE_PARITY_BYTES	8

struct fe_layout {
	struct fe_oob_ranges parity; /* step after step, spec->ecc.bytes for each */
	struct fe_oob_ranges free;
	uint32_t steps;
	uint32_t share; /* a step's equal part of the OOB */
	bool covers_marker;
	struct fe_oob_range *storage;
};

/* False without memory. */
bool fe_layout_init(struct fe_layout *layout, const struct fe_spec *spec);
void fe_layout_release(struct fe_layout *layout);

#endif
