/* Parallel NAND. Sections are those of Toshiba's NAND Flash Applications Design Guide. */
#include "bus_rig.h"

#include "bus/onfi.h"
#include <stdio.h>
#include <string.h>

#define STANDARD  "TC58128A"
#define DONT_CARE "TC581282AXB"
#define LARGE	  "TC58NVG0S3A"

static uint8_t pages[2][4320], got[4320];

static void command(uint8_t opcode)
{
	assert_int_equal(flashemu_nand_command(rig.nand, opcode), 0);
}

/* A command cycle, and address cycles after it. */
static void send(const char *hex)
{
	uint8_t bytes[8];
	const size_t length = from_hex(hex, bytes, sizeof(bytes));

	command(bytes[0]);
	for (size_t i = 1; i < length; i++)
		assert_int_equal(flashemu_nand_address(rig.nand, bytes[i]), 0);
}

static void put(const void *data, size_t length)
{
	assert_int_equal(flashemu_nand_write(rig.nand, data, length), 0);
}

static const uint8_t *get(size_t length)
{
	assert_int_equal(flashemu_nand_read(rig.nand, got, length), 0);
	return got;
}

static void wait_ready(void)
{
	assert_int_equal(flashemu_nand_ready(rig.nand), 0);
	for (int polls = 0; flashemu_nand_ready(rig.nand) != 1; polls++)
		assert_true(polls < 3);
}

static uint8_t status(void)
{
	command(0x70);
	return *get(1);
}

static uint8_t confirm(uint8_t opcode)
{
	command(opcode);
	wait_ready();
	return status();
}

static size_t raw_size(void)
{
	return rig.chip->spec->raw_size;
}

/* Block 0's first two pages hold `pages`. */
static void open_filled(const char *model)
{
	rig_open(model, "");
	fill_random(pages, sizeof(pages), 1);
	for (uint32_t page = 0; page < 2; page++) {
		pages[page][rig.chip->spec->page_size + rig.chip->spec->bad_blocks.marker_offset] =
			0xff;
		assert_int_equal(flashemu_program_raw(rig.chip, 0, page, 0, pages[page],
						      (uint32_t)raw_size()),
				 0);
	}
}

static const uint8_t *raw_page(uint32_t block, uint32_t page)
{
	assert_int_equal(flashemu_read_raw(rig.chip, block, page, 0, got, (uint32_t)raw_size()), 0);
	return got;
}

static void send_with(const char *opcode, const char *column, const char *row)
{
	char text[32];

	snprintf(text, sizeof(text), "%s %s %s", opcode, column, row);
	send(text);
}

static void each_part_gives_its_id_and_reaches_its_last_page(void **state)
{
	static const struct {
		const char *model, *id, *column, *row;
		uint8_t idle;
	} parts[] = {
		{ "TC58V64B", "98 e6", "00", "ff 3f", 0xc0 },
		{ STANDARD, "98 73", "00", "ff 7f", 0xc0 },
		{ "TC58256A", "98 75", "00", "ff ff", 0xc0 },
		{ "TC58512", "98 76", "00", "ff ff 01", 0xc0 },
		{ "TH58100", "98 79", "00", "ff ff 03", 0xc0 },
		{ LARGE, "98 f1", "00 00", "ff ff", 0xc0 },
		{ "TH58NVG1S3A", "98 da", "00 00", "ff ff 01", 0xc0 },
		{ "MX30LF1G18AC", "c2 f1 80 95 02", "00 00", "ff ff", 0xe0 },
		{ "MT29F2G08ABAEA", "2c da 90 95 06", "00 00", "ff ff 01", 0xe0 },
		{ "MT29F32G08CBACA", "2c 68 04 4a a9", "00 00", "ff ff 0f", 0xe0 },
	};

	(void)state;
	EACH(part, parts)
	{
		open_filled(part->model);

		const struct flashemu_geometry *geometry = flashemu_geometry(rig.chip);
		const uint32_t block = geometry->blocks - 1, page = geometry->pages_per_block - 1;

		assert_int_equal(confirm(0xff), part->idle);
		send("90 00");
		assert_hex(get(8), part->id);
		send_with("80", part->column, part->row);
		put(pages[0], raw_size());
		assert_int_equal(confirm(0x10), part->idle);
		assert_memory_equal(raw_page(block, page), pages[0], raw_size());

		send_with("00", part->column, part->row);
		if (geometry->page_size > 512)
			command(0x30);
		wait_ready();
		assert_memory_equal(get(raw_size()), pages[0], raw_size());
		send_with("60", "", part->row);
		assert_int_equal(confirm(0xd0), part->idle);
		assert_true(fe_all_bytes(raw_page(block, page), raw_size(), 0xff));
	}
}

