/* Pruning under UBI against the unpruned sweep. */
#include "small_ubi.h"

#include "sweep/caller/caller.h"
#include "util/hash.h"
#include <inttypes.h>

struct scenario {
	uint64_t seed;
	bool switches_early; /* a bug: the rename comes before the update */
	enum ubi_bug bug;
	bool repairs, logs, reads_spare;
	uint32_t wear_odds;
	bool paired, shallow;
	flashemu_sweep_callback *setup, *work, *check; /* if not those of the product */
};

static bool attach(struct ubi *ubi, struct flashemu_boot *boot, const struct scenario *scenario,
		   uint64_t key, bool repairs)
{
	*ubi = (struct ubi){ flashemu_boot_chip(boot, NULL), { key, 0 }, .bug = scenario->bug };
	return ubi_attach(ubi, repairs);
}

static void fill(struct ubi *ubi, uint32_t slot, uint64_t version)
{
	uint8_t data[LEB_SIZE];

	for (uint32_t leb = 0; leb < LEBS; leb++)
		ubi_unmap(ubi, slot, leb);
	for (uint32_t leb = 0; leb < LEBS; leb++) {
		fill_random(data, sizeof(data), version * LEBS + leb);
		ubi_write(ubi, slot, leb, data);
		ubi_level_wear(ubi);
	}
}

static bool holds(const struct ubi *ubi, uint32_t slot, uint64_t version)
{
	for (uint32_t leb = 0; leb < LEBS; leb++) {
		uint8_t data[LEB_SIZE], expected[LEB_SIZE];

		fill_random(expected, sizeof(expected), version * LEBS + leb);
		if (!ubi_read(ubi, slot, leb, data) || memcmp(data, expected, sizeof(data)))
			return false;
	}
	return true;
}

/* ---- The product ---- */

static int setup(struct flashemu_boot *boot, void *context)
{
	struct ubi ubi;

	attach(&ubi, boot, context, ((const struct scenario *)context)->seed, true);
	ubi_write_table(&ubi, 0, LOG);
	fill(&ubi, 0, 1);
	fill(&ubi, 1, 0);
	return 0;
}

static int work(struct flashemu_boot *boot, void *context)
{
	const struct scenario *scenario = context;
	struct ubi ubi;

	assert_true(attach(&ubi, boot, scenario, ~scenario->seed, true));
	control(ubi.chip, "fault on=program chance=0.01 effect=fail");
	ubi.wear_odds = scenario->wear_odds;
	ubi_write_table(&ubi, scenario->switches_early, scenario->switches_early ? LOG : 1);
	fill(&ubi, 1, 2);
	ubi_write_table(&ubi, 1, LOG);
	return 0;
}

static int check(struct flashemu_boot *boot, void *context)
{
	const struct scenario *scenario = context;
	struct ubi ubi;

	if (!attach(&ubi, boot, scenario, 7, scenario->repairs))
		return 1;
	if (scenario->logs)
		ubi_write(&ubi, LOG, 0, ubi.table);

	const uint32_t live = ubi_live_slot(&ubi);

	/*
	 * Where the idle slot is torn at its start, this check fails. That must not be inferred
	 * away.
	 */
	if (scenario->reads_spare && ubi.map[!live][0].mapped &&
	    !ubi_read(&ubi, !live, 0, ubi.table))
		return 2;
	return holds(&ubi, live, 1) || holds(&ubi, live, 2) || holds(&ubi, live, 0) ? 0 : 3;
}

/* ---- The test ---- */

static struct flashemu_sweep *run(struct scenario *scenario, bool prune)
{
	const struct fe_label text = fe_label(
		"chips = { nand = { type = \"nand\"; page_size = 512; oob_size = 16; "
		"pages_per_block = 8; "
		"blocks = %d; bad_blocks = { random = 2; max = 4; }; seed = %" PRIu64 "; %s }; };",
		PEBS, scenario->seed,
		scenario->paired ? "bits_per_cell = 2; pairing = \"dist3\";" : "");
	struct flashemu_error error;
	struct flashemu_config *config = flashemu_config_from_string(text.text, &error);
	const struct flashemu_sweep_options options = { scenario->setup ? scenario->setup : setup,
							scenario->work ? scenario->work : work,
							scenario->check ? scenario->check : check,
							scenario,
							.prune = prune,
							.depth = scenario->shallow };
	struct flashemu_sweep *sweep = config ? flashemu_sweep_run(config, &options, &error) : NULL;

