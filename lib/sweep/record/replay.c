#include "sweep/record/replay.h"

#include "array/physics/inject.h"
#include <stdlib.h>
#include <string.h>

static int save_range(uint64_t offset, uint64_t length, void *context, struct flashemu_error *error)
{
	const struct fe_replay_tap *tap = context;
	struct fe_replay *replay = tap->replay;
	int status = 0;

	for (size_t i = 0; !status && !replay->undoing && i < FE_LEVELS; i++)
		if (replay->levels[i].saving)
			status = fe_rollback_save(&replay->levels[i].rollbacks[tap->chip],
						  replay->board.images[tap->chip], offset, length,
						  error);
	return status;
}

int fe_replay_open(struct fe_replay *replay, const struct fe_worker_board *start,
		   struct flashemu_error *error)
{
	const struct fe_worker_board *board = &replay->board;

	*replay = (struct fe_replay){ 0 };
	if (fe_worker_board_copy(&replay->board, start, error))
		return error->status;
	size_t largest = 1;

	for (size_t i = 0; i < board->count; i++) {
		largest = FE_MAX(largest, board->specs[i]->raw_size);
		replay->arrays[i] = fe_array_new(board->specs[i], board->images[i], error);
		if (!replay->arrays[i])
			return error->status;
		/*
		 * The record already has the rules' effects. Here they would count from 0 and fire
		 * again.
		 */
		fe_array_clear_rules(replay->arrays[i]);
		fe_array_set_unstable(replay->arrays[i], FE_UNSTABLE_HELD);
		for (size_t level = 0; level < FE_LEVELS; level++)
			replay->levels[level].rollbacks[i].folder = board->folder;
		replay->taps[i] = (struct fe_replay_tap){ replay, i };
		fe_image_set_guard(board->images[i], save_range, &replay->taps[i]);
	}
	replay->page = malloc(largest * (1 + FE_LEVELS));
	for (size_t i = 0; replay->page && i < FE_LEVELS; i++)
		replay->levels[i].before = replay->page + (1 + i) * largest;
	return replay->page ? 0 : fe_no_memory(error);
}

void fe_replay_close(struct fe_replay *replay)
{
	for (size_t i = 0; i < replay->board.count; i++) {
		fe_array_free(replay->arrays[i]);
		for (size_t level = 0; level < FE_LEVELS; level++)
			fe_rollback_free(&replay->levels[level].rollbacks[i]);
	}
	free(replay->page);
	fe_worker_board_close(&replay->board);
	*replay = (struct fe_replay){ 0 };
}

void fe_replay_start(struct fe_replay *replay, enum fe_level index, const struct fe_record *record,
		     fe_change_hook *changed, void *context)
{
	struct fe_replay_level *level = &replay->levels[index];

	level->record = record;
	level->changed = changed;
	level->context = context;
	level->position = level->done = 0;
	level->torn = level->saving = false;
	for (size_t i = 0; i < replay->board.count; i++)
		fe_rollback_forget(&level->rollbacks[i]);
}

/* A cut changes the blocks of its operation, and the counters. */
static void report_tear(const struct fe_replay_level *level)
{
	if (level->changed)
		level->changed(level->chip,
			       &(struct fe_part){ .kind = FE_PART_BLOCKS, .blocks = level->blocks },
			       level->context);
}

/* Also drops the snapshots that a check has made. */
static int undo(struct fe_replay *replay, struct fe_replay_level *level,
		struct flashemu_error *error)
{
	int status = 0;

	if (level->torn)
		report_tear(level);
	level->torn = level->saving = false;
	replay->undoing = true;
	for (size_t i = 0; !status && i < replay->board.count; i++) {
		struct fe_image *image = replay->board.images[i];

		for (const char *name; !status && (name = fe_image_snapshot_name(image, 0));)
			status = fe_image_snapshot_delete(image, name, error);
		if (!status)
			status = fe_rollback_apply(&level->rollbacks[i], image, error);
	}
	replay->undoing = false;
	return status;
}

static int repeat_write(struct fe_replay *replay, const struct fe_replay_level *level,
			const struct fe_entry *entry, const void *bytes,
			struct flashemu_error *error)
{
	const uint64_t end = entry->value + entry->length;

