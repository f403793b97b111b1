/* The sweep for C callers. */
#include "settings_rig.h"

#include "image/format.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/*
 * The erase of 4 KiB has the 4 plain phases, 10 heads and 10 tails (4 to 2048 bytes), and 5 blanks.
 * Where it held 31 bytes, it also has the heads 15, 27 and 30, and 5 tails that end in those bytes.
 * The program of 31 bytes has the 4, and the prefixes 1, 2, 4, 8, 12, 16, 20, 24, 28 and 30.
 */
#define BLANK_ERASE_CUTS 29
#define ERASE_CUTS	 37
#define PROGRAM_CUTS	 14

static void a_rewrite_in_place_has_one_window(void **state)
{
	struct flashemu_sweep *sweep = run_sweep(NOR, &in_place);
	const struct flashemu_sweep_totals *totals = flashemu_sweep_totals(sweep);
	const struct flashemu_sweep_window *window = flashemu_sweep_window(sweep, 0);

	(void)state;
	assert_int_equal(totals->operations, 2);
	assert_int_equal(totals->points, ERASE_CUTS + PROGRAM_CUTS);
	/* Only 1:before, 2:late and the 8 heads from 30 bytes on leave a whole text. */
	assert_int_equal(totals->failed, totals->points - 10);
	assert_int_equal(totals->windows, 1);
	assert_string_equal(window->title, "unsafe from the erase of block 0 to the program of "
					   "block 0 page 0: 41 of 51 points");
	/* An erase takes 500 ms by default, and the program less than one. */
	assert_string_equal(window->activity, "for 500 ms, while the work rewrites chip \"nor\"");
	assert_string_equal(window->first, "1:early");
	assert_string_equal(window->last, "2:midway");
	assert_int_equal(window->result, -7);
	assert_null(flashemu_sweep_window(sweep, 1));
	assert_string_equal(flashemu_sweep_point(sweep, ERASE_CUTS + 1)->description,
			    "early in the program of block 0 page 0");
	assert_string_equal(flashemu_sweep_point(sweep, 3)->name, "1:head-4");
	flashemu_sweep_free(sweep);
}

static void a_point_a_shard_and_a_selection_are_chosen_as_by_the_command(void **state)
{
	struct flashemu_sweep_options options = in_place;

	(void)state;
	options.shard = options.shards = 17;
	assert_points(run_sweep(NOR, &options), "2:prefix-30! 2:midway! 2:late");
	options = in_place;
	options.point = "1:before";
	assert_points(run_sweep(NOR, &options), "1:before");
	options.point = "2:prefix-7";
	assert_points(run_sweep(NOR, &options), "2:prefix-7!");
	options.point = NULL;
	options.only = (const char *[]){ "unstable", NULL };
	assert_points(run_sweep(NOR, &options), "1:late! 2:late");
}

static int do_nothing(struct flashemu_boot *boot, void *context)
{
	(void)boot, (void)context;
	return 0;
}

static int refuse(struct flashemu_boot *boot, void *context)
{
	(void)boot, (void)context;
	return 3;
}

static int read_blindly(struct flashemu_boot *boot, void *context)
{
	return read_either(boot, context) > 0;
}

static int fork_and_read(struct flashemu_boot *boot, void *context)
{
	int status;

	if (!fork())
		_exit(read_either(boot, context));
	wait(&status);
	return status;
}

static int add_idle_rule(struct flashemu_boot *boot, void *context)
{
	control(flashemu_boot_chip(boot, NULL), "fault on=erase block=9 effect=fail");
	return rewrite(boot, context);
}

static int overwrite(struct flashemu_boot *boot, void *context)
{
	(void)rewrite(boot, context);
	(void)write_old(boot, context);
	return 0;
}

