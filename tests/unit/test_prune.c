/*
 * Pruning against the unpruned sweep, on random chips, updaters and checks. Equal results would be
 * a weak test, since most wrong inferences happen to give the right one. So each check prints a
 * hash of all that it learns, and an inferred point must have the hash that running it gives.
 */
#include "random_chips.h"
#include "support.h"

#include "sweep/caller/caller.h"
#include "util/hash.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define IDLE_BLOCK 4
#define FLAG_BLOCK 5

struct scenario {
	uint64_t seed;
	size_t chips;
	struct flashemu_config *config;
};

static struct scenario *make_scenario(uint64_t seed)
{
	struct scenario *scenario = calloc(1, sizeof(*scenario));
	struct dice dice = { fe_mix(0, seed), 0 };

	scenario->seed = seed;
	scenario->chips = 1 + !roll(&dice, 3);
	scenario->config = random_chips(&dice, scenario->chips);
	return scenario;
}

/* ---- Firmware ---- */

struct firmware {
	struct dice dice;
	struct flashemu_chip *chip;
	uint32_t block, page;
	uint64_t learnt;
};

static void learn(struct firmware *run, int64_t status, const void *bytes, size_t length)
{
	run->learnt = fe_mix(run->learnt, (uint64_t)status);
	for (size_t i = 0; i < length; i += sizeof(uint64_t)) {
		uint64_t word = 0;

		memcpy(&word, (const uint8_t *)bytes + i, FE_MIN(sizeof(word), length - i));
		run->learnt = fe_mix(run->learnt, word);
	}
}

static void read_page(struct firmware *run)
{
	uint8_t data[PAGE_SIZE] = { 0 }, oob[PAGE_SIZE / 32] = { 0 };

	learn(run, flashemu_read_page(run->chip, run->block, run->page, data, oob), data,
	      sizeof(data));
	learn(run, 0, oob, sizeof(oob));
}

static void read_again(struct firmware *run)
{
	for (uint32_t times = 2 + roll(&run->dice, 3); times; times--)
		read_page(run);
}

/* A footprint keeps these reads as one entry. */
static void read_on(struct firmware *run)
{
	const uint32_t pages = fe_block_pages(run->chip->spec, run->block);

	for (run->page /= 2; run->page + 1 < pages; run->page++)
		read_page(run);
}

static void read_bytes(struct firmware *run)
{
	uint8_t data[PAGE_SIZE / 2] = { 0 };
	const uint32_t column = roll(&run->dice, sizeof(data));
	const uint32_t length = 1 + roll(&run->dice, sizeof(data));

	learn(run, flashemu_read_raw(run->chip, run->block, run->page, column, data, length), data,
	      length);
}

/* As the .raw file does. */
static void peek(struct firmware *run)
{
	uint8_t raw[2 * PAGE_SIZE] = { 0 };

	learn(run, fe_array_peek(run->chip->array, run->block, run->page, raw), raw, sizeof(raw));
}

static void ask_state(struct firmware *run)
{
	uint8_t otp[8] = { 0 };

	if (run->chip->geometry.nand)
		learn(run, flashemu_is_bad(run->chip, run->block), NULL, 0);
	learn(run, fe_array_is_locked(run->chip->array, run->block), NULL, 0);
	learn(run, fe_array_otp_read(run->chip->array, 0, otp, sizeof(otp)), otp, sizeof(otp));
	learn(run, fe_array_otp_locked(run->chip->array, 0), NULL, 0);
}

static void note_event(const struct flashemu_event *event, void *context)
{
	learn(context, event->flips, &event->time, sizeof(event->time));
}

static void look_behind(struct firmware *run)
{
	struct flashemu_block block = { 0 };
	struct flashemu_counts counts = { 0 };
	const uint32_t way = roll(&run->dice, 6);

	if (way == 0) {
		learn(run, (int64_t)(flashemu_time(run->chip) * 1e9), NULL, 0);
	} else if (way == 1) {
		flashemu_get_counts(run->chip, &counts, sizeof(counts));
		learn(run, 0, &counts, sizeof(counts));
	} else if (way == 2) {
		assert_int_equal(flashemu_observe(run->chip, note_event, run), 0);
		read_page(run);
		flashemu_unobserve(run->chip, note_event, run);
	} else if (way == 3) {
		control(run->chip, "age 20ms");
	} else {
		assert_int_equal(flashemu_get_block(run->chip, run->block, &block, sizeof(block)),
				 0);
		learn(run, (int64_t)(block.cycles << 32 | block.reads << 8 | block.used_pages),
		      NULL, 0);
	}
}

