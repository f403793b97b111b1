/*
 * Undoes the changes to an image. Before a small piece of the image first changes, it keeps a copy.
 * So the cost depends only on how many pieces have changed, and a few make no system call.
 */
#ifndef FE_SWEEP_ROLLBACK_H
#define FE_SWEEP_ROLLBACK_H

#include "image/image.h"

/* It divides FE_IMAGE_CHUNK, and so the size of a chip's body. */
#define FE_PIECE_SIZE 512

struct fe_piece {
	uint64_t number;
	size_t slot; /* in the table */
};

/* Zeroed, it is empty. */
struct fe_rollback {
	const char *folder; /* for the bytes of many pieces, or NULL to keep all in memory */
	struct fe_piece *pieces;
	size_t count, capacity;
	size_t stored; /* the first pieces, whose bytes are in `file` */
	int file;
	bool has_file;
	uint8_t (*bytes)[FE_PIECE_SIZE]; /* of the others */
	size_t bytes_capacity;
	uint32_t *table; /* open addressing: 1 + an index into `pieces`, or 0 */
	size_t table_size;
};

/* To be called before a range of the image changes. */
int fe_rollback_save(struct fe_rollback *rollback, struct fe_image *image, uint64_t offset,
		     uint64_t length, struct flashemu_error *error);

/* The same for one piece that has changed already, with its earlier bytes. */
int fe_rollback_add(struct fe_rollback *rollback, uint64_t offset, const uint8_t *old,
		    struct flashemu_error *error);

/* Puts the pieces back, and is empty afterwards. */
int fe_rollback_apply(struct fe_rollback *rollback, struct fe_image *image,
		      struct flashemu_error *error);

void fe_rollback_forget(struct fe_rollback *rollback);
void fe_rollback_free(struct fe_rollback *rollback);

#endif
