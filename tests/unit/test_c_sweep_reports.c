/* The sweep for C callers: its reports and kept images. */
#include "settings_rig.h"

#include <stdio.h>
#include <stdlib.h>

static void assert_writes(int (*write)(struct flashemu_sweep *, FILE *),
			  struct flashemu_sweep *sweep, const char *part)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	assert_int_equal(write(sweep, out), 0);
	fclose(out);
	assert_contains(text, part);
	free(text);
}

static int complain(struct flashemu_boot *boot, void *context)
{
	flashemu_boot_say(boot, "<\"a\\\x1b\xff>");
	return read_either(boot, context);
}

static void the_reports_escape_what_the_check_says_and_show_accepted_windows(void **state)
{
	struct flashemu_sweep_options options = in_place;

	(void)state;
	options.check = complain;
	options.accept = (const char *[]){ "ops=1-2", "partition=none", NULL };

	struct flashemu_sweep *sweep = run_sweep(NOR, &options);

	assert_int_equal(flashemu_sweep_totals(sweep)->failed, 0);
	assert_int_equal(flashemu_sweep_totals(sweep)->accepted, 41);
	assert_writes(flashemu_sweep_print, sweep, "41 failed: <\"a\\\\x1b\\xff>\n");
	assert_writes(flashemu_sweep_print, sweep, "partition=none matches no failure");
	assert_writes(flashemu_sweep_write_junit, sweep,
		      "<skipped message=\"the check returned -7: &lt;&quot;a\\\\x1b");
	assert_writes(flashemu_sweep_write_json, sweep, "\"line\": \"<\\\"a\\\\\\\\x1b\\\\xff>\"");
	flashemu_sweep_free(sweep);
}

static void a_kept_image_holds_the_points_state_and_replaces_nothing(void **state)
{
	struct flashemu_sweep *sweep = run_sweep(NOR, &in_place);
	char found[5];

	(void)state;
	write_file("point-2-prefix-4.img", "mine", 4);
	assert_int_equal(flashemu_sweep_keep(sweep, "2:prefix-4", ".", NULL), 0);
	assert_int_equal(flashemu_sweep_keep(sweep, "3:late", ".", NULL), FLASHEMU_ERR_INVALID);

	struct flashemu_chip *chip = open_chip(SMALL_NOR "image = \"point-2-prefix-4.2.img\";");

	assert_int_equal(flashemu_read(chip, 0, found, sizeof(found)), 0);
	assert_memory_equal(found, "and \xff", sizeof(found));
	flashemu_close(chip);
	flashemu_sweep_free(sweep);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_reports_escape_what_the_check_says_and_show_accepted_windows),
		scratch_test(a_kept_image_holds_the_points_state_and_replaces_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
