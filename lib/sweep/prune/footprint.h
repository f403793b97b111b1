/*
 * A footprint holds the queries that one run of a check made of one chip, with their answers. It
 * "holds" for another state of the chip if the check would get the same answers there.
 *
 * Blocks do not affect one another, so only the changed blocks are compared. If the check only read
 * such a block, its reads are repeated and the answers compared. That covers read disturb, program
 * disturb and paired pages with no code for them here. If it then erased the block, only the
 * block's wear counts from there on. If it did more to the block, any change counts as a
 * difference. So do unstable cells among those that it read, since a later boot must then be tried.
 *
 * All blocks share the retention clock, which moves with every operation. So the footprint also
 * keeps the range of that clock in which the same cells have lost their charge.
 */
#ifndef FE_SWEEP_FOOTPRINT_H
#define FE_SWEEP_FOOTPRINT_H

#include "array/inspect/probe.h"

/* One query, or like reads of neighbouring pages at a steady pace, with their answers mixed. */
struct fe_noted_query {
	struct fe_query query; /* the first */
	uint32_t order;
	uint32_t more; /* pages after the first */
	double pace;   /* of the retention clock, for each page */
};

/* A zeroed footprint matches nothing, so the next check will run. */
struct fe_footprint {
	struct fe_probe probe; /* comes first */
	bool usable;
	bool incomplete; /* the check may depend on more than these queries */
	struct fe_conditions start;
	double stress;	  /* the retention clock at the latest state for which it held */
	double low, high; /* the retention clock may start anywhere between these */
	double span;	  /* from that start to the start of the last second check */

	struct fe_noted_query *queries; /* once finished, sorted by block and then by time */
	size_t count, capacity;
	bool scanned;  /* the check knows which blocks are marked bad */
	size_t marked; /* how many of the first queries are the scan's marked blocks */

	struct fe_range *changes; /* since the state for which it last held */
	size_t change_count, change_capacity;
};

/*
 * Empties the footprint, and records the array's queries until the array is freed. With `scan`, the
 * check is taken to know which blocks are marked bad, as the MTD layer tells it.
 */
int fe_footprint_start(struct fe_footprint *footprint, struct fe_array *array, bool scan,
		       struct flashemu_error *error);
/* Goes on recording, with the array of a later boot. */
void fe_footprint_resume(struct fe_footprint *footprint, struct fe_array *array);
/* Ends the recording. Call it once the array is freed. */
void fe_footprint_finish(struct fe_footprint *footprint);

/* Whether the check read, programmed or erased a block. */
bool fe_footprint_has_block(const struct fe_footprint *footprint, uint32_t block);

void fe_footprint_note_change(struct fe_footprint *footprint, const struct fe_part *part);

/*
 * 1 if the footprint holds for the array's image as it is now, 0 if not, or a status. After a 0 it
 * holds for no state. The repeated reads change the image, by read disturb. `page` is scratch for a
 * raw page.
 */
int fe_footprint_holds(struct fe_footprint *footprint, struct fe_array *array, uint8_t *page,
		       struct flashemu_error *error);

/*
 * The first returns a probe with the footprint's present margins on the retention clock. Once the
 * array has narrowed them, the second stores them back.
 */
struct fe_probe fe_footprint_margins(const struct fe_footprint *footprint);
void fe_footprint_narrow(struct fe_footprint *footprint, const struct fe_probe *margins);

/*
 * Extends a finished footprint with the queries of a second check (the one after a cut in the
 * first), whose footprint is `second`. Pass `is_new` as false when the second check was inferred,
 * since its queries are merged already.
 */
void fe_footprint_merge(struct fe_footprint *footprint, const struct fe_footprint *second,
			bool is_new);

void fe_footprint_free(struct fe_footprint *footprint);

#endif
