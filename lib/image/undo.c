/*
 * The undo log. Before a chunk of the body first changes, its bytes are copied here for the
 * snapshots that still see it. So that the process can die at any moment, each step is a single
 * record, written after the data that it refers to.
 */
#include "image/internal.h"

#include "util/hash.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

struct disk_control {
	uint64_t count;	    /* of entries in the log */
	uint64_t restoring; /* 1 + the slot that is being restored, or 0 */
	uint64_t unused;
	uint64_t checksum;
};

struct disk_entry {
	uint64_t owners; /* a mask of slots */
	uint64_t serial; /* a slot saved later than this is not an owner, whatever the mask says */
	uint64_t chunk;	 /* its number in the body */
	uint64_t zero;	 /* 1 if the chunk was all zero, and no data is stored */
	uint64_t data_checksum; /* seeded with the chunk's number */
	uint64_t unused[2];
	uint64_t checksum;
};

/* The log is a sequence of groups: one chunk of entries, then a chunk of data for each. */
#define GROUP_ENTRIES (FE_IMAGE_CHUNK / sizeof(struct disk_entry))
#define GROUP_SIZE    ((GROUP_ENTRIES + 1) * FE_IMAGE_CHUNK)

static uint64_t group_offset(const struct fe_image *image, size_t index)
{
	return image->header.log + (uint64_t)(index / GROUP_ENTRIES) * GROUP_SIZE;
}

static uint64_t entry_offset(const struct fe_image *image, size_t index)
{
	return group_offset(image, index) + index % GROUP_ENTRIES * sizeof(struct disk_entry);
}

static uint64_t data_offset(const struct fe_image *image, size_t index)
{
	return group_offset(image, index) + (index % GROUP_ENTRIES + 1) * FE_IMAGE_CHUNK;
}

static uint64_t body_offset(const struct fe_image *image, uint64_t chunk)
{
	return image->header.body + chunk * FE_IMAGE_CHUNK;
}

/* The chunk's entry in the hash table, or a free one, with no owners, if it is not there. */
static struct fe_cover *find_cover(const struct fe_undo *undo, uint64_t chunk)
{
	const size_t mask = 2 * undo->capacity - 1;
	size_t at = (size_t)fe_mix(0, chunk) & mask;

	while (undo->covers[at].owners && undo->covers[at].chunk != chunk)
		at = (at + 1) & mask;
	return &undo->covers[at];
}

static void add_cover(struct fe_undo *undo, const struct fe_undo_entry *entry)
{
	struct fe_cover *cover = find_cover(undo, entry->chunk);

	cover->chunk = entry->chunk;
	cover->owners |= entry->owners;
}

static void rebuild_covers(struct fe_undo *undo)
{
	memset(undo->covers, 0, 2 * undo->capacity * sizeof(*undo->covers));
	for (size_t i = 0; i < undo->count; i++)
		add_cover(undo, &undo->entries[i]);
}

/* Makes room for one more entry. */
static int grow(struct fe_undo *undo, struct flashemu_error *error)
{
	if (undo->count < undo->capacity)
		return 0;

	const size_t capacity = FE_MAX(2 * undo->capacity, GROUP_ENTRIES);
	struct fe_undo_entry *entries = reallocarray(undo->entries, capacity, sizeof(*entries));

	if (!entries)
		return fe_no_memory(error);
	undo->entries = entries;

	struct fe_cover *covers = reallocarray(undo->covers, capacity, 2 * sizeof(*covers));

	if (!covers)
		return fe_no_memory(error);
	undo->covers = covers;
	undo->capacity = capacity;
	rebuild_covers(undo);
	return 0;
}

void fe_undo_free(struct fe_undo *undo)
{
	free(undo->entries);
	free(undo->covers);
	*undo = (struct fe_undo){ 0 };
}

int fe_undo_commit(struct fe_image *image, size_t count, unsigned restoring,
		   struct flashemu_error *error)
{
	struct disk_control disk = { .count = htole64(count), .restoring = htole64(restoring) };
	const int status =
		fe_record_write(&image->store, image->header.table, &disk, sizeof(disk), error);

	if (!status) {
		image->undo.count = count;
		image->restoring = restoring;
	}
	return status;
}

static uint64_t saved_by(const struct fe_image *image, uint64_t slots, uint64_t serial)
{
	for (uint64_t rest = slots; rest; rest &= rest - 1) {
		if (image->snapshots[__builtin_ctzll(rest)].serial > serial)
			slots &= ~(rest & -rest);
	}
	return slots;
}

static int load_entry(struct fe_image *image, const struct disk_entry *disk,
		      struct flashemu_error *error)
{
	struct fe_undo *undo = &image->undo;
	const struct fe_undo_entry entry = {
		.owners =
			saved_by(image, le64toh(disk->owners) & image->live, le64toh(disk->serial)),
		.chunk = le64toh(disk->chunk),
		.checksum = le64toh(disk->data_checksum),
		.zero = disk->zero,
	};
	const int status = grow(undo, error);

