#include "settings_rig.h"

#include <stdio.h>
#include <string.h>

const char old_text[] = "the settings before the update",
	   new_text[] = "and those that follow it, here";

struct flashemu_sweep *try_sweep(const char *text, const struct flashemu_sweep_options *options,
				 struct flashemu_error *error)
{
	struct flashemu_config *config = flashemu_config_from_string(text, error);

	assert_non_null(config);

	struct flashemu_sweep *sweep = flashemu_sweep_run(config, options, error);

	flashemu_config_free(config);
	return sweep;
}

struct flashemu_sweep *run_sweep(const char *text, const struct flashemu_sweep_options *options)
{
	struct flashemu_error error;
	struct flashemu_sweep *sweep = try_sweep(text, options, &error);

	if (!sweep)
		fail_msg("%s", error.message);
	return sweep;
}

void assert_points(struct flashemu_sweep *sweep, const char *expected)
{
	const struct flashemu_sweep_point *point;
	char names[1024] = "";

	for (uint64_t i = 0; (point = flashemu_sweep_point(sweep, i)); i++)
		snprintf(names + strlen(names), sizeof(names) - strlen(names), "%s%s%s",
			 i ? " " : "", point->name, point->result ? "!" : "");
	assert_string_equal(names, expected);
	flashemu_sweep_free(sweep);
}

int write_old(struct flashemu_boot *boot, void *context)
{
	(void)context;
	return flashemu_program(flashemu_boot_chip(boot, "nor"), 0, old_text, sizeof(old_text));
}

int rewrite(struct flashemu_boot *boot, void *context)
{
	struct flashemu_chip *chip = flashemu_boot_chip(boot, NULL);

	(void)context;
	assert_null(flashemu_boot_chip(boot, "other"));
	return flashemu_erase(chip, 0) || flashemu_program(chip, 0, new_text, sizeof(new_text));
}

int read_either(struct flashemu_boot *boot, void *context)
{
	char text[sizeof(old_text)];

	(void)context;
	assert_int_equal(flashemu_read(flashemu_boot_chip(boot, NULL), 0, text, sizeof(text)), 0);
	return memcmp(text, old_text, sizeof(text)) && memcmp(text, new_text, sizeof(text)) ? -7
											    : 0;
}

const struct flashemu_sweep_options in_place = { .setup = write_old,
						 .work = rewrite,
						 .check = read_either };

int erase_three(struct flashemu_boot *boot, void *context)
{
	(void)context;
	for (uint32_t block = 1; block <= 3; block++) {
		assert_int_equal(flashemu_erase(flashemu_boot_chip(boot, NULL), block), 0);
		flashemu_boot_set_progress(boot, block);
	}
	return 0;
}
