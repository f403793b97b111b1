/* A config file, then a form feed, then a file "other.conf" that it may include. */
#include "mtd/mtd.h"
#include "support.h"

static void write_file(const char *path, const uint8_t *bytes, size_t length)
{
	FILE *file = fopen(path, "wb");

	CHECK(file && fwrite(bytes, 1, length, file) == length && !fclose(file));
}

static void check_round_trip(const struct fe_spec *spec)
{
	char *text = fe_spec_format(spec);
	struct flashemu_error error;
	struct flashemu_config *config = fe_config_from_description(text, &error);
	struct fe_spec *back = config ? fe_config_spec(config, 0, &error) : NULL;

	if (!back)
		check_failed(error.message, __FILE__, __LINE__);

	char *again = fe_spec_format(back);

	CHECK(!strcmp(text, again) && back->raw_size == spec->raw_size);
	free(again);
	free(back);
	flashemu_config_free(config);
	free(text);
}

/* Whatever the loader accepts must work. */
static void use_chip(struct flashemu_config *config, size_t index)
{
	const char *name = flashemu_config_chip_name(config, index);
	struct flashemu_error error;

	CHECK(!flashemu_config_set(config, name, "image", "", NULL));
	CHECK(!flashemu_config_set(config, name, "timing", "virtual", NULL));

	struct flashemu_chip *chip = flashemu_open(config, name, &error);

	if (!chip)
		check_failed(error.message, __FILE__, __LINE__);
	CHECK(!exercise(chip));
	if (chip->spec->blocks <= 128)
		fe_mtd_table_free(fe_mtd_table_new(&chip, 1, NULL));
	flashemu_close(chip);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* In any encoding, an include that leaves the scratch folder needs both bytes. */
	if (memchr(data, '@', size) && memchr(data, '/', size))
		return 0;

	const uint8_t *split = memchr(data, '\f', size);
	const size_t first = split ? (size_t)(split - data) : size;
	struct flashemu_error error = { 0 };

	enter_scratch();
	write_file("main.conf", data, first);
	write_file("other.conf", data + first, size - first);

	struct flashemu_config *config = flashemu_config_from_file("main.conf", &error);
	struct fe_spec *spec = config ? fe_config_spec(config, config->count - 1, &error) : NULL;

	if (spec) {
		check_round_trip(spec);
		if (is_small(spec))
			use_chip(config, config->count - 1);
	} else {
		check_message(&error);
		CHECK(!strncmp(error.message, "main.conf", 9) ||
		      !strncmp(error.message, "other.conf:", 11));
	}
	free(spec);
	flashemu_config_free(config);
	return 0;
}