static void a_sweep_that_cannot_be_made_says_why(void **state)
{
	static const struct {
		struct flashemu_sweep_options options;
		int status;
		const char *message;
	} cases[] = {
		{ { .work = rewrite }, FLASHEMU_ERR_INVALID, "`work` and `check`" },
		{ { .work = rewrite, .check = do_nothing, .depth = 3 },
		  FLASHEMU_ERR_INVALID,
		  "1 or 2" },
		{ { .work = rewrite, .check = do_nothing, .shards = 2 },
		  FLASHEMU_ERR_INVALID,
		  "from 1" },
		{ { .work = rewrite, .check = do_nothing, .point = "1" },
		  FLASHEMU_ERR_INVALID,
		  "5:early" },
		{ { .work = rewrite, .check = do_nothing, .point = "3:late" },
		  FLASHEMU_ERR_INVALID,
		  "the work made 2 operations" },
		{ { .setup = refuse, .work = rewrite, .check = do_nothing },
		  FLASHEMU_ERR_FAILED,
		  "the setup returned 3" },
		{ { .work = refuse, .check = do_nothing },
		  FLASHEMU_ERR_FAILED,
		  "the work returned 3" },
		{ { .work = rewrite, .check = refuse },
		  FLASHEMU_ERR_FAILED,
		  "3 on the uncut result" },
		{ { .work = do_nothing, .check = do_nothing },
		  FLASHEMU_ERR_FAILED,
		  "nothing to cut" },
		{ { .work = rewrite, .check = do_nothing }, FLASHEMU_ERR_FAILED, "read no page" },
		{ { .work = rewrite, .check = read_blindly }, FLASHEMU_ERR_FAILED, "cannot fail" },
		{ { .work = rewrite, .check = fork_and_read },
		  FLASHEMU_ERR_INVALID,
		  "called fork()" },
		{ { .work = rewrite, .check = fork_and_read, .isolate = true },
		  FLASHEMU_ERR_INVALID,
		  "called fork()" },
		{ { .work = rewrite, .check = read_either, .jobs = 2 },
		  FLASHEMU_ERR_INVALID,
		  "need `isolate`" },
		{ { .work = rewrite, .check = read_either, .point = "1:prefix-4" },
		  FLASHEMU_ERR_INVALID,
		  "does not tear so" },
		{ { .work = add_idle_rule, .check = read_either },
		  FLASHEMU_ERR_FAILED,
		  "never fired" },
		{ { .work = overwrite, .check = read_either, .strict = true },
		  FLASHEMU_ERR_FAILED,
		  "1 misuse" },
	};
	struct flashemu_config *config = flashemu_config_from_string(NOR, NULL);

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct flashemu_error error;

		assert_null(flashemu_sweep_run(config, &cases[i].options, &error));
		assert_int_equal(error.status, cases[i].status);
		assert_contains(error.message, cases[i].message);
		assert_null(flashemu_sweep_run(config, &cases[i].options, NULL));
	}
	flashemu_config_free(config);
}

static int fail_after_one(struct flashemu_boot *boot, void *context)
{
	++*(int *)context;
	return flashemu_boot_progress(boot) == 1;
}

static void the_check_learns_how_far_the_work_had_come(void **state)
{
	int runs = 0;
	struct flashemu_sweep *sweep =
		run_sweep(NOR, &(struct flashemu_sweep_options){ .work = erase_three,
								 .check = fail_after_one,
								 .context = &runs,
								 .prune = true });

	(void)state;
	/* The uncut check, one for each number, and the inferred points that are run after all. */
	assert_in_range(runs, 1 + 3 + 1, 1 + 3 + 6);
	assert_int_equal(flashemu_sweep_totals(sweep)->checks, runs);
	assert_string_equal(flashemu_sweep_window(sweep, 0)->first, "2:before");
	assert_string_equal(flashemu_sweep_window(sweep, 0)->last, "2:late");
	assert_null(flashemu_sweep_window(sweep, 1));
	flashemu_sweep_free(sweep);
}