/* What it writes depends on what it has read, as in a repair. */
static void program(struct firmware *run)
{
	uint8_t data[PAGE_SIZE];

	fill_random(data, sizeof(data), fe_mix(run->learnt, roll(&run->dice, 1000)));
	if (roll(&run->dice, 4))
		learn(run, flashemu_program_page(run->chip, run->block, run->page, data, NULL),
		      NULL, 0);
	else
		learn(run, flashemu_program_raw(run->chip, run->block, run->page, 40, data, 9),
		      NULL, 0);
}

static void program_on(struct firmware *run)
{
	for (uint32_t count = 3; count && run->page < PAGES; count--, run->page++)
		program(run);
}

static void erase(struct firmware *run)
{
	learn(run, flashemu_erase(run->chip, run->block), NULL, 0);
}

static void mark_bad(struct firmware *run)
{
	learn(run, flashemu_mark_bad(run->chip, run->block), NULL, 0);
}

/* Changes that are no operation, and so lie between two points. */
static void meddle(struct firmware *run)
{
	struct fe_array *array = run->chip->array;
	const uint32_t way = roll(&run->dice, 11);

	if (way == 0)
		(void)fe_array_set_locked(array, run->block, true);
	else if (way == 1)
		(void)fe_array_otp_program(array, 0, "otp", 3);
	else if (way == 2)
		(void)fe_array_otp_lock(array, 0);
	else if (way == 3)
		control(run->chip, "flip block=%u page=%u count=2", run->block, run->page);
	else if (way == 4)
		control(run->chip, "stuck block=%u page=%u byte=7 bit=1", run->block, run->page);
	else if (way > 8)
		control(run->chip, "wear 2 block=%u", run->block);
	else if (way == 5)
		control(run->chip, "disturb 20 block=%u", run->block);
	else
		control(run->chip, "%s",
			way == 6   ? "age 30ms"
			: way == 7 ? "wear 1"
				   : "power cycle");
}

typedef void action(struct firmware *run);

static action *const updates[] = { program_on, program_on, program, program,  erase,
				   erase,      read_again, meddle,  mark_bad, meddle };
static action *const checks[] = { read_page,  read_page,  read_page,  read_on, read_again,
				  read_again, read_bytes, read_bytes, peek,    ask_state,
				  ask_state,  program,	  erase };

/* ---- The three callbacks ---- */

static void get_chips(struct flashemu_boot *boot, struct flashemu_chip **chips)
{
	chips[0] = flashemu_boot_chip(boot, "c0");
	chips[1] = flashemu_boot_chip(boot, "c1");
}

static void aim(struct firmware *run, const struct scenario *scenario,
		struct flashemu_chip *const *chips, uint32_t blocks)
{
	run->chip = roll(&run->dice, (uint32_t)scenario->chips) ? chips[1] : chips[0];
	run->block = roll(&run->dice, blocks);
	run->page = roll(&run->dice, PAGES);
}

static int setup(struct flashemu_boot *boot, void *context)
{
	const struct scenario *scenario = context;
	struct firmware run = { .dice = { fe_mix(1, scenario->seed), 0 } };
	struct flashemu_chip *chips[2];

	get_chips(boot, chips);
	for (size_t i = 0; i < ARRAY_SIZE(chips) && chips[i]; i++) {
		run.chip = chips[i];
		for (run.block = 0; run.block < FLAG_BLOCK; run.block++) {
			const uint32_t used = roll(&run.dice, PAGES + 1);

			for (run.page = 0; run.page < used; run.page++)
				program(&run);
		}
	}
	return 0;
}

/* No check reads that block, so all that matters is wear and the time that passes. */
static void fill_idle_slot(struct firmware *run)
{
	if (roll(&run->dice, 4) == 0)
		control(run->chip, "wear 1 block=0-%d", IDLE_BLOCK - 1);
	run->block = IDLE_BLOCK;
	erase(run);
}

static int work(struct flashemu_boot *boot, void *context)
{
	const struct scenario *scenario = context;
	struct firmware run = { .dice = { fe_mix(2, scenario->seed), 0 } };
	struct flashemu_chip *chips[2];

	get_chips(boot, chips);
	for (uint32_t step = 0; step < 12; step++) {
		aim(&run, scenario, chips, BLOCKS);
		if (scenario->seed % 3)
			updates[roll(&run.dice, ARRAY_SIZE(updates))](&run);
		else
			fill_idle_slot(&run);
		flashemu_boot_set_progress(boot, step / 4);
	}
	aim(&run, scenario, chips, BLOCKS);
	program_on(&run);
	return 0;
}

