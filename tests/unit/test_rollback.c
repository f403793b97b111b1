/* Undoing the changes to an image, from memory and from a file. */
#include "random_chips.h"
#include "support.h"

#include "sweep/record/rollback.h"
#include <stdlib.h>

#define SIZE (16 << 20)

static int scribble(struct fe_rollback *rollback, struct fe_image *image, struct dice *dice,
		    uint32_t count, struct flashemu_error *error)
{
	uint8_t bytes[1500];
	int status = 0;

	for (uint32_t i = 0; !status && i < count; i++) {
		const uint32_t length = 1 + roll(dice, sizeof(bytes)),
			       at = roll(dice, SIZE - length);

		fill_random(bytes, length, i);
		status = fe_rollback_save(rollback, image, at, length, error);
		if (!status)
			status = fe_image_write(image, at, bytes, length, error);
	}
	return status;
}

static void any_changes_are_undone_and_a_folder_bounds_the_memory(void **state)
{
	static const uint32_t counts[] = { 10, 20000, 0, 2000, 6000 };
	uint8_t *before = malloc(SIZE), *after = malloc(SIZE);
	struct flashemu_error error;
	struct fe_image *image = fe_image_create(NULL, "", SIZE, &error);
	struct dice dice = { 1, 0 };

	(void)state;
	fill_random(before, SIZE, 2);
	assert_int_equal(fe_image_write(image, 0, before, SIZE, &error), 0);
	for (int in_file = 0; in_file <= 1; in_file++) {
		struct fe_rollback rollback = { .folder = in_file ? "." : NULL };

		for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
			assert_int_equal(scribble(&rollback, image, &dice, counts[i], &error), 0);
			assert_int_equal(fe_rollback_apply(&rollback, image, &error), 0);
			assert_int_equal(fe_image_read(image, 0, after, SIZE, &error), 0);
			assert_memory_equal(after, before, SIZE);
		}
		assert_int_equal(rollback.bytes_capacity * FE_PIECE_SIZE < SIZE / 4, in_file);
		fe_rollback_free(&rollback);
	}

	struct fe_rollback lost = { .folder = "missing" };

	assert_int_equal(scribble(&lost, image, &dice, 6000, &error), FLASHEMU_ERR_HOST);
	assert_contains(error.message, "in missing: No such file");
	fe_rollback_free(&lost);
	fe_image_close(image);
	free(before);
	free(after);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(any_changes_are_undone_and_a_folder_bounds_the_memory),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
