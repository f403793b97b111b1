/* Power cuts, and what each leaves in the cells. */
#include "pages.h"

#include <string.h>

#define STABLE "power_cut = { unstable_bits = false; };"

static void cut_next(struct flashemu_chip *chip, double progress)
{
	control(chip, "fault clear");
	control(chip, "fault on=write nth=1 effect=power_cut progress=%g", progress);
}

static void cut_program(struct flashemu_chip *chip, uint32_t block, uint32_t page, double progress)
{
	cut_next(chip, progress);
	assert_int_equal(put_page(chip, block, page), FLASHEMU_ERR_POWER);
	control(chip, "power on");
}

static void cut_erase(struct flashemu_chip *chip, uint32_t block, double progress)
{
	cut_next(chip, progress);
	assert_int_equal(flashemu_erase(chip, block), FLASHEMU_ERR_POWER);
	control(chip, "power on");
}

static void count_call(void *context)
{
	++*(int *)context;
}

static void a_cut_calls_the_handler_once_and_all_fails_until_power_on(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NAND);
	int calls = 0;

	(void)state;
	flashemu_on_power_cut(chip, count_call, &calls);
	assert_int_equal(put_page(chip, 1, 0), 0);
	control(chip, "fault on=read nth=1 effect=power_cut");
	assert_int_equal(get_page(chip, 1, 0), FLASHEMU_ERR_POWER);
	assert_int_equal(get_page(chip, 1, 0), FLASHEMU_ERR_POWER);
	assert_int_equal(flashemu_erase(chip, 1), FLASHEMU_ERR_POWER);
	assert_int_equal(flashemu_is_bad(chip, 1), FLASHEMU_ERR_POWER);
	control(chip, "power on");
	assert_int_equal(get_page(chip, 1, 0), 0);
	control(chip, "power cycle");
	assert_int_equal(calls, 1);
	flashemu_close(chip);
}

static void progress_0_changes_nothing_and_1_completes(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NAND);

	(void)state;
	cut_program(chip, 1, 0, 0);
	assert_int_equal(zero_bits(chip, 1, 0), 0);
	cut_program(chip, 1, 0, 1);
	cut_erase(chip, 1, 0);
	for (int i = 0; i < 10; i++)
		assert_int_equal(get_page(chip, 1, 0), 0);
	flashemu_close(chip);
}

static void an_early_cut_reads_as_erased_and_spoils_the_next_program(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NAND BCH_8);
	uint8_t got[PAGE];

	(void)state;
	cut_program(chip, 1, 0, 0.1);
	assert_in_range(zero_bits(chip, 1, 0), 1, 30);
	assert_in_range(flashemu_read_page(chip, 1, 0, got, NULL), 1, 8);
	assert_true(fe_all_bytes(got, PAGE, 0xff));
	assert_int_equal(put_page(chip, 1, 0), 0);
	assert_int_equal(get_page(chip, 1, 0), FLASHEMU_ERR_ECC);
	flashemu_close(chip);
}

static void a_cut_midway_programs_half_of_the_bits(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NAND BCH_8);

	(void)state;
	cut_program(chip, 1, 0, 0.5);
	assert_count_near(page_damage(chip, 1, 0).ones, 8 * PAGE / 4.0);
	assert_int_equal(page_damage(chip, 1, 0).zeros, 0);
	assert_int_equal(get_page(chip, 1, 0), FLASHEMU_ERR_ECC);
	flashemu_close(chip);
}

static void a_late_cut_reads_clean_a_few_times_and_then_differently_each_time(void **state)
{
	static const char *const codes[] = { "", BCH_8 };

	(void)state;
	for (size_t n = 0; n < ARRAY_SIZE(codes); n++) {
		struct flashemu_chip *chip = open_chip(SMALL_NAND "%s", codes[n]);
		uint8_t first[RAW], second[RAW];

		cut_program(chip, 1, 0, 0.9);
		for (int i = 0; i < 20; i++)
			assert_int_equal(get_page(chip, 1, 0), i < 3 ? 0 : FLASHEMU_ERR_ECC);
		assert_int_equal(flashemu_read_raw(chip, 1, 0, 0, first, RAW), 0);
		assert_int_equal(flashemu_read_raw(chip, 1, 0, 0, second, RAW), 0);
		assert_memory_not_equal(first, second, RAW);
		assert_int_equal(page_damage(chip, 1, 0).zeros, 0);
		flashemu_close(chip);
	}
}