/* Returns how many points were inferred. */
static uint64_t assert_pruning_changes_nothing(const char *text,
					       struct flashemu_sweep_options options)
{
	struct flashemu_sweep *plain = run_sweep(text, &options);

	options.prune = true;

	struct flashemu_sweep *pruned = run_sweep(text, &options);
	const struct flashemu_sweep_totals totals = *flashemu_sweep_totals(pruned);

	assert_int_equal(totals.points, flashemu_sweep_totals(plain)->points);
	for (uint64_t i = 0; i < totals.points; i++)
		assert_int_equal(flashemu_sweep_point(pruned, i)->result,
				 flashemu_sweep_point(plain, i)->result);
	flashemu_sweep_free(plain);
	flashemu_sweep_free(pruned);
	return totals.inferred;
}

static int hash_page(struct flashemu_chip *chip, int status)
{
	uint64_t page[32];

	assert_int_equal(flashemu_read_raw(chip, 0, 0, 0, page, sizeof(page)), status);
	return (int)(fe_checksum(0, page, sizeof(page)) >> 33);
}

static int make_unreadable(struct flashemu_boot *boot, void *context)
{
	struct flashemu_chip *chip = flashemu_boot_chip(boot, NULL);

	(void)context;
	control(chip, "fault on=read effect=go_bad");
	hash_page(chip, FLASHEMU_ERR_FAILED);
	return 0;
}

static int write_twice(struct flashemu_boot *boot, void *context)
{
	struct flashemu_chip *chip = flashemu_boot_chip(boot, NULL);

	(void)context;
	(void)flashemu_program(chip, 0, old_text, sizeof(old_text));
	(void)flashemu_program(chip, 64, new_text, sizeof(new_text));
	return 0;
}

static int use_failed_read(struct flashemu_boot *boot, void *context)
{
	const int hash = hash_page(flashemu_boot_chip(boot, NULL), FLASHEMU_ERR_FAILED);

	(void)context;
	return strcmp(flashemu_boot_name(boot), "uncut") ? hash : 0;
}

static void pruning_compares_the_bytes_of_a_nor_read_that_fails(void **state)
{
	const struct flashemu_sweep_options options = { .setup = make_unreadable,
							.work = write_twice,
							.check = use_failed_read };

	(void)state;
	assert_true(assert_pruning_changes_nothing(NOR, options) > 0);
}

static int write_and_age(struct flashemu_boot *boot, void *context)
{
	struct flashemu_chip *chip = flashemu_boot_chip(boot, NULL);
	const int status = flashemu_program_raw(chip, 0, 0, 0, (uint8_t[256]){ 0 }, 256);

	(void)context;
	control(chip, "age 3s");
	return status;
}

/* Of any other program, the misuse checker would look at the cells beforehand. */
static int mark_or_read(struct flashemu_boot *boot, void *context)
{
	struct flashemu_chip *chip = flashemu_boot_chip(boot, NULL);

	(void)context;
	if (strchr(flashemu_boot_name(boot), '+'))
		return hash_page(chip, 0);
	return flashemu_program_raw(chip, 0, 0, 512 + 5, "", 1);
}

/*
 * The page loses a cell every few seconds, and a read or a program takes one second. So a cell may
 * go just before or just after the second cut, at a moment when neither check looks.
 */
static void pruning_follows_the_charge_that_is_lost_by_a_second_cut(void **state)
{
	const struct flashemu_sweep_options options = { .setup = write_and_age,
							.work = erase_three,
							.check = mark_or_read,
							.depth = 2,
							.only = (const char *[]){ "ops=1-2",
										  NULL } };
	uint64_t inferred = 0;
	char text[512];

	(void)state;
	for (int seed = 0; seed < 12; seed++) {
		snprintf(
			text, sizeof(text),
			"chips = { nand = { type = \"nand\"; page_size = 512; pages_per_block = 8; "
			"blocks = 4; seed = %d; "
			"times = { read = \"1s\"; program = \"1s\"; erase = \"100ms\"; }; "
			"retention = { rber = 6e-5; time = \"1s\"; temp = 25; }; }; };",
			seed);
		inferred += assert_pruning_changes_nothing(text, options);
	}
	assert_true(inferred > 0);
}