	if (!sweep)
		fail_msg("seed %" PRIu64 ": %s", scenario->seed, error.message);
	flashemu_config_free(config);
	return sweep;
}

/* A hash of the second cuts that fail, after one cut of the work. */
static uint64_t failing_second_cuts(const struct fe_table *table, const struct fe_span *span)
{
	uint64_t hash = 0, latest = FE_NO_CUT;

	for (uint32_t i = 0; i < span->trial.rows; i++) {
		const struct fe_row *row = &table->rows.list[span->row + i];

		if (row->failed && row->point.second != latest)
			hash = fe_mix(hash, latest = row->point.second);
	}
	return hash;
}

struct tally {
	uint64_t by_kind, failed, recoveries, failed_recoveries;
};

static void compare_cut(struct fe_sweep *plain, struct fe_sweep *pruned, uint64_t number,
			uint64_t seed, struct tally *tally)
{
	const struct fe_span *a = fe_table_find(&plain->table, number),
			     *b = fe_table_find(&pruned->table, number);
	const bool both_cut = a->trial.recovery_cut && b->trial.recovery_cut;

	if (fe_span_fails(&plain->table, a) != fe_span_fails(&pruned->table, b) ||
	    (both_cut &&
	     failing_second_cuts(&plain->table, a) != failing_second_cuts(&pruned->table, b)))
		fail_msg("seed %" PRIu64 ": pruning has changed %s", seed,
			 fe_point_name(fe_point_at(fe_plan_cut(&plain->plan, number))).text);
	tally->recoveries += both_cut;
	tally->failed_recoveries += both_cut && failing_second_cuts(&plain->table, a);
}

static void compare(struct scenario *scenario, struct tally *tally)
{
	struct flashemu_sweep *plain = run(scenario, false), *pruned = run(scenario, true);

	assert_string_equal(pruned->sweep.distrust.text, "");
	for (uint64_t number = 0; number < plain->sweep.plan.count; number++)
		compare_cut(&plain->sweep, &pruned->sweep, number, scenario->seed, tally);
	assert_int_equal(!pruned->totals.failed, !plain->totals.failed);
	if (scenario->switches_early)
		assert_contains(flashemu_sweep_window(pruned, 0)->activity, "UBI");
	tally->by_kind += pruned->sweep.windows.totals.inferred_by_ubi;
	tally->failed += plain->totals.failed > 0;
	flashemu_sweep_free(plain);
	flashemu_sweep_free(pruned);
}

/* FLASHEMU_TEST_ROUNDS=100 tries a hundred times as many. */
static void every_cut_fails_or_passes_as_it_does_unpruned(void **state)
{
	const char *rounds = getenv("FLASHEMU_TEST_ROUNDS");
	const uint64_t seeds = 24 * (rounds ? strtoull(rounds, NULL, 10) : 1);
	struct tally tally = { 0 };

	(void)state;
	for (uint64_t seed = 0; seed < seeds; seed++) {
		struct dice dice = { fe_mix(5, seed), 0 };
		struct scenario scenario = { .seed = seed };

		scenario.switches_early = !roll(&dice, 5);
		scenario.bug = seed % 2 ? NO_BUG : (enum ubi_bug)(seed / 2 % UBI_BUGS);
		scenario.repairs = roll(&dice, 3) || scenario.bug == REPAIRS_IN_PLACE;
		scenario.logs = scenario.repairs && !roll(&dice, 3);
		scenario.reads_spare = !roll(&dice, 4);
		scenario.wear_odds = roll(&dice, 4);
		scenario.shallow = seed % 3 && scenario.bug != REPAIRS_IN_PLACE;
		compare(&scenario, &tally);
	}
	print_message("%" PRIu64 " cuts inferred by kind; %" PRIu64 " of %" PRIu64
		      " sweeps failed, and %" PRIu64 " of %" PRIu64 " recoveries\n",
		      tally.by_kind, tally.failed, seeds, tally.failed_recoveries,
		      tally.recoveries);
	assert_true(tally.by_kind > 100 * seeds);
	assert_in_range(tally.failed, seeds / 8, seeds - seeds / 8);
	assert_in_range(tally.failed_recoveries, 1, tally.recoveries / 2);
}