static void the_three_read_modes_point_reads_and_programs(void **state)
{
	static const struct {
		const char *opcode;
		size_t column, afterwards, next_page;
	} modes[] = { { "00", 0x12, 0x12, 0 },
		      { "01", 0x112, 0x12, 0 },
		      { "50", 0x202, 0x202, 512 } };

	(void)state;
	EACH(mode, modes)
	{
		open_filled(STANDARD);
		send_with(mode->opcode, "12", "00 00");
		wait_ready();
		assert_memory_equal(get(528 - mode->column), pages[0] + mode->column,
				    528 - mode->column);
		wait_ready(); /* the sequential read */
		assert_memory_equal(get(8), pages[1] + mode->next_page, 8);

		send(mode->opcode);
		for (uint32_t page = 2; page < 4; page++) {
			send(page == 2 ? "80 12 02 00" : "80 12 03 00");
			put("\x42", 1);
			assert_int_equal(confirm(0x10), 0xc0);
			raw_page(0, page);
			assert_ptr_equal(memchr(got, 0x42, 528),
					 got + (page == 2 ? mode->column : mode->afterwards));
		}
	}
}

static void only_a_standard_part_reads_on_and_minds_ce(void **state)
{
	(void)state;
	open_filled(STANDARD);
	send("00 00 00 00");
	wait_ready();
	get(528);
	flashemu_nand_select(rig.nand, false); /* which is how to decline the next page */
	assert_int_equal(flashemu_nand_ready(rig.nand), 1);
	send("90 00");
	assert_hex(get(1), "ff");
	flashemu_nand_select(rig.nand, true);
	send("00 00 00 00");
	flashemu_nand_select(rig.nand, false);
	expect_misuse("CE# rose during a page read");
	flashemu_nand_select(rig.nand, true);
	assert_hex(get(2), "ff ff");
	expect_misuse("without a read command");

	open_filled(DONT_CARE);
	send("00 00 00 00");
	flashemu_nand_select(rig.nand, false);
	wait_ready();
	flashemu_nand_select(rig.nand, true);
	assert_memory_equal(get(528), pages[0], 528);
	assert_int_equal(flashemu_nand_ready(rig.nand), 1);
	assert_hex(get(2), "ff ff");
	expect_misuse("past the page's end");
}

static void the_last_byte_written_past_the_end_lands_on_the_last_byte(void **state)
{
	(void)state;
	open_filled(STANDARD);
	send("80 00 02 00");
	put(pages[0], 600);
	expect_misuse("past the page's end");
	command(0x10);
	flashemu_nand_select(rig.nand, false); /* the program goes on */
	wait_ready();
	assert_memory_equal(raw_page(0, 2), pages[0], 527);
	assert_int_equal(got[527], pages[0][599]);
}

static void a_read_goes_on_after_a_status_read(void **state)
{
	(void)state;
	open_filled(LARGE);
	send("00 10 00 01 00");
	command(0x30);
	command(0x70);
	assert_hex(get(3), "80 80 c0");
	command(0x00);
	assert_memory_equal(get(4), pages[1] + 0x10, 4);
}