/* A server trims whenever the command leaves the chip alone for a moment. */
static int erase_and_idle(struct flashemu_boot *boot, void *context)
{
	struct flashemu_chip *chip = flashemu_boot_chip(boot, NULL);
	const int found = read_either(boot, context), status = flashemu_erase(chip, 0);

	fe_array_trim(chip->array);
	return found || status;
}

static void giving_back_disk_space_does_not_stop_pruning(void **state)
{
	const struct flashemu_sweep_options options = {
		.setup = write_old, .work = erase_three, .check = erase_and_idle, .depth = 1
	};

	(void)state;
	assert_true(assert_pruning_changes_nothing(NOR, options) > 2 * (uint64_t)BLANK_ERASE_CUTS);
}

static void send_command(struct flashemu_spi *spi, const char *bytes, size_t length)
{
	assert_int_equal(flashemu_spi_transfer(spi, bytes, length, NULL, 0), 0);
}

/* It returns while the second program is still under way. */
static int program_over_spi(struct flashemu_boot *boot, void *context)
{
	struct flashemu_spi *spi = flashemu_spi_attach(flashemu_boot_chip(boot, NULL), NULL);

	(void)context;
	send_command(spi, "\x06", 1);
	send_command(spi, "\x02\x01\x00\x00idle", 8);
	assert_int_equal(flashemu_spi_delay(spi, 10000000), 0);
	send_command(spi, "\x06", 1);
	send_command(spi, "\x02\x00\x00\x00\0\0\0\0", 8);
	flashemu_spi_free(spi);
	return 0;
}

static int read_over_spi(struct flashemu_boot *boot, void *context)
{
	struct flashemu_spi *spi = flashemu_spi_attach(flashemu_boot_chip(boot, NULL), NULL);
	uint32_t word;

	(void)context;
	assert_int_equal(flashemu_spi_transfer(spi, "\x03\x00\x00\x00", 4, &word, sizeof(word)), 0);
	flashemu_spi_free(spi);
	return word != 0 && word != UINT32_MAX;
}

static void a_driver_on_a_bus_is_swept_and_pruned(void **state)
{
	struct flashemu_sweep *sweep = run_sweep(
		"chips = { nor = { model = \"W25Q16JV\"; }; };",
		&(struct flashemu_sweep_options){
			.work = program_over_spi, .check = read_over_spi, .prune = true });

	(void)state;
	assert_true(flashemu_sweep_totals(sweep)->inferred > 0);
	assert_int_equal(flashemu_sweep_totals(sweep)->windows, 1);
	assert_contains(flashemu_sweep_window(sweep, 0)->title, "in the program of block 0 page 0");
	flashemu_sweep_free(sweep);
}

static void an_image_is_only_read_and_a_missing_one_is_not_made(void **state)
{
	const char *text = "chips = { nor = { " SMALL_NOR " image = \"nor.img\"; }; };";
	struct flashemu_sweep_options options = in_place;
	char found[sizeof(old_text)];

	(void)state;
	flashemu_sweep_free(run_sweep(text, &options));
	assert_int_equal(access("nor.img", F_OK), -1);

	struct flashemu_chip *chip = open_chip(SMALL_NOR "image = \"nor.img\";");

	assert_int_equal(flashemu_program(chip, 0, old_text, sizeof(old_text)), 0);
	flashemu_close(chip);
	options.setup = NULL;
	options.point = "1:before";
	assert_points(run_sweep(text, &options), "1:before");

	chip = open_chip(SMALL_NOR "image = \"nor.img\";");
	assert_int_equal(flashemu_read(chip, 0, found, sizeof(found)), 0);
	assert_string_equal(found, old_text);
	flashemu_close(chip);
}

