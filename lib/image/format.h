/*
 * The header and the checksums of an image file, as docs/internals/image-format.md gives them. A
 * record's checksum covers its offset too, so an intact record in the wrong place is detected.
 */
#ifndef FE_IMAGE_FORMAT_H
#define FE_IMAGE_FORMAT_H

#include "image/image.h"
#include "image/store.h"

#define FE_IMAGE_VERSION       1
#define FE_DESCRIPTION_MAX     (64u << 20)
#define FE_BODY_MAX	       ((uint64_t)1 << 56)
#define FE_SNAPSHOT_TABLE_SIZE (3 * FE_IMAGE_CHUNK)

struct fe_header {
	char *description;
	uint64_t body_size;
	/* Where the regions begin. */
	uint64_t table, body, log;
};

/* Each fills in `header`, whose description the caller frees. */
int fe_header_read(struct fe_store *store, struct fe_header *header, struct flashemu_error *error);
int fe_header_write(struct fe_store *store, const char *description, uint64_t body_size,
		    struct fe_header *header, struct flashemu_error *error);

/* `length` is a multiple of 8. Any change within one 64-bit word changes the sum. */
uint64_t fe_checksum(uint64_t seed, const void *bytes, size_t length);

/* A record ends in a checksum of its place in the file and of its other bytes. */
void fe_record_seal(uint64_t offset, void *record, size_t size);
int fe_record_write(struct fe_store *store, uint64_t offset, void *record, size_t size,
		    struct flashemu_error *error);
bool fe_record_is_sound(uint64_t offset, const void *record, size_t size);

int fe_image_damaged(const struct fe_store *store, const char *region,
		     struct flashemu_error *error);
/* Fails if the file is shorter than `needed`. */
int fe_image_need_size(struct fe_store *store, uint64_t needed, struct flashemu_error *error);

#endif
