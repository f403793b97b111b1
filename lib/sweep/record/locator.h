/*
 * Says what a program or erase is: its partition and, if that holds UBI, the volume, the LEB and
 * the kind of content. It reads a block's headers when an operation first touches the block, and
 * from then on follows the operations' own bytes. So it serves both a record, with the chip as it
 * was at the start, and a chip in use.
 */
#ifndef FE_SWEEP_LOCATOR_H
#define FE_SWEEP_LOCATOR_H

#include "array/array.h"
#include "ecc/ecc.h"
#include "ubi/ubi.h"

enum fe_content {
	FE_CONTENT_PLAIN, /* not UBI's */
	FE_CONTENT_BLOCK, /* all of one of UBI's blocks, in an erase */
	FE_CONTENT_EC_HEADER,
	FE_CONTENT_VID_HEADER,
	FE_CONTENT_DATA, /* in the layout volume, that is the volume table */
};

struct fe_place {
	uint32_t partition;   /* the smallest that holds the block, or FE_ANY */
	uint32_t volume, leb; /* FE_ANY for a free block */
	enum fe_content content;
	bool moved;    /* it is part of a copy of a LEB with the very same data */
	bool ubifs;    /* the data starts with a node of UBIFS */
	bool headless; /* an erase finds neither of UBI's headers */
};

struct fe_locator;

/* Borrows the spec and the image, which it only reads. NULL on failure. */
struct fe_locator *fe_locator_new(const struct fe_spec *spec, struct fe_image *image,
				  struct flashemu_error *error);
/* Accepts NULL. */
void fe_locator_free(struct fe_locator *locator);

/* Call it after the image has changed by anything but the operations that the locator was shown. */
void fe_locator_forget(struct fe_locator *locator);

/* Makes it fill in `moved`, for which the image must follow the operations. */
void fe_locator_find_moves(struct fe_locator *locator);

/* Call it for each operation in turn, before the operation changes the cells. */
struct fe_place fe_locate(struct fe_locator *locator, const struct fe_op *op);

/* Where the parts of UBI's blocks lie, in bytes. */
struct fe_ubi_geometry {
	uint32_t vid_offset, data_offset, leb_size;
};

/* Looks at the chip afresh. False if the block's partition holds no UBI. */
bool fe_locator_geometry(struct fe_locator *locator, uint32_t block,
			 struct fe_ubi_geometry *geometry);

/* Reads a block's data as it is now, corrected. The result is that of the whole pages. */
struct fe_ecc_result fe_locator_read(struct fe_locator *locator, uint32_t block, uint32_t offset,
				     uint8_t *bytes, uint32_t length);

/* The volume whose data a read up to byte `end` of a block reaches, or FE_ANY. */
uint32_t fe_locator_volume_read(struct fe_locator *locator, uint32_t block, uint64_t end);

/* Whether such a read reaches only what UBI keeps for itself: headers, tables and free blocks. */
bool fe_locator_is_ubis_own(struct fe_locator *locator, uint32_t block, uint64_t end);

/* The volume's name in the latest volume table, or "". It may hold any bytes. */
const char *fe_locator_volume_name(struct fe_locator *locator, const struct fe_place *place);

/* As "VID header" or "volume table"; "" for FE_CONTENT_PLAIN. */
const char *fe_content_name(enum fe_content content, uint32_t volume);

/* Whether a volume is one of the user's, and not UBI's own or none. */
static inline bool fe_is_user_volume(uint32_t volume)
{
	return volume < FE_UBI_MAX_VOLUMES;
}

#endif