	if (status)
		return status;
	if (!fe_record_is_sound(entry_offset(image, undo->count), disk, sizeof(*disk)) ||
	    entry.chunk >= DIV_ROUND_UP(image->header.body_size, FE_IMAGE_CHUNK) ||
	    le64toh(disk->serial) > image->serial ||
	    find_cover(undo, entry.chunk)->owners & entry.owners)
		return fe_image_damaged(&image->store, "snapshot log", error);
	undo->entries[undo->count++] = entry;
	add_cover(undo, &entry);
	return 0;
}

static int load_group(struct fe_image *image, size_t count, struct flashemu_error *error)
{
	struct disk_entry group[GROUP_ENTRIES];
	const uint64_t offset = group_offset(image, image->undo.count);
	int status = fe_image_need_size(&image->store, offset + count * sizeof(*group), error);

	if (!status)
		status =
			fe_store_pread(&image->store, offset, group, count * sizeof(*group), error);
	for (size_t i = 0; !status && i < count; i++)
		status = load_entry(image, &group[i], error);
	return status;
}

/* The end of the last entry, or of the last data that a snapshot needs. */
static uint64_t log_end(const struct fe_image *image)
{
	const struct fe_undo *undo = &image->undo;

	if (!undo->count)
		return image->header.log;

	const size_t last = undo->count - 1;

	for (size_t i = undo->count; i-- > last - last % GROUP_ENTRIES;) {
		if (undo->entries[i].owners && !undo->entries[i].zero)
			return data_offset(image, i) + FE_IMAGE_CHUNK;
	}
	return entry_offset(image, last) + sizeof(struct disk_entry);
}

int fe_undo_load(struct fe_image *image, struct flashemu_error *error)
{
	struct disk_control disk;
	int status = fe_store_pread(&image->store, image->header.table, &disk, sizeof(disk), error);

	if (status)
		return status;

	const uint64_t count = le64toh(disk.count), restoring = le64toh(disk.restoring);

	if (!fe_record_is_sound(image->header.table, &disk, sizeof(disk)) ||
	    restoring > FE_MAX_SNAPSHOTS || (restoring && !(image->live >> (restoring - 1) & 1)))
		return fe_image_damaged(&image->store, "snapshot table", error);
	image->restoring = (unsigned)restoring;

	while (!status && image->undo.count < count)
		status = load_group(image, (size_t)FE_MIN(count - image->undo.count, GROUP_ENTRIES),
				    error);
	return status ? status : fe_image_need_size(&image->store, log_end(image), error);
}

static int write_entry(struct fe_image *image, size_t index, const struct fe_undo_entry *entry,
		       struct flashemu_error *error)
{
	struct disk_entry disk = {
		.owners = htole64(entry->owners),
		.serial = htole64(image->serial),
		.chunk = htole64(entry->chunk),
		.zero = htole64(entry->zero),
		.data_checksum = htole64(entry->checksum),
	};

	return fe_record_write(&image->store, entry_offset(image, index), &disk, sizeof(disk),
			       error);
}

static int add_entry(struct fe_image *image, uint64_t chunk, uint64_t owners,
		     struct flashemu_error *error)
{
	struct fe_undo *undo = &image->undo;
	struct fe_undo_entry entry = { .owners = owners, .chunk = chunk };
	uint8_t bytes[FE_IMAGE_CHUNK];
	int status = grow(undo, error);

	if (!status)
		status = fe_store_read(&image->store, body_offset(image, chunk), bytes,
				       sizeof(bytes), error);
	if (status)
		return status;
	while (undo->first_free < undo->count && undo->entries[undo->first_free].owners)
		undo->first_free++;

	const size_t index = undo->first_free;

	entry.zero = fe_all_bytes(bytes, sizeof(bytes), 0);
	if (!entry.zero) {
		entry.checksum = fe_checksum(chunk, bytes, sizeof(bytes));
		status = fe_store_pwrite(&image->store, data_offset(image, index), bytes,
					 sizeof(bytes), error);
	}
	if (!status)
		status = write_entry(image, index, &entry, error);
	if (!status && index == undo->count)
		status = fe_undo_commit(image, index + 1, image->restoring, error);
	if (status)
		return status;
	undo->entries[index] = entry;
	add_cover(undo, &entry);
	return 0;
}

int fe_undo_preserve(struct fe_image *image, uint64_t offset, uint64_t length,
		     struct flashemu_error *error)
{
	const struct fe_undo *undo = &image->undo;
	const uint64_t end = DIV_ROUND_UP(offset + length, FE_IMAGE_CHUNK);
	int status = 0;

