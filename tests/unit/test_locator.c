/* What the locator makes of UBI's less usual writes, and where a stretch must end. */
#include "small_ubi.h"

#include "sweep/prune/kinds.h"

#define DATA_AT (2 * FE_UBI_HEADER_SIZE)

struct rig {
	struct flashemu_chip *chip;
	struct fe_locator *locator;
};

static struct fe_place program(const struct rig *rig, uint32_t block, uint32_t offset,
			       const void *data, uint32_t length)
{
	const struct fe_op op = { .kind = FE_OP_PROGRAM,
				  .block = block,
				  .column = offset,
				  .length = length,
				  .data = data };
	const struct fe_place place = fe_locate(rig->locator, &op);

	assert_int_equal(flashemu_program(rig->chip, block * 4096ull + offset, data, length), 0);
	return place;
}

static int set_up(void **state)
{
	static struct rig rig;
	struct flashemu_error error;
	uint8_t header[FE_UBI_HEADER_SIZE];

	rig.chip = open_chip(SMALL_NOR "page_size = 256;");
	rig.locator = fe_locator_new(rig.chip->spec, rig.chip->image, &error);
	fe_locator_find_moves(rig.locator);
	make_ec_header(header, FE_UBI_HEADER_SIZE);
	for (uint32_t block = 0; block < 4; block++)
		program(&rig, block, 0, header, sizeof(header));
	*state = &rig;
	return 0;
}

static int tear_down(void **state)
{
	const struct rig *rig = *state;

	fe_locator_free(rig->locator);
	flashemu_close(rig->chip);
	return 0;
}

static struct fe_place write_copy(const struct rig *rig, uint32_t block, const char data[static 4])
{
	uint8_t header[FE_UBI_HEADER_SIZE];

	make_vid_header(header, &(struct fe_ubi_vid){ .is_copy = true,
						      .data_size = 4,
						      .data_crc = fe_crc32(0xffffffff, data, 4),
						      .sequence = block });
	program(rig, block, FE_UBI_HEADER_SIZE, header, sizeof(header));
	return program(rig, block, DATA_AT, data, 4);
}

static void only_the_same_data_counts_as_moved(void **state)
{
	assert_false(write_copy(*state, 0, "same").moved);
	assert_true(write_copy(*state, 1, "same").moved);
	assert_false(program(*state, 1, DATA_AT + 4, "more", 4).moved);
	assert_false(write_copy(*state, 2, "same").moved);
	assert_false(write_copy(*state, 3, "else").moved);
}

static void a_blank_leb_is_moved_without_the_mark_of_a_copy(void **state)
{
	uint8_t header[FE_UBI_HEADER_SIZE];

	for (uint32_t block = 0; block < 3; block++) {
		make_vid_header(header, &(struct fe_ubi_vid){ .sequence = block });
		assert_int_equal(
			program(*state, block, sizeof(header), header, sizeof(header)).moved,
			block == 1);
		if (block)
			assert_false(program(*state, block, DATA_AT, "data", 4).moved);
	}
}

static void a_block_that_is_mapped_in_pieces_is_not_taken_for_free(void **state)
{
	const struct rig *rig = *state;
	uint8_t header[FE_UBI_HEADER_SIZE];

	make_vid_header(header, &(struct fe_ubi_vid){ 0 });
	for (uint32_t at = 0; at < sizeof(header); at += 2)
		assert_int_equal(program(rig, 0, sizeof(header) + at, header + at, 2).content,
				 FE_CONTENT_PLAIN);
	assert_true(fe_locate(rig->locator, &(struct fe_op){ .kind = FE_OP_ERASE }).headless);
}

static void an_erase_of_several_blocks_is_in_no_stretch(void **state)
{
	struct fe_class erase = { .volume = FE_ANY, .content = FE_CONTENT_BLOCK, .erase = true };
	struct fe_labelled_op ops[] = { { 0, .page = 1 }, { 1, .page = 8 }, { 9, .page = 1 } };
	const struct fe_labels labels = { .ops = { ops, 3, 3 }, .classes = { &erase, 1, 1 } };
	struct fe_ubi_stretch stretch = { 0 };

	(void)state;
	assert_true(fe_next_ubi_stretch(&labels, &stretch, 3) && stretch.end == 1);
	assert_true(fe_next_ubi_stretch(&labels, &stretch, 3) && stretch.first == 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(only_the_same_data_counts_as_moved, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(
			a_block_that_is_mapped_in_pieces_is_not_taken_for_free, set_up, tear_down),
		cmocka_unit_test_setup_teardown(a_blank_leb_is_moved_without_the_mark_of_a_copy,
						set_up, tear_down),
		cmocka_unit_test(an_erase_of_several_blocks_is_in_no_stretch),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