/* ---- Samples ---- */

#define LONG_BLOCKS 400

/* Rewrites the settings in place, in the midst of a long update that nothing reads. */
static int update_around(struct flashemu_boot *boot, void *context)
{
	struct flashemu_chip *chip = flashemu_boot_chip(boot, NULL);

	for (uint32_t block = 1; block < LONG_BLOCKS; block++) {
		if (block == LONG_BLOCKS / 3)
			assert_int_equal(flashemu_erase(chip, 0), 0);
		if (block == 2 * LONG_BLOCKS / 3)
			assert_int_equal(write_old(boot, context), 0);
		assert_int_equal(
			flashemu_program(chip, block * 4096ull, new_text, sizeof(new_text)), 0);
	}
	return 0;
}

static void a_sample_finds_a_window_and_bisection_finds_its_ends(void **state)
{
	const char *text =
		"chips = { nor = { type = \"nor\"; block_size = 4096; blocks = 400; }; };";
	struct flashemu_sweep_options options = { .setup = write_old,
						  .work = update_around,
						  .check = read_either };
	struct flashemu_sweep *whole = run_sweep(text, &options);

	(void)state;
	options.points = 6;

	struct flashemu_sweep *sampled = run_sweep(text, &options);
	const struct flashemu_sweep_window *a = flashemu_sweep_window(whole, 0),
					   *b = flashemu_sweep_window(sampled, 0);

	assert_string_equal(a->first, "133:early");
	assert_string_equal(b->first, a->first);
	assert_string_equal(b->last, a->last);
	assert_string_equal(b->activity, a->activity);
	assert_true(flashemu_sweep_totals(sampled)->checks <
		    flashemu_sweep_totals(whole)->checks / 20);
	flashemu_sweep_free(whole);
	flashemu_sweep_free(sampled);
}

static int read_first_byte(struct flashemu_boot *boot, void *context)
{
	char byte;

	(void)context;
	return flashemu_read(flashemu_boot_chip(boot, NULL), 0, &byte, 1) || byte != old_text[0];
}

static void a_sample_of_each_size_has_that_many_different_points(void **state)
{
	struct flashemu_sweep_options options = { .setup = write_old,
						  .work = erase_three,
						  .check = read_first_byte };
	struct flashemu_sweep *whole = run_sweep(NOR, &options);
	const uint64_t all = flashemu_sweep_totals(whole)->points;

	(void)state;
	for (options.points = 1; options.points <= all; options.points += 4) {
		struct flashemu_sweep *sweep = run_sweep(NOR, &options);

		assert_int_equal(flashemu_sweep_totals(sweep)->points, options.points);
		assert_int_equal(flashemu_sweep_totals(sweep)->untried, all - options.points);
		flashemu_sweep_free(sweep);
	}
	options.points = 0;
	options.budget = 1e-9;

	struct flashemu_sweep *hurried = run_sweep(NOR, &options);

	assert_points(hurried, "1:midway");
	flashemu_sweep_free(whole);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_rewrite_in_place_has_one_window),
		cmocka_unit_test(a_point_a_shard_and_a_selection_are_chosen_as_by_the_command),
		cmocka_unit_test(a_sweep_that_cannot_be_made_says_why),
		cmocka_unit_test(the_check_learns_how_far_the_work_had_come),
		cmocka_unit_test(pruning_compares_the_bytes_of_a_nor_read_that_fails),
		cmocka_unit_test(pruning_follows_the_charge_that_is_lost_by_a_second_cut),
		cmocka_unit_test(giving_back_disk_space_does_not_stop_pruning),
		cmocka_unit_test(a_driver_on_a_bus_is_swept_and_pruned),
		scratch_test(an_image_is_only_read_and_a_missing_one_is_not_made),
		cmocka_unit_test(a_sample_finds_a_window_and_bisection_finds_its_ends),
		cmocka_unit_test(a_sample_of_each_size_has_that_many_different_points),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
