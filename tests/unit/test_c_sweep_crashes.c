/* The sweep for C callers, with firmware that crashes, hangs or asserts. */
#include "settings_rig.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int left_by_work;

static int rewrite_and_remember(struct flashemu_boot *boot, void *context)
{
	left_by_work = 1;
	return rewrite(boot, context);
}

/* Writes before it dies, which the sweep must undo. */
static int die_on_damage(struct flashemu_boot *boot, void *context)
{
	const char *how = context;
	struct flashemu_chip *chip = flashemu_boot_chip(boot, NULL);
	char mark;

	if (left_by_work++ || flashemu_read(chip, 5 * 4096ull, &mark, 1) || mark != (char)0xff)
		return 99;
	if (!read_either(boot, NULL))
		return 0;
	flashemu_program(chip, 5 * 4096ull, "", 1);
	flashemu_boot_say(boot, "no settings");
	assert_string_not_equal(how, "cmocka");
	if (!strcmp(how, "exit"))
		exit(0);
	if (!strcmp(how, "signal"))
		raise(SIGSEGV);
	while (!strcmp(how, "hang"))
		pause();
	return 5;
}

static void an_isolated_check_that_dies_fails_only_its_point(void **state)
{
	static const char *const ways[][2] = {
		{ "return", "the check returned 5: no settings" },
		{ "cmocka", "the check died of signal 6" },
		{ "signal", "the check died of signal 11" },
		{ "exit", "the check called exit(" },
	};
	struct flashemu_sweep *plain = run_sweep(NOR, &in_place);

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		struct flashemu_sweep *sweep = run_sweep(
			NOR, &(struct flashemu_sweep_options){ .setup = write_old,
							       .work = rewrite_and_remember,
							       .check = die_on_damage,
							       .context = (void *)ways[i][0],
							       .isolate = true,
							       .jobs = 1 + i % 2,
							       .prune = i / 2 });

		assert_string_equal(flashemu_sweep_window(sweep, 0)->title,
				    flashemu_sweep_window(plain, 0)->title);
		assert_contains(flashemu_sweep_window(sweep, 0)->cause, ways[i][1]);
		assert_contains(flashemu_sweep_window(sweep, 0)->output, "no settings\n");
		flashemu_sweep_free(sweep);
	}
	assert_int_equal(left_by_work, 0);
	flashemu_sweep_free(plain);
}

static void an_isolated_check_that_hangs_is_killed(void **state)
{
	struct flashemu_sweep *sweep =
		run_sweep(NOR, &(struct flashemu_sweep_options){ .setup = write_old,
								 .work = rewrite,
								 .check = die_on_damage,
								 .context = "hang",
								 .isolate = true,
								 .timeout = 2,
								 .point = "2:before" });

	(void)state;
	assert_string_equal(flashemu_sweep_window(sweep, 0)->cause,
			    "the check timed out after 2 s");
	flashemu_sweep_free(sweep);
}

static int assert_whole(struct flashemu_boot *boot, void *context)
{
	assert_int_equal(read_either(boot, context), 0);
	return 0;
}

static void a_check_that_asserts_survives_the_control_without_isolation(void **state)
{
	struct flashemu_sweep *sweep = run_sweep(
		NOR, &(struct flashemu_sweep_options){
			     .setup = write_old, .work = erase_three, .check = assert_whole });

	(void)state;
	assert_int_equal(flashemu_sweep_totals(sweep)->failed, 0);
	flashemu_sweep_free(sweep);
}

static int stop_at_first_failure(struct flashemu_boot *boot, void *context)
{
	const int result = read_either(boot, context);

	if (result)
		flashemu_boot_stop(boot);
	return result;
}

static void a_check_can_stop_the_sweep(void **state)
{
	struct flashemu_sweep_options options = in_place;

	(void)state;
	options.check = stop_at_first_failure;
	assert_points(run_sweep(NOR, &options), "1:before 1:early!");
	options.isolate = true;
	assert_points(run_sweep(NOR, &options), "1:before 1:early!");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_isolated_check_that_dies_fails_only_its_point),
		cmocka_unit_test(an_isolated_check_that_hangs_is_killed),
		cmocka_unit_test(a_check_that_asserts_survives_the_control_without_isolation),
		cmocka_unit_test(a_check_can_stop_the_sweep),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
