/* The MX29F040C, by the command and status tables of its datasheet. */
#include "bus_rig.h"

#define SECTOR 0x10000u

#define Q7 0x80
#define Q6 0x40
#define Q5 0x20
#define Q3 0x08
#define Q2 0x04

#define MICROSECONDS UINT64_C(1000)
#define MILLISECONDS UINT64_C(1000000)

static void put(uint32_t address, uint8_t data)
{
	assert_int_equal(flashemu_nor_write(rig.nor, address, data), 0);
}

static int get(uint32_t address)
{
	const int byte = flashemu_nor_read(rig.nor, address);

	assert_in_range(byte, 0, 0xff);
	return byte;
}

static void delay(uint64_t ns)
{
	assert_int_equal(flashemu_nor_delay(rig.nor, ns), 0);
}

static void unlocked(uint32_t address, uint8_t data)
{
	put(0x555, 0xaa);
	put(0x2aa, 0x55);
	put(address, data);
}

static void program(uint32_t address, uint8_t data)
{
	unlocked(0x555, 0xa0);
	put(address, data);
}

static void erase(uint32_t address, uint8_t data)
{
	unlocked(0x555, 0x80);
	unlocked(address, data);
}

/* One row of a status table: two reads show the `fixed` bits as `values`, and `toggling` change. */
static void expect_status(uint32_t address, int fixed, int values, int toggling)
{
	const int first = get(address), second = get(address);

	assert_int_equal(first & fixed, values);
	assert_int_equal(second & fixed, values);
	assert_int_equal((first ^ second) & (Q6 | Q2), toggling);
}

static void wait_for_q6(void)
{
	/* NOLINTNEXTLINE(misc-redundant-expression): each read toggles Q6 */
	for (int polls = 0; (get(0) ^ get(0)) & Q6; polls++)
		assert_true(polls < 8);
}

/* Each sector starts with its own number. */
static void open_marked(void)
{
	rig_open("MX29F040C", "");
	for (uint8_t sector = 0; sector < 8; sector++)
		assert_int_equal(flashemu_program(rig.chip, sector * SECTOR, &sector, 1), 0);
}

static void expect_erased(unsigned int sectors)
{
	for (unsigned int sector = 0; sector < 8; sector++)
		assert_int_equal(get(sector * SECTOR), sectors >> sector & 1 ? 0xff : sector);
}

static void autoselect_lasts_until_a_reset(void **state)
{
	(void)state;
	open_marked();
	put(0x7d555, 0xaa); /* the high address lines do not count */
	put(0x2aaa, 0x55);
	put(0x5555, 0x90);
	for (uint32_t base = 0; base < 8 * SECTOR; base += 0x12300) {
		assert_int_equal(get(base), 0xc2);
		assert_int_equal(get(base + 1), 0xa4);
	}
	put(0, 0x77);
	expect_misuse("not the next cycle");
	assert_int_equal(get(0), 0xc2);
	put(0x12345, 0xf0);
	expect_erased(0);
	assert_int_equal(get(9 * SECTOR), 1);
}

static void a_reset_or_a_wrong_cycle_ends_a_sequence_at_any_step(void **state)
{
	static const struct {
		uint32_t address;
		uint8_t data;
	} cycles[] = { { 0x555, 0xaa }, { 0x2aa, 0x55 }, { 0x555, 0x80 },
		       { 0x555, 0xaa }, { 0x2aa, 0x55 }, { 0x555, 0x10 } };

	(void)state;
	open_marked();
	EACH(last, cycles)
	{
		for (int way = 0; way < 3; way++) {
			for (size_t i = 0; cycles + i < last; i++)
				put(cycles[i].address, cycles[i].data);
			put(last->address + (way == 1), way ? last->data + (way == 2) : 0xf0);
			if (way)
				expect_misuse("not the next cycle");
			expect_erased(0);
		}
	}
}