static void large_pages_change_column_and_copy_back(void **state)
{
	(void)state;
	open_filled(LARGE);
	send("00 00 00 01 00");
	command(0x35);
	wait_ready();
	send("05 08 08");
	command(0xe0);
	assert_memory_equal(get(4), pages[1] + 0x808, 4);
	send("85 00 00 43 00");
	put("\x11", 1);
	send("85 34 02");
	put("\x22", 1);
	assert_int_equal(confirm(0x10), 0xc0);
	pages[1][0] = 0x11;
	pages[1][0x234] = 0x22;
	assert_memory_equal(raw_page(1, 3), pages[1], 2112);
}

static void a_program_without_a_row_does_not_borrow_the_last_one(void **state)
{
	(void)state;
	open_filled(LARGE);
	send("00 00 00 01 00");
	command(0x35);
	wait_ready();
	send("85 00 00");
	command(0x10);
	expect_misuse("after 2 of 4 address cycles");

	send("80 00 00");
	command(0x85);
	expect_misuse("after 2 of 4 address cycles");
	command(0x10);
	expect_misuse("without its first cycle");
	assert_int_equal(flashemu_nand_ready(rig.nand), 1);
}

static void an_erase_uses_up_the_pointer_to_the_second_half(void **state)
{
	(void)state;
	open_filled(STANDARD);
	command(0x01);
	send("60 00 00");
	assert_int_equal(confirm(0xd0), 0xc0);
	send("80 00 00 00");
	put("\x11", 1);
	assert_int_equal(confirm(0x10), 0xc0);
	assert_hex(raw_page(0, 0), "11 ff");
}

/* In tenths of a MB/s, rounded. */
static uint64_t speed(uint64_t bytes, uint64_t start)
{
	return (bytes * 20000 / (now() - start) + 1) / 2;
}

static void the_clock_gives_the_speeds_of_section_5(void **state)
{
	(void)state;
	open_filled(LARGE);

	uint64_t start = now();

	send("00 00 00 00 00");
	command(0x30);
	wait_ready();
	get(2112);
	assert_int_equal(now() - start, 6 * 50 + 25000 + 2112 * 50);
	assert_int_equal(speed(2112, start), 161);

	start = now();
	send("80 00 00 02 00");
	put(pages[0], 2112);
	command(0x10);
	wait_ready();
	assert_int_equal(now() - start, 5 * 50 + 2112 * 50 + 50 + 200000);
	assert_int_equal(speed(2112, start), 69);

	start = now();
	send("60 00 00");
	command(0xd0);
	wait_ready();
	assert_int_equal(now() - start, 4 * 50 + 2000000);
	assert_int_equal(speed(128000, start), 640); /* the guide's 128 kB */
}

static void the_status_shows_failure_busy_and_write_protection(void **state)
{
	(void)state;
	open_filled(STANDARD);
	control(rig.chip, "fault on=write block=1 effect=fail");
	send("80 00 20 00");
	put("", 1);
	command(0x10);
	assert_int_equal(status(), 0x80);
	wait_ready();
	assert_int_equal(status(), 0xc1);
	assert_int_equal(confirm(0xff), 0xc0);
	send("60 20 00");
	assert_int_equal(confirm(0xd0), 0xc1);

	flashemu_nand_write_protect(rig.nand, true);
	send("60 00 00");
	command(0xd0);
	expect_misuse("WP# low");
	assert_int_equal(status(), 0x40);
	assert_memory_equal(raw_page(0, 0), pages[0], 528);
}

static void a_reset_tears_a_program(void **state)
{
	(void)state;
	open_filled(LARGE);
	send("80 00 00 02 00");
	put(pages[0], 2048);
	command(0x10);
	flashemu_nand_delay(rig.nand, 100000);
	assert_int_equal(confirm(0xff), 0xc0);
	assert_memory_not_equal(raw_page(0, 2), pages[0], 2048);
	assert_false(fe_all_bytes(got, 2048, 0xff));
}