static void a_late_cut_on_nor_spares_the_pages_other_bytes_and_a_second_program_heals(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NOR);
	uint8_t zeros[32] = { 0 }, got[32];

	(void)state;
	assert_int_equal(flashemu_program(chip, 0, zeros, 16), 0);
	cut_next(chip, 0.9);
	assert_int_equal(flashemu_program(chip, 16, zeros, 16), FLASHEMU_ERR_POWER);
	control(chip, "power on");
	for (int i = 0; i < 10; i++) {
		assert_int_equal(flashemu_read(chip, 0, got, 32), 0);
		assert_memory_equal(got, zeros, 16);
		assert_int_equal(fe_all_bytes(got, 32, 0), i < 3);
	}
	assert_int_equal(flashemu_program(chip, 16, zeros, 16), 0);
	assert_int_equal(flashemu_read(chip, 0, got, 32), 0);
	assert_memory_equal(got, zeros, 32);
	flashemu_close(chip);
}

static void an_early_cut_in_an_erase_raises_some_bits_of_the_old_data(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NAND NO_ECC);

	(void)state;
	put_block(chip, 1);
	cut_erase(chip, 1, 0.2);
	assert_in_range(block_damage(chip, 1).ones, 1000, 64 * 8 * PAGE / 50);
	assert_int_equal(block_damage(chip, 1).zeros, 0);
	flashemu_close(chip);
}

static void a_late_cut_in_an_erase_looks_complete_but_data_there_goes_bad(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NAND BCH_8);

	(void)state;
	put_block(chip, 1);
	cut_erase(chip, 1, 0.9);
	for (uint32_t page = 0; page < 64; page++)
		assert_int_equal(zero_bits(chip, 1, page), 0);
	put_block(chip, 1);
	for (int i = 0; i < 6; i++)
		assert_int_equal(get_page(chip, 1, 30), i < 3 ? 0 : FLASHEMU_ERR_ECC);
	assert_int_equal(flashemu_erase(chip, 1), 0);
	put_block(chip, 1);
	for (int i = 0; i < 6; i++)
		assert_int_equal(get_page(chip, 1, 30), 0);
	flashemu_close(chip);
}

static void without_unstable_bits_all_damage_shows_at_once_and_stays(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NAND STABLE);
	uint8_t first[RAW], later[RAW];

	(void)state;
	cut_program(chip, 1, 0, 0.9);
	assert_true(page_damage(chip, 1, 0).ones > 0);
	assert_int_equal(flashemu_read_raw(chip, 1, 0, 0, first, RAW), 0);
	for (int i = 0; i < 10; i++) {
		assert_int_equal(flashemu_read_raw(chip, 1, 0, 0, later, RAW), 0);
		assert_memory_equal(first, later, RAW);
	}
	cut_erase(chip, 1, 0.86);
	assert_in_range(zero_bits(chip, 1, 0), 1, 100);
	flashemu_close(chip);
}

static void a_cut_in_a_nor_erase_leaves_new_zeros_beside_old_data(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NOR);

	(void)state;
	put_block(chip, 1);
	cut_erase(chip, 1, 0.2);
	assert_int_equal(zero_bits(chip, 1, 0), 8 * 256);
	assert_int_equal(get_page(chip, 1, 15), 0);
	cut_erase(chip, 2, 0.7);
	assert_count_near(zero_bits(chip, 2, 9), 8 * 256 / 2.0);
	flashemu_close(chip);
}