static void a_program_shows_its_status_table(void **state)
{
	static const uint8_t bytes[] = { 0x5a, 0xa5 };

	(void)state;
	open_marked();
	EACH(byte, bytes)
	{
		const uint32_t address = 0x100 + *byte;

		program(address, *byte);
		expect_status(address, Q7 | Q5, ~*byte & Q7, Q6);
		expect_status(address, 0xff, *byte, 0);

		control(rig.chip, "fault on=program effect=fail");
		program(address + 1, *byte);
		delay(9 * MICROSECONDS);
		expect_status(address + 1, Q7 | Q5, (~*byte & Q7) | Q5, Q6);
		put(0x555, 0xaa);
		expect_misuse("reset first");
		put(0, 0xf0);
		expect_erased(0);
		control(rig.chip, "fault clear");
	}
}

static void a_program_only_clears_bits_and_ones_are_not_verified(void **state)
{
	(void)state;
	open_marked();
	program(3 * SECTOR, 0xf1);
	wait_for_q6();
	assert_int_equal(get(3 * SECTOR), 0x01);
	assert_int_equal(rig.misuse.by_kind[FLASHEMU_MISUSE_NOT_ERASED], 1);
	rig.misuse.total = 0;
}

static void a_chip_erase_shows_its_status_table(void **state)
{
	(void)state;
	open_marked();
	erase(0x555, 0x10);
	expect_status(5 * SECTOR, Q7 | Q5, 0, Q6 | Q2);
	put(0, 0xb0);
	expect_misuse("while the chip is busy");
	put(0, 0xf0);
	expect_misuse("while the chip is busy");
	wait_for_q6();
	expect_erased(0xff);

	control(rig.chip, "fault on=erase block=2 effect=fail");
	erase(0x555, 0x10);
	delay(4000 * MILLISECONDS);
	expect_status(0, Q7 | Q5, Q5, Q6 | Q2);
	put(0, 0xf0);
	expect_status(0, 0xff, 0xff, 0);
}

static void a_sector_erase_shows_its_status_table(void **state)
{
	(void)state;
	open_marked();
	erase(SECTOR + 0x1234, 0x30);
	expect_status(SECTOR, Q7 | Q5 | Q3, 0, Q6 | Q2);
	delay(50 * MICROSECONDS);
	expect_status(SECTOR, Q7 | Q5 | Q3, Q3, Q6 | Q2);
	expect_status(0, Q7 | Q5 | Q3, Q3, Q6);
	wait_for_q6();
	expect_erased(0x02);

	control(rig.chip, "fault on=erase effect=fail");
	erase(2 * SECTOR, 0x30);
	delay(701 * MILLISECONDS);
	expect_status(2 * SECTOR, Q7 | Q5 | Q3, Q5 | Q3, Q6 | Q2);
	put(0, 0xf0);
	assert_int_equal(get(3 * SECTOR), 3);
}

static void each_added_sector_restarts_the_window_of_50_us(void **state)
{
	(void)state;
	open_marked();
	erase(6 * SECTOR, 0x30);
	delay(49 * MICROSECONDS);
	put(1 * SECTOR, 0x30);
	delay(49 * MICROSECONDS);
	put(3 * SECTOR, 0x30);
	delay(51 * MICROSECONDS);
	put(4 * SECTOR, 0x30);
	expect_misuse("while the chip is busy");
	wait_for_q6();
	expect_erased(0x4a);
}

static void another_command_in_the_window_cancels_the_erase(void **state)
{
	(void)state;
	open_marked();
	erase(SECTOR, 0x30);
	put(0, 0xf0);
	erase(SECTOR, 0x30);
	put(0x555, 0xaa);
	expect_misuse("cancels it");
	delay(1000 * MILLISECONDS);
	expect_erased(0);
}

static void operations_take_their_typical_times(void **state)
{
	static const uint64_t times[] = { 9 * MICROSECONDS, 4000 * MILLISECONDS,
					  1400 * MILLISECONDS + 50 * MICROSECONDS };

	(void)state;
	open_marked();
	for (size_t i = 0; i < ARRAY_SIZE(times); i++) {
		if (i == 0)
			program(1, 0);
		else
			erase(0x555, i == 1 ? 0x10 : 0x30);
		if (i == 2)
			put(SECTOR, 0x30);

		const uint64_t start = now();

		wait_for_q6();
		assert_in_range(now() - start, times[i], times[i] + 5 * 70);
	}
}

