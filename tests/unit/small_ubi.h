/*
 * A small UBI with the real headers and table, since a guest is too slow to run every point on many
 * seeds. As Linux does, it levels wear, retires bad blocks, changes its volume table atomically,
 * scrubs a block whose EC header is lost, and rewrites a copy of the table that is out of date.
 */
#ifndef SMALL_UBI_H
#define SMALL_UBI_H

#include "random_chips.h"
#include "support.h"

#include "ubi/ubi.h"

#define PEBS	    32
#define BLOCK_PAGES 8
#define LEB_SIZE    ((BLOCK_PAGES - 2) * PAGE_SIZE)
#define LEBS	    5

/* Volumes 0 and 1 are the slots. */
#define LOG	2
#define LAYOUT	3
#define VOLUMES 4

/* Each makes some cuts of the table or of a header fail, and leaves others safe. */
enum ubi_bug {
	NO_BUG,
	TRUSTS_COPIES,	  /* takes the newest block of a LEB, and never the table's second copy */
	DROPS_TABLE,	  /* the same, and it erases that block before it writes the new one */
	FEARS_ECC,	  /* gives up at an uncorrectable table */
	NEEDS_EC_HEADER,  /* gives up at a used block without one */
	REPAIRS_IN_PLACE, /* erases both copies of the table to repair one */
	NEEDS_ALL_BLOCKS, /* gives up at a spoiled VID header above clean data, as a full UBI does
			   */
	UBI_BUGS,
};

struct ubi {
	/* Set these before ubi_attach(), and zero the rest. */
	struct flashemu_chip *chip;
	struct dice dice;
	enum ubi_bug bug;
	uint32_t wear_odds; /* one in so many calls of ubi_level_wear() moves a LEB */

	uint64_t sequence;
	bool gave_up;
	enum {
		FREE,
		USED,
		WORN,
		DIRTY,
		BAD
	} state[PEBS];
	struct {
		bool mapped;
		uint32_t block;
		uint64_t sequence;
	} map[VOLUMES][LEBS];
	uint8_t table[LEB_SIZE];
};

/* The VID header lies at `vid_offset`, and the data at twice that. */
void make_ec_header(uint8_t header[static FE_UBI_HEADER_SIZE], uint32_t vid_offset);
void make_vid_header(uint8_t header[static FE_UBI_HEADER_SIZE], const struct fe_ubi_vid *vid);

/* False without a volume table. It writes only with `repairs`. */
bool ubi_attach(struct ubi *ubi, bool repairs);

/* False if the LEB is unmapped or uncorrectable. */
bool ubi_read(const struct ubi *ubi, uint32_t volume, uint32_t leb, uint8_t *data);
/* A LEB that is mapped already is changed atomically. */
void ubi_write(struct ubi *ubi, uint32_t volume, uint32_t leb, const uint8_t *data);
void ubi_unmap(struct ubi *ubi, uint32_t volume, uint32_t leb);
void ubi_level_wear(struct ubi *ubi);

/* `updating` is a slot, or LOG for neither. */
void ubi_write_table(struct ubi *ubi, uint32_t live, uint32_t updating);
uint32_t ubi_live_slot(const struct ubi *ubi);

#endif
