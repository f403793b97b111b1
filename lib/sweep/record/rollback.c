#include "sweep/record/rollback.h"

#include "sweep/list.h"
#include "sweep/record/board.h"
#include "util/hash.h"
#include <errno.h>
#include <unistd.h>

/* With a folder, the bytes go to a file in batches of this many pieces. */
#define BATCH 1024

/* The piece's slot, or the free one where it belongs. */
static size_t find_slot(const struct fe_rollback *rollback, uint64_t number)
{
	const size_t mask = rollback->table_size - 1;
	size_t slot = (size_t)fe_mix(0, number) & mask;

	while (rollback->table[slot] &&
	       rollback->pieces[rollback->table[slot] - 1].number != number)
		slot = (slot + 1) & mask;
	return slot;
}

static void enter(struct fe_rollback *rollback, size_t index)
{
	struct fe_piece *piece = &rollback->pieces[index];

	piece->slot = find_slot(rollback, piece->number);
	rollback->table[piece->slot] = (uint32_t)index + 1;
}

static bool make_room(struct fe_rollback *rollback)
{
	if (rollback->count >= UINT32_MAX ||
	    !FE_RESERVE(rollback->pieces, rollback->capacity, rollback->count + 1) ||
	    !FE_RESERVE(rollback->bytes, rollback->bytes_capacity,
			rollback->count - rollback->stored + 1))
		return false;
	if (2 * rollback->count < rollback->table_size)
		return true;

	const size_t size = FE_MAX(2 * rollback->table_size, 64);
	uint32_t *table = calloc(size, sizeof(*table));

	if (!table)
		return false;
	free(rollback->table);
	rollback->table = table;
	rollback->table_size = size;
	for (size_t i = 0; i < rollback->count; i++)
		enter(rollback, i);
	return true;
}

/* Moves the batch after the stored ones to the file, or back. */
static int transfer(struct fe_rollback *rollback, bool out, struct flashemu_error *error)
{
	const size_t size = BATCH * sizeof(*rollback->bytes);
	const off_t offset = (off_t)rollback->stored * FE_PIECE_SIZE;

	if (!rollback->has_file)
		rollback->file = fe_scratch_file(rollback->folder);
	rollback->has_file = rollback->file >= 0;

	const ssize_t count = !rollback->has_file ? -1
			      : out ? pwrite(rollback->file, rollback->bytes, size, offset)
				    : pread(rollback->file, rollback->bytes, size, offset);

	if (count == (ssize_t)size)
		return 0;
	return fe_fail(error, FLASHEMU_ERR_HOST, "cannot keep what a check changes in %s: %s",
		       rollback->folder, strerror(count < 0 ? errno : ENOSPC));
}

/* Takes a piece's bytes from `old`, or else from the image. */
static int keep(struct fe_rollback *rollback, uint64_t number, const uint8_t *old,
		struct fe_image *image, struct flashemu_error *error)
{
	if (rollback->count && rollback->table[find_slot(rollback, number)])
		return 0;
	if (rollback->folder && rollback->count - rollback->stored == BATCH) {
		if (transfer(rollback, true, error))
			return error->status;
		rollback->stored += BATCH;
	}
	if (!make_room(rollback))
		return fe_no_memory(error);

	uint8_t *bytes = rollback->bytes[rollback->count - rollback->stored];

	if (old)
		memcpy(bytes, old, FE_PIECE_SIZE);
	else if (fe_image_read(image, number * FE_PIECE_SIZE, bytes, FE_PIECE_SIZE, error))
		return error->status;
	rollback->pieces[rollback->count].number = number;
	enter(rollback, rollback->count++);
	return 0;
}

int fe_rollback_save(struct fe_rollback *rollback, struct fe_image *image, uint64_t offset,
		     uint64_t length, struct flashemu_error *error)
{
	int status = 0;

	for (uint64_t number = offset / FE_PIECE_SIZE;
	     !status && number * FE_PIECE_SIZE < offset + length; number++)
		status = keep(rollback, number, NULL, image, error);
	return status;
}

int fe_rollback_add(struct fe_rollback *rollback, uint64_t offset, const uint8_t *old,
		    struct flashemu_error *error)
{
	return keep(rollback, offset / FE_PIECE_SIZE, old, NULL, error);
}

int fe_rollback_apply(struct fe_rollback *rollback, struct fe_image *image,
		      struct flashemu_error *error)
{
	int status = 0;

	for (size_t i = rollback->count; !status && i--;) {
		if (i < rollback->stored) {
			rollback->stored -= BATCH;
			status = transfer(rollback, false, error);
		}
		if (!status)
			status = fe_image_write(image, rollback->pieces[i].number * FE_PIECE_SIZE,
						rollback->bytes[i - rollback->stored],
						FE_PIECE_SIZE, error);
	}
	fe_rollback_forget(rollback);
	return status;
}

void fe_rollback_forget(struct fe_rollback *rollback)
{
	rollback->stored = 0;
	while (rollback->count)
		rollback->table[rollback->pieces[--rollback->count].slot] = 0;
}

void fe_rollback_free(struct fe_rollback *rollback)
{
	if (rollback->has_file)
		close(rollback->file);
	free(rollback->pieces);
	free(rollback->bytes);
	free(rollback->table);
	*rollback = (struct fe_rollback){ 0 };
}
