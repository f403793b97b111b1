/*
 * Pruning under UBI. Attaching reads every block's headers, and all of a copy of the volume table,
 * so each tear of those looks new to a footprint. But UBI takes from such bytes only whether they
 * are blank, whether their CRC is right, and how ECC fared. Cuts that are alike in all of that are
 * of one kind.
 *
 * Kinds are compared only within a stretch of operations, in which nothing else changes that the
 * check could see. docs/internals/sweep.md has the argument.
 */
#ifndef FE_SWEEP_KINDS_H
#define FE_SWEEP_KINDS_H

#include "sweep/points/points.h"

/*
 * Neighbouring operations on one of the user's volumes and on free blocks, or else on one block
 * that holds the volume table or comes to.
 */
struct fe_ubi_stretch {
	uint32_t first, end; /* operations */
	uint32_t volume;     /* FE_ANY if all its blocks are free */
};

/* Moves on from `stretch->end` to the next stretch, which it cuts off at operation `end`. */
bool fe_next_ubi_stretch(const struct fe_labels *labels, struct fe_ubi_stretch *stretch,
			 uint32_t end);

/* The block looks free, but holds charge that would spoil what a check wrote there. */
#define FE_KIND_TRAP 1u

/*
 * A hash of a cut's kind, with that flag; or 0 if it is like no other. The locator's chip must be
 * in the state after the cut, whose operation has this label.
 */
uint64_t fe_kind_of(const struct fe_spec *spec, struct fe_locator *locator,
		    const struct fe_full_label *label, uint64_t cut);

#endif
