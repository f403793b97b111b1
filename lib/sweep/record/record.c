#include "sweep/record/record.h"

#include "sweep/list.h"
#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* A record that outgrows this goes to a file, if it has a folder. */
#define BUFFER_LIMIT (1024 * 1024)

static_assert(sizeof(struct fe_entry) == 16, "the record format has changed");
static_assert(sizeof(struct fe_stored_op) == 24, "the record format has changed");

static void drop_file(struct fe_record *record)
{
	if (record->mapped)
		munmap((void *)(uintptr_t)record->bytes, (size_t)record->size);
	if (record->has_file)
		close(record->file);
	record->mapped = record->has_file = false;
}

void fe_record_reset(struct fe_record *record, const char *folder)
{
	drop_file(record);
	record->folder = folder;
	record->bytes = NULL;
	record->size = record->progress = 0;
	record->count = record->buffered = 0;
	record->failure = 0;
	record->command[0] = '\0';
}

void fe_record_free(struct fe_record *record)
{
	drop_file(record);
	free(record->buffer);
	*record = (struct fe_record){ 0 };
}

static void flush(struct fe_record *record)
{
	if (!record->has_file)
		record->file = fe_scratch_file(record->folder);
	record->has_file = record->file >= 0;
	if (!record->has_file)
		record->failure = errno;
	for (size_t done = 0; !record->failure && done < record->buffered;) {
		const ssize_t count =
			write(record->file, record->buffer + done, record->buffered - done);

		if (count > 0)
			done += (size_t)count;
		else if (!count || errno != EINTR)
			record->failure = count ? errno : ENOSPC;
	}
	record->buffered = 0;
}

/* Where the caller is to put the entry's bytes, or NULL. */
static uint8_t *add_entry(struct fe_record *record, const struct fe_entry *entry)
{
	const size_t size = (size_t)fe_entry_size(entry);

	if (record->folder && record->buffered > BUFFER_LIMIT)
		flush(record);
	if (record->failure)
		return NULL;

	if (!FE_RESERVE(record->buffer, record->capacity, record->buffered + size)) {
		record->failure = ENOMEM;
		return NULL;
	}

	uint8_t *buffer = record->buffer + record->buffered;

	record->count += entry->type == FE_ENTRY_OP;
	record->buffered += size;
	record->size += size;
	memset(buffer + size - 8, 0, 8);
	memcpy(buffer, entry, sizeof(*entry));
	return buffer + sizeof(*entry);
}

struct fe_op fe_entry_op(const struct fe_entry *entry, const void *bytes)
{
	struct fe_stored_op stored;

	memcpy(&stored, bytes, sizeof(stored));
	return (struct fe_op){
		.kind = stored.erase ? FE_OP_ERASE : FE_OP_PROGRAM,
		.flags = stored.flags,
		.block = stored.block,
		.blocks = stored.blocks,
		.page = stored.page,
		.column = stored.column,
		.length = entry->length - (uint32_t)sizeof(stored),
		.data = (const uint8_t *)bytes + sizeof(stored),
	};
}

void fe_record_append(struct fe_record *record, const struct fe_entry *entry, const void *bytes)
{
	uint8_t *place = add_entry(record, entry);

	if (place)
		memcpy(place, bytes, entry->length);
}

int fe_record_finish(struct fe_record *record, struct flashemu_error *error)
{
	record->bytes = record->buffer;
	if (record->has_file)
		flush(record);
	if (record->has_file && !record->failure) {
		void *map =
			mmap(NULL, (size_t)record->size, PROT_READ, MAP_SHARED, record->file, 0);

		record->mapped = map != MAP_FAILED;
		record->bytes = record->mapped ? map : NULL;
		record->failure = record->mapped ? 0 : errno;
	}
	if (!record->failure)
		return 0;
	return fe_fail(error, FLASHEMU_ERR_HOST, "cannot record the flash operations in %s: %s",
		       record->folder ? record->folder : "memory", strerror(record->failure));
}

int fe_record_join(struct fe_record *record, const struct fe_record *next,
		   struct flashemu_error *error)
{
	struct fe_entry entry;

	if (record->mapped)
		munmap((void *)(uintptr_t)record->bytes, (size_t)record->size);
	record->mapped = false;
	for (uint64_t at = 0; at < next->size; at += fe_entry_size(&entry))
		fe_record_append(record, &entry, fe_record_entry(next, at, &entry));
	record->progress = next->progress;
	return fe_record_finish(record, error);
}

static void note_write(uint64_t offset, const void *bytes, size_t length, void *context)
{
	const struct fe_record_tap *tap = context;

	for (size_t done = 0; done < length; done += FE_MAX_WRITE_ENTRY) {
		const struct fe_entry entry = {
			.type = FE_ENTRY_WRITE,
			.chip = tap->chip,
			.length = (uint32_t)FE_MIN(length - done, FE_MAX_WRITE_ENTRY),
			.value = offset + done,
		};

		fe_record_append(tap->record, &entry, (const uint8_t *)bytes + done);
	}
}

void fe_record_note_op(struct fe_record *record, size_t chip, const struct fe_op *op,
		       const char *command, uint64_t progress)
{
	const bool erase = op->kind == FE_OP_ERASE;
	const uint32_t length = erase ? 0 : op->length;
	const struct fe_stored_op stored = { erase,	 op->flags, op->block,
					     op->blocks, op->page,  op->column };
	const struct fe_entry entry = { FE_ENTRY_OP, (uint16_t)chip,
					(uint32_t)sizeof(stored) + length, progress };

	if (strcmp(command, record->command)) {
		snprintf(record->command, sizeof(record->command), "%s", command);
		fe_record_append(record,
				 &(struct fe_entry){ .type = FE_ENTRY_COMMAND,
						     .length = (uint32_t)strlen(record->command) },
				 record->command);
	}

	uint8_t *place = add_entry(record, &entry);

	if (!place)
		return;
	memcpy(place, &stored, sizeof(stored));
	if (length)
		memcpy(place + sizeof(stored), op->data, length);
}

void fe_record_start(struct fe_record *record, const struct fe_worker_board *board)
{
	fe_record_reset(record, board->folder);
	for (size_t i = 0; i < board->count; i++) {
		record->taps[i] = (struct fe_record_tap){ record, (uint16_t)i };
		fe_image_set_journal(board->images[i], note_write, &record->taps[i]);
	}
}

int fe_record_stop(struct fe_record *record, const struct fe_worker_board *board,
		   struct flashemu_error *error)
{
	for (size_t i = 0; i < board->count; i++)
		fe_image_set_journal(board->images[i], NULL, NULL);
	return fe_record_finish(record, error);
}