	for (uint64_t at = entry->value; level->changed && at < end;) {
		const struct fe_part part = fe_array_part(replay->arrays[entry->chip], at, end);

		level->changed(entry->chip, &part, level->context);
		at = part.end;
	}
	return fe_image_write(replay->board.images[entry->chip], entry->value, bytes, entry->length,
			      error);
}

/* Stops at the entry of operation `op`, which it leaves in `entry`, or at the record's end. */
static int roll_forward(struct fe_replay *replay, struct fe_replay_level *level, uint64_t op,
			struct fe_entry *entry, struct flashemu_error *error)
{
	const struct fe_record *record = level->record;

	for (; level->position < record->size; level->position += fe_entry_size(entry)) {
		const uint8_t *bytes = fe_record_entry(record, level->position, entry);

		if (entry->type == FE_ENTRY_OP && level->done == op) {
			replay->progress = entry->value;
			return 0;
		}
		if (entry->type == FE_ENTRY_OP)
			level->done++;
		else if (entry->type == FE_ENTRY_WRITE &&
			 repeat_write(replay, level, entry, bytes, error))
			return error->status;
	}
	replay->progress = record->progress;
	return 0;
}

static int tear(struct fe_replay *replay, struct fe_replay_level *level,
		const struct fe_entry *entry, uint64_t cut, struct flashemu_error *error)
{
	const uint8_t *bytes = level->record->bytes + level->position + sizeof(*entry);
	const struct fe_op op = fe_entry_op(entry, bytes);
	struct fe_array *array = replay->arrays[entry->chip];
	const struct fe_tear shape = fe_cut_tear(cut);
	int status = fe_array_reload(array);

	level->torn = true;
	level->chip = entry->chip;
	level->blocks = (struct fe_range){ op.block, op.block + FE_MAX(op.blocks, 1) - 1 };
	level->sound = (struct fe_sound_page){ op.block, op.page, NULL };
	report_tear(level);
	if (!status && op.kind == FE_OP_PROGRAM && fe_cut_phase(cut) == FE_PHASE_LATE) {
		status = fe_array_peek(array, op.block, op.page, level->before);
		level->sound.cells = level->before;
	}
	if (!status)
		status = fe_array_run_cut(array, &op, &shape);
	if (status != FLASHEMU_ERR_HOST && status != FLASHEMU_ERR_IMAGE &&
	    status != FLASHEMU_ERR_INVALID)
		return 0;
	*error = *fe_array_error(array);
	return status;
}

int fe_replay_cut(struct fe_replay *replay, enum fe_level index, uint64_t cut,
		  struct flashemu_error *error)
{
	struct fe_replay_level *level = &replay->levels[index];
	struct fe_entry entry = { 0 };

	for (enum fe_level higher = index + 1; higher < FE_LEVELS; higher++)
		fe_replay_start(replay, higher, NULL, NULL, NULL);
	if (undo(replay, level, error) ||
	    roll_forward(replay, level, fe_cut_op(cut), &entry, error))
		return error->status;
	level->saving = true;
	if (cut == FE_NO_CUT || fe_cut_phase(cut) == FE_PHASE_BEFORE)
		return 0;
	return tear(replay, level, &entry, cut, error);
}

int fe_replay_before_later_boot(struct fe_replay *replay, struct flashemu_error *error)
{
	struct fe_replay_level *level = &replay->levels[FE_LEVEL_LATER];
	const int status = undo(replay, level, error);

	level->saving = true;
	return status;
}

int fe_replay_fail_unstable(struct fe_replay *replay, bool part, bool both,
			    struct flashemu_error *error)
{
	int pages = 0;

	for (size_t i = FE_LEVEL_LATER; i-- && (both || !pages);) {
		const struct fe_replay_level *level = &replay->levels[i];
		struct fe_array *array = replay->arrays[level->chip];
		int found = level->torn ? fe_array_reload(array) : 0;

		if (level->torn && !found)
			found = fe_array_fail_unstable(array, level->blocks, part, &level->sound);
		if (found < 0) {
			*error = *fe_array_error(array);
			return found;
		}
		pages += found;
	}
	return pages;
}

int fe_replay_note_piece(struct fe_replay *replay, size_t chip, uint64_t offset, const uint8_t *old,
			 struct flashemu_error *error)
{
	for (size_t i = 0; i < FE_LEVELS; i++)
		if (replay->levels[i].saving &&
		    fe_rollback_add(&replay->levels[i].rollbacks[chip], offset, old, error))
			return error->status;
	return 0;
}