static void a_suspended_erase_shows_its_status_table_and_allows_programs(void **state)
{
	(void)state;
	for (int begun = 0; begun < 2; begun++) {
		open_marked();
		erase(SECTOR, 0x30);
		delay(begun ? 100 * MILLISECONDS : 0);
		put(0, 0xb0);
		if (begun)
			expect_status(SECTOR, Q7, 0, Q6 | Q2); /* for up to 20 us */
		expect_status(SECTOR, Q7 | Q5, Q7, Q2);
		expect_status(2 * SECTOR, 0xff, 2, 0);

		program(2 * SECTOR + 1, 0x12);
		expect_status(2 * SECTOR + 1, Q7 | Q5, Q7, Q6);
		assert_int_equal(get(2 * SECTOR + 1), 0x12);
		unlocked(0x555, 0x90);
		assert_int_equal(get(SECTOR + 1), 0xa4);
		put(0, 0xf0);
		program(SECTOR + 1, 0);
		expect_misuse("suspended erase");
		erase(3 * SECTOR, 0x30);
		expect_misuse("suspended erase");
		erase(0x555, 0x10);
		expect_misuse("suspended erase");

		control(rig.chip, "fault on=program effect=fail");
		program(2 * SECTOR + 2, 0x12);
		delay(10000 * MILLISECONDS);
		expect_status(2 * SECTOR + 2, Q5, Q5, Q6);
		put(0, 0xf0);
		expect_status(SECTOR, Q7 | Q5, Q7, Q2);

		const uint64_t start = now(), left = (begun ? 600 : 700) * MILLISECONDS;

		put(0, 0x30);
		expect_status(SECTOR, Q7 | Q5 | Q3, Q3, Q6 | Q2);
		wait_for_q6();
		assert_in_range(now() - start, left - MILLISECONDS, left + MILLISECONDS);
		expect_erased(0x02);
	}
}

static void a_suspend_must_wait_400_us_after_a_resume(void **state)
{
	(void)state;
	open_marked();
	erase(SECTOR, 0x30);
	put(0, 0xb0);
	for (uint64_t pause = 400; pause >= 399; pause--) {
		assert_int_equal(rig.misuse.total, 0);
		put(0, 0x30);
		delay(pause * MICROSECONDS);
		put(0, 0xb0);
		delay(20 * MICROSECONDS);
	}
	expect_misuse("less than 400 us");
}

static void a_host_that_ignores_q5_is_reported_and_let_go(void **state)
{
	(void)state;
	open_marked();
	control(rig.chip, "fault on=program effect=fail");
	program(1, 0);
	delay(9 * MICROSECONDS);
	for (int i = 0; i < 4096; i++)
		assert_true(get(SECTOR) & Q5);
	expect_misuse("ignored Q5");
	assert_int_equal(get(SECTOR), 1);
}

static void power_on_leaves_every_mode_and_tears_a_suspended_erase(void **state)
{
	uint8_t bytes[256];

	(void)state;
	open_marked();
	erase(SECTOR, 0x30);
	delay(100 * MILLISECONDS);
	put(0, 0xb0);
	delay(20 * MICROSECONDS);
	unlocked(0x555, 0x90);
	control(rig.chip, "power cycle");
	assert_int_equal(get(2 * SECTOR), 2);
	assert_int_equal(flashemu_nor_read_bytes(rig.nor, SECTOR + 256, bytes, sizeof(bytes)), 0);
	assert_false(fe_all_bytes(bytes, sizeof(bytes), 0xff));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		rig_test(autoselect_lasts_until_a_reset),
		rig_test(a_reset_or_a_wrong_cycle_ends_a_sequence_at_any_step),
		rig_test(a_program_shows_its_status_table),
		rig_test(a_program_only_clears_bits_and_ones_are_not_verified),
		rig_test(a_chip_erase_shows_its_status_table),
		rig_test(a_sector_erase_shows_its_status_table),
		rig_test(each_added_sector_restarts_the_window_of_50_us),
		rig_test(another_command_in_the_window_cancels_the_erase),
		rig_test(operations_take_their_typical_times),
		rig_test(a_suspended_erase_shows_its_status_table_and_allows_programs),
		rig_test(a_suspend_must_wait_400_us_after_a_resume),
		rig_test(a_host_that_ignores_q5_is_reported_and_let_go),
		rig_test(power_on_leaves_every_mode_and_tears_a_suspended_erase),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