static void onfi_parts_describe_themselves(void **state)
{
	static const struct {
		const char *model, *vendor, *layout, *units, *ecc;
	} parts[] = {
		{ "MX30LF1G18AC", "MACRONIX    ", "00080000 4000", "40000000 00040000 01 22 01",
		  "04" },
		{ "MT29F2G08ABAEA", "MICRON      ", "00080000 4000", "40000000 00080000 01 23 01",
		  "04" },
		{ "MT29F32G08CBACA", "MICRON      ", "00100000 e000", "00010000 00100000 01 23 02",
		  "ff" },
	};

	(void)state;
	EACH(part, parts)
	{
		rig_open(part->model, "");
		send("90 20");
		assert_memory_equal(get(4), "ONFI", 4);
		send("ed 00");
		wait_ready();
		get(32);
		assert_int_equal(count_differing_bits(got, got + 16, 16), 128);
		send("ec 00");
		wait_ready();
		for (int copy = 0; copy < 3; copy++) {
			assert_memory_equal(get(256), "ONFI", 4);
			assert_int_equal(got[254] | got[255] << 8, fe_onfi_crc(got, 254));
			assert_memory_equal(got + 32, part->vendor, 12);
			assert_memory_equal(got + 44, part->model, strlen(part->model));
			assert_hex(got + 80, part->layout);
			assert_hex(got + 92, part->units);
			assert_hex(got + 112, part->ecc);
		}
	}
	/* 24 bits in 1024 bytes need the extended page. */
	assert_memory_equal(get(48) + 2, "EPPS", 4);
	assert_int_equal(got[0] | got[1] << 8, fe_onfi_crc(got + 2, 46));
	assert_hex(got + 32, "18 0a");

	rig_open(LARGE, "");
	send("90 20");
	assert_hex(get(2), "98 f1");
}

static void mistakes_change_nothing_and_are_reported(void **state)
{
	static const struct {
		const char *model, *first, *second, *reason;
	} rows[] = {
		{ STANDARD, "70", "30", "unknown command 30h" },
		{ LARGE, "70", "50", "unknown command 50h" },
		{ LARGE, "70", "ec", "unknown command ECh" },
		{ STANDARD, "70", "10", "without its first cycle" },
		{ STANDARD, "70", "d0", "without its first cycle" },
		{ LARGE, "70", "85", "without 80h" },
		{ "TC58512", "60 00 00", "d0", "after 2 of 3 address cycles" },
		{ STANDARD, "70", "60 00 00 00", "the command takes 2" },
		{ STANDARD, "70", "60 00 80", "past the chip's end" },
		{ STANDARD, "00 00 00 00", "60", "while the chip is busy" },
		{ STANDARD, "80 00 00 00", "60", "abandons a page program" },
	};

	(void)state;
	EACH(row, rows)
	{
		open_filled(row->model);
		send(row->first);
		send(row->second);
		expect_misuse(row->reason);
		assert_memory_equal(raw_page(0, 0), pages[0], raw_size());
	}
	put("", 1);
	expect_misuse("without Serial Data Input");
	send("00 00 00 00");
	assert_hex(get(2), "ff ff");
	expect_misuse("while the chip is busy");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		rig_test(each_part_gives_its_id_and_reaches_its_last_page),
		rig_test(the_three_read_modes_point_reads_and_programs),
		rig_test(only_a_standard_part_reads_on_and_minds_ce),
		rig_test(the_last_byte_written_past_the_end_lands_on_the_last_byte),
		rig_test(a_read_goes_on_after_a_status_read),
		rig_test(large_pages_change_column_and_copy_back),
		rig_test(a_program_without_a_row_does_not_borrow_the_last_one),
		rig_test(an_erase_uses_up_the_pointer_to_the_second_half),
		rig_test(the_clock_gives_the_speeds_of_section_5),
		rig_test(the_status_shows_failure_busy_and_write_protection),
		rig_test(a_reset_tears_a_program),
		rig_test(onfi_parts_describe_themselves),
		rig_test(mistakes_change_nothing_and_are_reported),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