static void a_cut_in_an_upper_mlc_page_damages_its_lower_page_alone(void **state)
{
	static const uint32_t pairs[][2] = { { 0, 2 }, { 1, 4 },   { 3, 6 },
					     { 5, 8 }, { 61, 63 }, { 7, 7 } };
	struct flashemu_chip *chip =
		open_chip(SMALL_NAND "bits_per_cell = 2; pairing = \"dist3\";");

	(void)state;
	for (uint32_t block = 0; block < ARRAY_SIZE(pairs); block++) {
		for (uint32_t page = 0; page < pairs[block][1]; page++)
			assert_int_equal(put_page(chip, block, page), 0);
		cut_program(chip, block, pairs[block][1], 0.5);
		control(chip, "fault clear");
		for (uint32_t page = 0; page < pairs[block][1]; page++) {
			const struct damage damage = page_damage(chip, block, page);

			if (page == pairs[block][0])
				assert_in_range(damage.ones + damage.zeros, 0.23 * 8 * PAGE,
						0.52 * 8 * PAGE);
			else
				assert_int_equal(damage.ones + damage.zeros, 0);
		}
	}
	flashemu_close(chip);
}

static void work_in_another_block_does_not_change_a_lower_pages_damage(void **state)
{
	uint8_t lower[2][RAW];

	(void)state;
	for (int busy = 0; busy < 2; busy++) {
		struct flashemu_chip *chip =
			open_chip(SMALL_NAND "bits_per_cell = 2; pairing = \"dist3\";");

		if (busy)
			put_block(chip, 9);
		assert_int_equal(put_page(chip, 1, 0), 0);
		cut_program(chip, 1, 2, 0.5);
		assert_int_not_equal(page_damage(chip, 1, 0).ones, 0);
		assert_int_equal(flashemu_read_raw(chip, 1, 0, 0, lower[busy], RAW), 0);
		flashemu_close(chip);
	}
	assert_memory_equal(lower[0], lower[1], RAW);
}

static void power_off_tears_a_started_operation_where_the_clock_stands(void **state)
{
	struct flashemu_chip *chip = open_chip(SMALL_NAND NO_ECC);
	uint8_t data[PAGE];
	const struct fe_op op = { .kind = FE_OP_PROGRAM, .block = 1, .length = PAGE, .data = data };

	(void)state;
	page_data(chip, 1, 0, data);
	assert_int_equal(fe_array_start(chip->array, &op, 1000), 0);
	assert_int_equal(fe_array_advance(chip->array, 500), 0);
	assert_int_equal(fe_array_busy(chip->array), 500);
	control(chip, "power cycle");
	assert_int_equal(fe_array_busy(chip->array), 0);
	assert_count_near(page_damage(chip, 1, 0).ones, 8 * PAGE / 4.0);
	flashemu_close(chip);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_cut_calls_the_handler_once_and_all_fails_until_power_on),
		cmocka_unit_test(progress_0_changes_nothing_and_1_completes),
		cmocka_unit_test(an_early_cut_reads_as_erased_and_spoils_the_next_program),
		cmocka_unit_test(a_cut_midway_programs_half_of_the_bits),
		cmocka_unit_test(a_late_cut_reads_clean_a_few_times_and_then_differently_each_time),
		cmocka_unit_test(
			a_late_cut_on_nor_spares_the_pages_other_bytes_and_a_second_program_heals),
		cmocka_unit_test(an_early_cut_in_an_erase_raises_some_bits_of_the_old_data),
		cmocka_unit_test(a_late_cut_in_an_erase_looks_complete_but_data_there_goes_bad),
		cmocka_unit_test(without_unstable_bits_all_damage_shows_at_once_and_stays),
		cmocka_unit_test(a_cut_in_a_nor_erase_leaves_new_zeros_beside_old_data),
		cmocka_unit_test(a_cut_in_an_upper_mlc_page_damages_its_lower_page_alone),
		cmocka_unit_test(work_in_another_block_does_not_change_a_lower_pages_damage),
		cmocka_unit_test(power_off_tears_a_started_operation_where_the_clock_stands),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