/* ---- Failures that only a few cuts of a kind would show ---- */

static int leave_blank(struct flashemu_boot *boot, void *context)
{
	(void)boot, (void)context;
	return 0;
}

static int set_up_and_fill(struct flashemu_boot *boot, void *context)
{
	struct ubi ubi;

	attach(&ubi, boot, context, 1, true);
	ubi_write_table(&ubi, 0, LOG);
	fill(&ubi, 1, 2);
	return 0;
}

static int refill(struct flashemu_boot *boot, void *context)
{
	struct ubi ubi;

	attach(&ubi, boot, context, ~((struct scenario *)context)->seed, true);
	fill(&ubi, 1, 2);
	return 0;
}

/* LEB 1 is mapped for a moment, away from the start, the middle and the end. */
static int raise_flag(struct flashemu_boot *boot, void *context)
{
	uint8_t data[LEB_SIZE];
	struct ubi ubi;

	attach(&ubi, boot, context, 1, true);
	fill_random(data, sizeof(data), 1);
	for (uint64_t i = 0; i < 40; i++) {
		const uint32_t leb = i == 24 + ((struct scenario *)context)->seed;

		ubi_write(&ubi, LOG, leb, data);
		ubi_unmap(&ubi, LOG, leb);
	}
	return 0;
}

static bool is_torn(const struct ubi *ubi, uint32_t volume)
{
	uint8_t data[LEB_SIZE];

	return ubi->map[volume][1].mapped &&
	       (!ubi_read(ubi, volume, 1, data) ||
		fe_all_bytes(data + LEB_SIZE - PAGE_SIZE, PAGE_SIZE, 0xff));
}

static int check_flag(struct flashemu_boot *boot, void *context)
{
	struct ubi ubi;

	return !attach(&ubi, boot, context, 7, false) || is_torn(&ubi, LOG);
}

static int check_if_attached(struct flashemu_boot *boot, void *context)
{
	struct ubi ubi;

	return attach(&ubi, boot, context, 7, false) && is_torn(&ubi, 1);
}

/* It saves the live slot's first LEB into a free block, which may be the one that was cut. */
static int check_and_save(struct flashemu_boot *boot, void *context)
{
	uint8_t data[LEB_SIZE];
	struct ubi ubi;

	if (!attach(&ubi, boot, context, 7, true) || !holds(&ubi, 0, 1))
		return 1;
	ubi_read(&ubi, 0, 0, data);
	ubi_unmap(&ubi, 0, 0);
	ubi_write(&ubi, 0, 0, data);
	return 0;
}

static void assert_failures_are_kept(struct scenario scenario, uint64_t seeds)
{
	struct tally tally = { 0 };

	scenario.shallow = true;
	for (scenario.seed = 0; scenario.seed < seeds; scenario.seed++)
		compare(&scenario, &tally);
	assert_true(tally.failed);
}

static void a_ubi_that_the_work_makes_is_watched_too(void **state)
{
	(void)state;
	assert_failures_are_kept((struct scenario){ .setup = leave_blank,
						    .work = set_up_and_fill,
						    .check = check_if_attached },
				 1);
}

static void a_leb_that_is_mapped_for_a_moment_is_seen(void **state)
{
	(void)state;
	assert_failures_are_kept((struct scenario){ .work = raise_flag, .check = check_flag }, 4);
}

static void a_check_may_get_the_block_that_only_looks_free(void **state)
{
	(void)state;
	assert_failures_are_kept((struct scenario){ .work = refill, .check = check_and_save }, 16);
}

static void a_paired_page_may_ruin_a_header(void **state)
{
	(void)state;
	assert_failures_are_kept(
		(struct scenario){ .work = refill, .paired = true, .bug = NEEDS_ALL_BLOCKS }, 1);
}