	for (uint64_t chunk = offset / FE_IMAGE_CHUNK; !status && chunk < end; chunk++) {
		const uint64_t covered = undo->count ? find_cover(undo, chunk)->owners : 0;

		if (image->live & ~covered)
			status = add_entry(image, chunk, image->live & ~covered, error);
	}
	return status;
}

static int read_data(struct fe_image *image, size_t index, uint8_t *bytes,
		     struct flashemu_error *error)
{
	const struct fe_undo_entry *entry = &image->undo.entries[index];

	if (entry->zero) {
		memset(bytes, 0, FE_IMAGE_CHUNK);
		return 0;
	}

	const int status = fe_store_pread(&image->store, data_offset(image, index), bytes,
					  FE_IMAGE_CHUNK, error);

	if (!status && fe_checksum(entry->chunk, bytes, FE_IMAGE_CHUNK) != entry->checksum)
		return fe_image_damaged(&image->store, "snapshot data", error);
	return status;
}

/* Allocates disk space for a chunk, in case it is a hole. */
static int allocate(struct fe_image *image, uint64_t chunk, struct flashemu_error *error)
{
	const uint64_t offset = body_offset(image, chunk);
	uint8_t bytes[FE_IMAGE_CHUNK];
	const int status = fe_store_read(&image->store, offset, bytes, sizeof(bytes), error);

	if (status || !fe_all_bytes(bytes, sizeof(bytes), 0))
		return status;
	return fe_store_write(&image->store, offset, bytes, sizeof(bytes), error);
}

int fe_undo_prepare(struct fe_image *image, uint64_t owner, struct flashemu_error *error)
{
	uint8_t bytes[FE_IMAGE_CHUNK];
	int status = 0;

	for (size_t i = 0; !status && i < image->undo.count; i++) {
		if (image->undo.entries[i].owners & owner)
			status = read_data(image, i, bytes, error);
	}
	for (size_t i = 0; !status && i < image->undo.count; i++) {
		const struct fe_undo_entry entry = image->undo.entries[i];

		if (!(entry.owners & owner))
			continue;
		status = fe_undo_preserve(image, entry.chunk * FE_IMAGE_CHUNK, 1, error);
		if (!status && image->guard)
			status = image->guard(entry.chunk * FE_IMAGE_CHUNK, FE_IMAGE_CHUNK,
					      image->guard_context, error);
		if (!status && !entry.zero)
			status = allocate(image, entry.chunk, error);
	}
	return status;
}

static int apply_entry(struct fe_image *image, size_t index, struct flashemu_error *error)
{
	struct fe_undo_entry entry = image->undo.entries[index];
	const uint64_t offset = body_offset(image, entry.chunk);
	const uint64_t start = entry.chunk * FE_IMAGE_CHUNK;
	uint8_t bytes[FE_IMAGE_CHUNK];
	int status = read_data(image, index, bytes, error);

	if (!status && !(entry.zero && fe_store_punch(&image->store, offset, sizeof(bytes))))
		status = fe_store_write(&image->store, offset, bytes, sizeof(bytes), error);
	if (status)
		return status;
	if (image->journal)
		image->journal(start, bytes,
			       (size_t)FE_MIN(sizeof(bytes), image->header.body_size - start),
			       image->journal_context);

	/* All its owners find their bytes in the body again. */
	entry.owners = 0;
	return write_entry(image, index, &entry, error);
}

int fe_undo_apply(struct fe_image *image, uint64_t owner, struct flashemu_error *error)
{
	int status = 0;

	for (size_t i = 0; !status && i < image->undo.count; i++) {
		if (!(image->undo.entries[i].owners & owner))
			continue;
		status = apply_entry(image, i, error);
		if (!status)
			image->undo.entries[i].owners = 0;
	}
	return status;
}

static void punch_free_data(struct fe_image *image)
{
	const struct fe_undo *undo = &image->undo;

	for (size_t i = 0; i < undo->count; i++) {
		const size_t first = i;

		if (undo->entries[i].owners)
			continue;
		while (i + 1 < undo->count && (i + 1) % GROUP_ENTRIES &&
		       !undo->entries[i + 1].owners)
			i++;
		fe_store_punch(&image->store, data_offset(image, first),
			       (uint64_t)(i - first + 1) * FE_IMAGE_CHUNK);
	}
}

void fe_undo_release(struct fe_image *image, uint64_t owners)
{
	struct fe_undo *undo = &image->undo;
	size_t used = 0;

	if (!undo->count)
		return;
	for (size_t i = 0; i < undo->count; i++) {
		undo->entries[i].owners &= ~owners;
		if (undo->entries[i].owners)
			used = i + 1;
	}
	undo->first_free = 0;
	rebuild_covers(undo);

	/* A failure from here on only costs space. */
	if (!fe_undo_commit(image, used, image->restoring, NULL))
		fe_store_resize(&image->store, log_end(image), NULL);
	punch_free_data(image);
	if (!undo->count)
		fe_undo_free(undo);
}