static uint64_t run_check(const struct scenario *scenario, struct flashemu_chip *const *chips,
			  uint64_t known)
{
	struct firmware run = { .dice = { fe_mix(3, scenario->seed), 0 }, .learnt = known };
	uint32_t blocks = 1 + roll(&run.dice, IDLE_BLOCK);
	const bool follows_pointers = roll(&run.dice, 2);

	/* A recovery that finds its own flag torn, or set, takes another path altogether. */
	if (roll(&run.dice, 3) == 0) {
		aim(&run, scenario, chips, 1);
		run.block = FLAG_BLOCK;
		read_page(&run);
		program(&run);
		run.dice.key ^= run.learnt;
		blocks = IDLE_BLOCK;
	}
	for (uint32_t steps = 1 + roll(&run.dice, 7); steps; steps--) {
		aim(&run, scenario, chips, blocks);
		if (follows_pointers)
			run.page = (uint32_t)(run.learnt % PAGES);
		if (roll(&run.dice, 25))
			checks[roll(&run.dice, ARRAY_SIZE(checks))](&run);
		else
			look_behind(&run);
	}
	return run.learnt;
}

static int conclude(const char *name, uint64_t learnt)
{
	if (!strcmp(name, "control"))
		return 1;
	return strcmp(name, "uncut") && learnt % 4 == 0 ? (int)(learnt >> 40) + 1 : 0;
}

static int check(struct flashemu_boot *boot, void *context)
{
	struct scenario *scenario = context;
	const uint64_t known = scenario->seed % 5 ? 0 : flashemu_boot_progress(boot);
	struct flashemu_chip *chips[2];

	get_chips(boot, chips);

	const uint64_t learnt = run_check(scenario, chips, known);

	flashemu_boot_say(boot, "%" PRIx64, learnt);
	return conclude(flashemu_boot_name(boot), learnt);
}

/* ---- Comparing ---- */

struct count {
	uint64_t points, inferred, failed, twice;
};

static void compare_cut(uint64_t seed, struct fe_sweep *plain, struct fe_sweep *pruned,
			uint64_t number, struct count *count)
{
	const struct fe_span *ran = fe_table_find(&plain->table, number),
			     *span = fe_table_find(&pruned->table, number);

	assert_int_equal(!ran, !span);
	if (!ran || !span)
		return;
	/* By default, which cut stands for a distinct recovery is a choice, and may differ. */
	if (ran->trial.recovery_cut == span->trial.recovery_cut)
		assert_int_equal(span->trial.rows, ran->trial.rows);
	for (uint32_t i = 0; i < FE_MIN(span->trial.rows, ran->trial.rows); i++) {
		const struct fe_row *a = &plain->table.rows.list[ran->row + i],
				    *b = &pruned->table.rows.list[span->row + i];
		const struct fe_label name =
			fe_point_name(fe_found_at(plain, number, ran->row + i).point);

		assert_string_equal(
			fe_point_name(fe_found_at(pruned, number, span->row + i).point).text,
			name.text);
		if (strcmp(fe_text_at(&plain->texts, a->line), fe_text_at(&pruned->texts, b->line)))
			fail_msg("seed %" PRIu64 ": %s does not follow from %s", seed, name.text,
				 fe_point_name(b->point).text);
		assert_int_equal(b->code, a->code);
		assert_int_equal(b->unstable, a->unstable);
		assert_int_equal(b->uncorrectable, a->uncorrectable);
		count->points++;
		count->inferred += span->how || b->inferred;
		count->failed += b->failed;
		count->twice += (span->how || b->inferred) && b->point.second != FE_NO_CUT;
	}
}

static void compare_tables(uint64_t seed, struct fe_sweep *plain, struct fe_sweep *pruned,
			   struct count *count)
{
	assert_int_equal(plain->windows.totals.inferred, 0);
	assert_string_equal(pruned->distrust.text, "");
	for (uint64_t number = 0; number < plain->plan.count; number++)
		compare_cut(seed, plain, pruned, number, count);
}

/* NULL if a lock or a rule has left the work with nothing to cut, or a rule never fires. */
static struct flashemu_sweep *sweep_scenario(struct scenario *scenario, uint32_t depth, bool prune)
{
	const struct flashemu_sweep_options options = {
		.setup = setup,
		.work = work,
		.check = check,
		.context = scenario,
		.points = depth == 2 || scenario->seed % 7 == 0 ? 24 : 0,
		.depth = depth,
		.prune = prune,
	};

	return flashemu_sweep_run(scenario->config, &options, NULL);
}

static void compare_sweeps(struct scenario *scenario, uint32_t depth, struct count *count)
{
	struct flashemu_sweep *plain = sweep_scenario(scenario, depth, false);
	struct flashemu_sweep *pruned = sweep_scenario(scenario, depth, true);

	assert_int_equal(!plain, !pruned);
	if (plain && pruned)
		compare_tables(scenario->seed, &plain->sweep, &pruned->sweep, count);
	flashemu_sweep_free(plain);
	flashemu_sweep_free(pruned);
}

/* ---- As the command does it ---- */

