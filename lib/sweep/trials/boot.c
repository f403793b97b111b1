#include "sweep/trials/boot.h"

#include "array/inspect/inspect.h"
#include "util/hash.h"
#include <stdio.h>

/*
 * Two recoveries are the same if they erase and program the same blocks in the same order. UBI
 * picks its blocks by wear and uses a thread, so there only the kinds of operation count.
 */
static void note_recovery(struct fe_boot *boot, size_t chip, const struct fe_op *op)
{
	struct fe_boot_result *result = &boot->result;
	const struct fe_place place = fe_locate(boot->locators[chip], op);
	const bool erase = op->kind == FE_OP_ERASE;

	result->took_block |= place.content == FE_CONTENT_VID_HEADER;
	if (place.content == FE_CONTENT_PLAIN) {
		const uint64_t what = fe_mix(fe_mix(erase, chip), op->block);

		if (what != boot->latest_op)
			result->recovery = fe_mix(result->recovery, what);
		boot->latest_op = what;
		result->beyond_ubi = true;
	} else if (erase || place.content == FE_CONTENT_EC_HEADER) {
		boot->ubi_ops |= 1;
	} else if (!fe_is_user_volume(place.volume)) {
		boot->ubi_ops |= place.volume == FE_UBI_LAYOUT_VOLUME ? 2 : 4;
	} else if (place.moved) {
		result->moves |= UINT32_C(1) << place.volume % 32;
	} else {
		boot->ubi_ops |= UINT64_C(8) << place.volume % 61;
		result->beyond_ubi = true;
		result->wrote_volume |= place.volume == boot->volume;
	}
}

static void note_op(const struct fe_op *op, void *context)
{
	const struct fe_boot_tap *tap = context;
	struct fe_boot *boot = tap->boot;

	boot->result.writes++;
	if (boot->locators)
		note_recovery(boot, tap->chip, op);
	if (boot->record)
		fe_record_note_op(boot->record, tap->chip, op,
				  boot->host->has_commands ? fe_array_command(tap->array) : "",
				  boot->result.progress);
}

/* Reads the count without telling the probe, since the user's code does not see it. */
static uint64_t count_misuses(struct fe_array *array)
{
	fe_array_set_probe(array, NULL);
	return fe_array_totals(array).misuses;
}

int fe_boot_begin(struct fe_boot *boot, struct flashemu_chip *const *chips,
		  struct flashemu_error *error)
{
	const size_t count = boot->board->count;

	for (size_t i = 0; i < count; i++) {
		boot->taps[i] = (struct fe_boot_tap){ boot, chips[i]->array, i };
		boot->result.misuses -= count_misuses(chips[i]->array);
		fe_array_before_write(chips[i]->array, note_op, &boot->taps[i]);
		fe_array_set_unstable(chips[i]->array, boot->unstable);
		if (boot->locators)
			fe_locator_forget(boot->locators[i]);
		if (boot->pruner && boot->resumes)
			fe_footprint_resume(&boot->pruner->footprints[i], chips[i]->array);
	}
	if (boot->record)
		fe_record_start(boot->record, boot->board);
	return boot->pruner && !boot->resumes ? fe_boot_forget_reads(boot, chips, error) : 0;
}

int fe_boot_forget_reads(struct fe_boot *boot, struct flashemu_chip *const *chips,
			 struct flashemu_error *error)
{
	return fe_pruner_start(boot->pruner, chips, boot->board->count, boot->host->has_mtd, error);
}

/* A rule with a chance was not bound to fire. */
static void note_rules(struct fe_boot *boot, size_t chip, const struct fe_array *array)
{
	const struct fe_rule_state *state;

	for (size_t i = 0; (state = fe_array_rule(array, i)); i++) {
		const struct fe_spec *spec = boot->board->specs[chip];
		const bool by_chance = state->rule.chance >= 0 && state->rule.chance < 1;
		const bool given =
			i < spec->rule_count && !strcmp(fe_rule_format(&state->rule).text,
							fe_rule_format(&spec->rules[i]).text);

		boot->result.varies |= by_chance && state->matched;
		if (given && boot->fired && (state->fired || by_chance))
			boot->fired->words[chip][i / 64] |= UINT64_C(1) << i % 64;
		if (!given && !state->fired && !by_chance)
			snprintf(boot->result.idle_rule, sizeof(boot->result.idle_rule), "%s",
				 fe_rule_format(&state->rule).text);
	}
}

void fe_boot_end(struct fe_boot *boot, struct flashemu_chip *const *chips)
{
	struct fe_boot_result *result = &boot->result;

	fe_worker_board_settle(boot->board, chips);
	for (size_t i = 0; i < boot->board->count; i++) {
		struct fe_array *array = chips[i]->array;
		const struct fe_spec *spec = chips[i]->spec;

		/* Nothing may be inferred from a boot that the flash alone did not end. */
		if (result->ending == FE_TIMED_OUT || result->ending == FE_CRASHED)
			fe_array_query_chip(array);
		result->misuses += count_misuses(array);

		const struct fe_totals totals = fe_array_totals(array);

		result->touched_unstable |= fe_array_unstable(array)->touched;
		result->saw_unstable |= fe_array_unstable(array)->shown;
		result->uncorrectable |= fe_chip_was_uncorrectable(chips[i]);
		result->varies |= spec->bad_blocks.random || spec->over_program.chance > 0 ||
				  totals.aged_seconds > 0 || totals.base_cycles;
		note_rules(boot, i, array);
	}
	/* Otherwise each volume that UBI can scrub would make all the check's writes new again. */
	result->recovery = fe_mix(fe_mix(result->recovery, boot->ubi_ops),
				  result->beyond_ubi ? 0 : result->moves);
	if (boot->record)
		boot->record->progress = result->progress;
}

int fe_boot_run(struct fe_boot *boot, struct flashemu_error *error)
{
	if (boot->record)
		fe_record_reset(boot->record, boot->board->folder);

	const int status = boot->host->boot(boot, boot->host->context, error);
	const int recorded =
		boot->record ? fe_record_stop(boot->record, boot->board, status ? NULL : error) : 0;

	return status ? status : recorded;
}

const char *fe_boot_role(const struct fe_boot *boot)
{
	static const char *const names[] = { "setup", "work", "check" };

	return names[boot->role];
}

struct fe_label fe_boot_name(const struct fe_boot *boot)
{
	return boot->name ? fe_label("%s", boot->name) : fe_point_name(boot->point);
}
