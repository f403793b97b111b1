#include "image/format.h"

#include "util/hash.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define MAGIC	   "FLASHEMU"
#define MAGIC_SIZE 8

struct disk_header {
	char magic[MAGIC_SIZE];
	uint32_t version;
	uint32_t description_size;
	uint64_t body_size;
	uint64_t checksum; /* of the whole region, with this field as zero */
};

static uint64_t load64(const uint8_t *bytes)
{
	uint64_t word;

	memcpy(&word, bytes, sizeof(word));
	return le64toh(word);
}

uint64_t fe_checksum(uint64_t seed, const void *bytes, size_t length)
{
	for (size_t at = 0; at < length; at += sizeof(uint64_t))
		seed = fe_mix(seed, load64((const uint8_t *)bytes + at));
	return seed;
}

void fe_record_seal(uint64_t offset, void *record, size_t size)
{
	const size_t content = size - sizeof(uint64_t);
	const uint64_t sum = htole64(fe_checksum(offset, record, content));

	memcpy((uint8_t *)record + content, &sum, sizeof(sum));
}

int fe_record_write(struct fe_store *store, uint64_t offset, void *record, size_t size,
		    struct flashemu_error *error)
{
	fe_record_seal(offset, record, size);
	return fe_store_pwrite(store, offset, record, size, error);
}

bool fe_record_is_sound(uint64_t offset, const void *record, size_t size)
{
	const size_t content = size - sizeof(uint64_t);

	return load64((const uint8_t *)record + content) == fe_checksum(offset, record, content);
}

int fe_image_damaged(const struct fe_store *store, const char *region, struct flashemu_error *error)
{
	return fe_fail(error, FLASHEMU_ERR_IMAGE, "%s is damaged in its %s; use a copy of it",
		       store->name, region);
}

int fe_image_need_size(struct fe_store *store, uint64_t needed, struct flashemu_error *error)
{
	uint64_t size;
	const int status = fe_store_size(store, &size, error);

	if (status || size >= needed)
		return status;
	return fe_fail(error, FLASHEMU_ERR_IMAGE,
		       "%s is truncated: it has %" PRIu64 " bytes and needs at least %" PRIu64,
		       store->name, size, needed);
}

static uint64_t whole_chunks(uint64_t size)
{
	return DIV_ROUND_UP(size, FE_IMAGE_CHUNK) * FE_IMAGE_CHUNK;
}

static void lay_out(struct fe_header *header, size_t description_size, uint64_t body_size)
{
	header->body_size = body_size;
	header->table = whole_chunks(sizeof(struct disk_header) + description_size + 1);
	header->body = header->table + FE_SNAPSHOT_TABLE_SIZE;
	header->log = header->body + whole_chunks(body_size);
}

int fe_header_write(struct fe_store *store, const char *description, uint64_t body_size,
		    struct fe_header *header, struct flashemu_error *error)
{
	const size_t length = strlen(description);

	if (length > FE_DESCRIPTION_MAX || body_size > FE_BODY_MAX)
		return fe_invalid(error, "the chip is too large for an image");
	lay_out(header, length, body_size);
	header->description = strdup(description);

	struct disk_header *disk = header->description ? calloc(1, (size_t)header->table) : NULL;

	if (!disk)
		return fe_no_memory(error);
	/* NOLINTNEXTLINE(bugprone-not-null-terminated-result): the magic is not a string */
	memcpy(disk->magic, MAGIC, sizeof(disk->magic));
	disk->version = htole32(FE_IMAGE_VERSION);
	disk->description_size = htole32((uint32_t)length);
	disk->body_size = htole64(body_size);
	memcpy(disk + 1, description, length + 1);
	disk->checksum = htole64(fe_checksum(0, disk, (size_t)header->table));

	int status = fe_store_resize(store, header->log, error);

	if (!status)
		status = fe_store_pwrite(store, 0, disk, (size_t)header->table, error);
	free(disk);
	return status;
}

/* Reads the fixed part, and refuses a foreign file or a newer version. */
static int identify(struct fe_store *store, struct disk_header *disk, struct flashemu_error *error)
{
	uint64_t size;
	int status = fe_store_size(store, &size, error);

	if (!status)
		status = fe_store_pread(store, 0, disk, (size_t)FE_MIN(size, sizeof(*disk)), error);
	if (status)
		return status;
	if (!size)
		return fe_fail(error, FLASHEMU_ERR_IMAGE,
			       "%s is empty, not a flashemu image; remove it to start afresh",
			       store->name);
	if (memcmp(disk->magic, MAGIC, (size_t)FE_MIN(size, MAGIC_SIZE)))
		return fe_fail(error, FLASHEMU_ERR_IMAGE,
			       "%s is not a flashemu image, or its header is damaged; "
			       "to load a dump, use 'flashemu import'",
			       store->name);
	if (size < sizeof(*disk))
		return fe_image_need_size(store, sizeof(*disk), error);
	if (le32toh(disk->version) > FE_IMAGE_VERSION)
		return fe_fail(error, FLASHEMU_ERR_IMAGE,
			       "%s has format version %" PRIu32 " and this flashemu reads version "
			       "%d: it needs a newer flashemu, or its header is damaged",
			       store->name, le32toh(disk->version), FE_IMAGE_VERSION);
	if (!disk->version || le32toh(disk->description_size) > FE_DESCRIPTION_MAX ||
	    le64toh(disk->body_size) > FE_BODY_MAX)
		return fe_image_damaged(store, "header", error);
	return 0;
}

static int read_description(struct fe_store *store, struct fe_header *header, size_t length,
			    struct flashemu_error *error)
{
	struct disk_header *disk = malloc((size_t)header->table);

	if (!disk)
		return fe_no_memory(error);

	int status = fe_store_pread(store, 0, disk, (size_t)header->table, error);

	if (!status) {
		const uint64_t sum = le64toh(disk->checksum);
		const char *text = (const char *)(disk + 1);

		disk->checksum = 0;
		if (sum != fe_checksum(0, disk, (size_t)header->table) ||
		    strnlen(text, length + 1) != length) {
			status = fe_image_damaged(store, "header (bad checksum)", error);
		} else {
			header->description = strdup(text);
			status = header->description ? 0 : fe_no_memory(error);
		}
	}
	free(disk);
	return status;
}

int fe_header_read(struct fe_store *store, struct fe_header *header, struct flashemu_error *error)
{
	struct disk_header disk = { 0 };
	int status = identify(store, &disk, error);

	if (status)
		return status;
	lay_out(header, le32toh(disk.description_size), le64toh(disk.body_size));
	status = fe_image_need_size(store, header->table, error);
	if (!status)
		status = read_description(store, header, le32toh(disk.description_size), error);
	return status ? status : fe_image_need_size(store, header->log, error);
}