/* The MTD layer scans for bad blocks before the check starts, where no probe hears it. */
static int check_after_scan(struct fe_boot *boot, void *context, struct flashemu_error *error)
{
	const struct scenario *scenario = context;
	struct flashemu_chip *chips[FE_MAX_CHIPS] = { 0 };
	uint64_t table = 0;

	if (fe_worker_board_power_on(boot->board, chips, error))
		return error->status;
	for (size_t i = 0; i < scenario->chips; i++)
		for (uint32_t block = 0; chips[i]->geometry.nand && block < BLOCKS; block++)
			table = fe_mix(table, (uint64_t)flashemu_is_bad(chips[i], block));

	const int status = fe_boot_begin(boot, chips, error);
	const uint64_t learnt = run_check(scenario, chips, table);

	snprintf(boot->result.line, sizeof(boot->result.line), "%" PRIx64, learnt);
	boot->result.ending = conclude(fe_boot_name(boot).text, learnt) ? FE_FAILED : FE_PASSED;
	fe_boot_end(boot, chips);
	for (size_t i = 0; i < scenario->chips; i++)
		flashemu_close(chips[i]);
	return status;
}

static void sweep_in_workers(struct fe_sweep *sweep, struct scenario *scenario,
			     const struct fe_sweep *recorded, bool prune)
{
	struct flashemu_error error;
	struct fe_entry entry;

	*sweep = (struct fe_sweep){
		.options = { .depth = recorded->options.depth,
			     .points = recorded->options.points,
			     .prune = prune },
		.host = { .boot = check_after_scan,
			  .context = scenario,
			  .has_mtd = true,
			  .dashes = "" },
		.config = scenario->config,
		.processes = prune ? 1 + scenario->seed % 3 : 0,
	};
	assert_int_equal(fe_sweep_open(sweep, &error), 0);
	fe_worker_board_close(&sweep->board);
	assert_int_equal(fe_worker_board_copy(&sweep->board, &recorded->board, &error), 0);
	for (uint64_t at = 0; at < recorded->record.size; at += fe_entry_size(&entry))
		fe_record_append(&sweep->record, &entry,
				 fe_record_entry(&recorded->record, at, &entry));
	assert_int_equal(fe_record_finish(&sweep->record, &error), 0);
	assert_int_equal(fe_sweep_try(sweep, &error), 0);
}

static void compare_workers(struct scenario *scenario, uint32_t depth, struct count *count)
{
	struct flashemu_sweep *recorded = sweep_scenario(scenario, depth, true);
	struct fe_sweep plain, pruned;

	if (!recorded)
		return;
	sweep_in_workers(&plain, scenario, &recorded->sweep, false);
	sweep_in_workers(&pruned, scenario, &recorded->sweep, true);
	compare_tables(scenario->seed, &plain, &pruned, count);
	fe_sweep_close(&plain);
	fe_sweep_close(&pruned);
	flashemu_sweep_free(recorded);
}

/* ---- The tests ---- */

/* FLASHEMU_TEST_ROUNDS=100 tries a hundred times as many. */
static void try_seeds(void (*compare)(struct scenario *, uint32_t, struct count *), uint32_t depth,
		      uint64_t seeds)
{
	const char *rounds = getenv("FLASHEMU_TEST_ROUNDS");
	struct count count = { 0 };

	for (uint64_t seed = 0; seed < seeds * (rounds ? strtoull(rounds, NULL, 10) : 1); seed++) {
		struct scenario *scenario = make_scenario(seed);

		compare(scenario, depth, &count);
		flashemu_config_free(scenario->config);
		free(scenario);
	}
	print_message("%" PRIu64 " points, %" PRIu64 " inferred, %" PRIu64 " failed\n",
		      count.points, count.inferred, count.failed);
	assert_in_range(count.inferred, count.points / 8, count.points - count.points / 20);
	assert_in_range(count.failed, count.points / 20, count.points / 2);
	assert_int_equal(count.twice > 0, depth != 1);
}

static void an_inferred_check_would_have_learnt_the_same(void **state)
{
	(void)state;
	try_seeds(compare_sweeps, 1, 120);
}

static void that_holds_when_the_check_is_cut_too(void **state)
{
	(void)state;
	try_seeds(compare_sweeps, 0, 40);
	try_seeds(compare_sweeps, 2, 30);
}

static void that_holds_for_several_workers_and_a_bad_block_table(void **state)
{
	(void)state;
	try_seeds(compare_workers, 0, 30);
	try_seeds(compare_workers, 2, 15);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_inferred_check_would_have_learnt_the_same),
		cmocka_unit_test(that_holds_when_the_check_is_cut_too),
		cmocka_unit_test(that_holds_for_several_workers_and_a_bad_block_table),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