/* ---- Labels and the control ---- */

/* It would get a second boot, and count as opening the idle slot. But it must still be cut. */
static void a_scrub_is_not_taken_for_a_write_by_the_check(void **state)
{
	(void)state;
	for (int logs = 0; logs <= 1; logs++) {
		struct scenario scenario = { .repairs = true, .logs = logs };
		struct flashemu_sweep *sweep = run(&scenario, true);
		const struct fe_table *table = &sweep->sweep.table;
		size_t writes = 0;

		for (size_t i = 0; i < table->spans.count; i++) {
			const struct fe_span *span = &table->spans.list[i];

			assert_false(span->trial.opens_volume);
			assert_true(span->trial.beyond_ubi <= scenario.logs);
		}
		for (size_t i = 0; i < table->second_ops.count; i++)
			writes += table->second_ops.list[i].class.volume == 1 &&
				  table->second_ops.list[i].class.content == FE_CONTENT_DATA;
		assert_true(writes);
		flashemu_sweep_free(sweep);
	}
}

static int read_without_comparing(struct flashemu_boot *boot, void *context)
{
	struct ubi ubi;

	if (!attach(&ubi, boot, context, 7, false))
		return 1;
	(void)ubi_read(&ubi, 0, 0, ubi.table);
	return 0;
}

static int write_bare_block(struct flashemu_boot *boot, void *context)
{
	const uint8_t page[PAGE_SIZE] = { 1 };
	struct flashemu_chip *chip = flashemu_boot_chip(boot, NULL);
	struct ubi ubi;
	uint32_t block = 0;

	attach(&ubi, boot, context, 7, false);
	while (ubi.state[block] != FREE)
		block++;
	return flashemu_erase(chip, block) || flashemu_program_page(chip, block, 0, page, NULL) ||
	       flashemu_erase(chip, block);
}

static struct flashemu_sweep *run_plain(flashemu_sweep_callback *its_work,
					flashemu_sweep_callback *its_check,
					struct flashemu_error *error)
{
	static struct scenario scenario;
	struct flashemu_config *config = flashemu_config_from_string(
		fe_label("chips = { nand = { type = \"nand\"; page_size = 512; oob_size = 16; "
			 "pages_per_block = 8; blocks = %d; }; };",
			 PEBS)
			.text,
		error);
	struct flashemu_sweep *sweep =
		flashemu_sweep_run(config,
				   &(struct flashemu_sweep_options){ setup, its_work, its_check,
								     .context = &scenario },
				   error);

	flashemu_config_free(config);
	return sweep;
}

static void an_attach_does_not_vouch_for_a_blind_check(void **state)
{
	struct flashemu_error error;

	(void)state;
	assert_null(run_plain(write_bare_block, read_without_comparing, &error));
	assert_contains(error.message, "the check cannot fail");
}

static void other_data_in_the_partition_is_not_taken_for_ubis(void **state)
{
	struct flashemu_error error;
	struct flashemu_sweep *sweep = run_plain(write_bare_block, check, &error);

	(void)state;
	assert_non_null(sweep);
	assert_int_equal(fe_class_of(&sweep->sweep.labels, 0)->content, FE_CONTENT_BLOCK);
	assert_int_equal(fe_class_of(&sweep->sweep.labels, 1)->content, FE_CONTENT_PLAIN);
	assert_int_equal(fe_class_of(&sweep->sweep.labels, 2)->content, FE_CONTENT_PLAIN);
	flashemu_sweep_free(sweep);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_cut_fails_or_passes_as_it_does_unpruned),
		cmocka_unit_test(a_ubi_that_the_work_makes_is_watched_too),
		cmocka_unit_test(a_leb_that_is_mapped_for_a_moment_is_seen),
		cmocka_unit_test(a_check_may_get_the_block_that_only_looks_free),
		cmocka_unit_test(a_paired_page_may_ruin_a_header),
		cmocka_unit_test(a_scrub_is_not_taken_for_a_write_by_the_check),
		cmocka_unit_test(an_attach_does_not_vouch_for_a_blind_check),
		cmocka_unit_test(other_data_in_the_partition_is_not_taken_for_ubis),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
