/* The MX35UF2GE4AC's registers, protection, OTP and links, and the W25N01GV's differences. */
#include "bus_rig.h"

#include "bus/onfi.h"
#include <string.h>

#define MX35 "MX35UF2GE4AC"

#define P_FAIL 0x08
#define E_FAIL 0x04

/* Table 4, but for the status register. */
static const struct feature {
	unsigned int address, initial, settable, v2, reserved;
	unsigned int changed; /* a valid value with every settable bit unlike `initial` */
} features[] = {
	{ 0x10, 0xf0, 0xf1, 0xf0, 0x0e, 0x81 }, { 0x60, 0x00, 0x00, 0x00, 0xfc, 0x03 },
	{ 0xa0, 0x38, 0xbf, 0x00, 0x40, 0x87 }, { 0xb0, 0x10, 0xd5, 0x04, 0x2a, 0xc5 },
	{ 0xe0, 0x00, 0xc0, 0xc0, 0x3f, 0xc0 },
};

static void registers_keep_their_values_over_a_reset_but_not_a_power_cycle(void **state)
{
	(void)state;
	EACH(feature, features)
	{
		rig_open(MX35, "");
		assert_int_equal(spi_byte("0f %02x", feature->address), feature->initial);
		spi_send("1f %02x %02x", feature->address, feature->changed);
		spi_send("ff");
		assert_int_equal(spi_wait(), 0);
		assert_int_equal(spi_byte("0f %02x", feature->address),
				 feature->changed & feature->settable);
		control(rig.chip, "power cycle");
		assert_int_equal(spi_byte("0f %02x", feature->address), feature->initial);
	}
	rig_open(MX35 "-XDJ4", "");
	spi_expect("0f b0", "11");
	spi_expect("6b 0000 00", "ff");
}

static void reserved_bits_and_values_are_mistakes(void **state)
{
	(void)state;
	rig_open(MX35, "");
	EACH(feature, features)
	{
		for (unsigned int bit = 1; bit < 0x100; bit <<= 1) {
			if (!(bit & feature->reserved))
				continue;
			spi_send("1f %02x %02x", feature->address, feature->initial | bit);
			expect_misuse("reserved bits");
			assert_int_equal(spi_byte("0f %02x", feature->address), feature->initial);
		}
	}
	for (unsigned int bft = 0; bft < 15; bft += bft ? 1 : 9) {
		spi_send("1f 10 %x0", bft);
		expect_misuse("reserved bit flip threshold");
	}
	spi_send("1f b0 90");
	expect_misuse("OTP_PROT without OTP_EN");
	spi_send("1f c0 02");
	expect_misuse("read-only");
	spi_expect("0f c0", "00");
	spi_expect("0f d0", "00");
	expect_misuse("D0h, which is no feature register");
}

static void a_reset_clears_what_table_5_says(void **state)
{
	(void)state;
	for (int cont = 0; cont < 2; cont++) {
		rig_open(MX35, "");
		spi_send("1f b0 %02x", 0x10 | cont << 2);
		control(rig.chip, "flip block=0 page=1 count=1");
		spi_nand_read(1);
		spi_nand_program(0, "", 1);
		spi_nand_erase(0);
		spi_send("06");
		spi_expect("05", "1e");
		spi_send("ff");
		assert_int_equal(spi_byte("05"), cont ? 0x11 : 0x01);
		assert_int_equal(spi_wait(), cont ? 0x10 : 0x00);
	}
}

static uint8_t program_defaults(unsigned int address, unsigned int value)
{
	spi_send("1f b0 %02x", spi_byte("0f b0") & 0x04);
	spi_send("1f 10 %02x", spi_byte("0f 10") | 1);
	spi_send("1f %02x %02x", address, value | (address == 0x10));

	const uint8_t status = spi_nand_program(0, NULL, 0);

	control(rig.chip, "power cycle");
	return status;
}

static void a_v2_default_changes_once(void **state)
{
	(void)state;
	rig_open(MX35, "");
	EACH(feature, features)
	{
		const unsigned int value = feature->changed & feature->v2;

		if (!feature->v2)
			continue;
		assert_int_equal(program_defaults(feature->address, value), 0);
		assert_int_equal(program_defaults(feature->address, feature->initial & feature->v2),
				 P_FAIL);
		expect_misuse("default twice");
		assert_int_equal(spi_byte("0f %02x", feature->address),
				 (feature->initial & ~feature->v2) | value);
	}
}

static void otp_bits_stay_set_and_otprwsp_freezes_all_defaults(void **state)
{
	(void)state;
	rig_open(MX35, "");
	assert_int_equal(program_defaults(0x60, 0x02), 0);
	assert_int_equal(program_defaults(0x60, 0x01), 0);
	spi_expect("0f 60", "03");
	assert_int_equal(program_defaults(0xe0, 0x40), P_FAIL);
	spi_expect("0f e0", "00");
}

/* Blocks from `first` up to `end` refuse programs and erases, and those beside them do not. */
static void expect_locked(uint32_t first, uint32_t end)
{
	const uint32_t last = rig.chip->geometry.blocks - 1;
	const uint32_t blocks[] = { 0, first - 1, first, end - 1, end, last };

	EACH(block, blocks)
	{
		const bool locked = *block >= first && *block < end;

		if (*block > last)
			continue;
		assert_int_equal(spi_nand_erase(*block * 64) & E_FAIL, locked ? E_FAIL : 0);
		assert_int_equal(spi_nand_program(*block * 64, "", 1),
				 locked ? P_FAIL | E_FAIL : 0);
	}
}

static void each_row_of_table_19_locks_its_blocks(void **state)
{
	static const struct {
		unsigned int bp, invert, complementary, first, end;
	} rows[] = {
		{ 0, 0, 0, 0, 0 },	 { 0, 0, 1, 0, 0 },	  { 0, 1, 0, 0, 0 },
		{ 0, 1, 1, 0, 0 },	 { 1, 0, 0, 2016, 2048 }, { 2, 0, 0, 1984, 2048 },
		{ 3, 0, 0, 1920, 2048 }, { 4, 0, 0, 1792, 2048 }, { 5, 0, 0, 1536, 2048 },
		{ 6, 0, 0, 1024, 2048 }, { 7, 0, 0, 0, 2048 },	  { 7, 0, 1, 0, 2048 },
		{ 7, 1, 0, 0, 2048 },	 { 7, 1, 1, 0, 2048 },	  { 1, 1, 0, 0, 32 },
		{ 2, 1, 0, 0, 64 },	 { 3, 1, 0, 0, 128 },	  { 4, 1, 0, 0, 256 },
		{ 5, 1, 0, 0, 512 },	 { 6, 1, 0, 0, 1024 },	  { 1, 0, 1, 0, 2016 },
		{ 2, 0, 1, 0, 1984 },	 { 3, 0, 1, 0, 1920 },	  { 4, 0, 1, 0, 1792 },
		{ 5, 0, 1, 0, 1536 },	 { 6, 0, 1, 0, 1 },	  { 1, 1, 1, 32, 2048 },
		{ 2, 1, 1, 64, 2048 },	 { 3, 1, 1, 128, 2048 },  { 4, 1, 1, 256, 2048 },
		{ 5, 1, 1, 512, 2048 },	 { 6, 1, 1, 0, 1 },
	};

	(void)state;
	rig_open(MX35, "");
	expect_locked(0, 2048);
	EACH(row, rows)
	{
		spi_send("1f a0 %02x", row->bp << 3 | row->invert << 2 | row->complementary << 1);
		expect_locked(row->first, row->end);
	}
}

static void hardware_and_solid_protection_freeze_the_register(void **state)
{
	static const struct {
		unsigned int protection;
		bool wp_low, quad, frozen;
	} rows[] = {
		{ 0x08, true, false, false }, { 0x88, false, false, false },
		{ 0x88, true, false, true },  { 0x88, true, true, false },
		{ 0x09, false, false, true }, { 0x09, false, true, true },
	};

	(void)state;
	rig_open(MX35, "");
	EACH(row, rows)
	{
		control(rig.chip, "power cycle");
		flashemu_spi_write_protect(rig.spi, row->wp_low);
		spi_send("1f b0 1%d", row->quad);
		spi_send("1f a0 %02x", row->protection);
		spi_send("ff");
		spi_wait();
		spi_send("1f a0 00");
		assert_int_equal(spi_byte("0f a0"), row->frozen ? row->protection : 0);
	}
}

static void the_otp_area_has_the_states_of_table_20(void **state)
{
	(void)state;
	rig_open(MX35, "");
	spi_send("1f b0 50");
	assert_int_equal(spi_nand_program(2, "\x12\xff", 2), 0);
	assert_int_equal(spi_nand_program(2, "\xff\x34", 2), 0);
	assert_int_equal(spi_nand_program(0x1f, "\x56", 1), 0);
	assert_int_equal(spi_nand_program(1, "", 1), P_FAIL);
	assert_int_equal(spi_nand_program(0x20, "", 1), P_FAIL);
	expect_misuse("the OTP area ends at 1Fh");
	assert_int_equal(spi_nand_erase(2) & E_FAIL, E_FAIL);

	spi_send("1f b0 d0");
	assert_int_equal(spi_nand_program(0, NULL, 0) & P_FAIL, 0);
	control(rig.chip, "power cycle");
	spi_nand_read(2);
	spi_expect("03 0000 00", "ff ff");
	spi_send("1f b0 50");
	assert_int_equal(spi_nand_program(3, "", 1), P_FAIL);
	spi_nand_read(2);
	spi_expect("03 0000 00", "12 34 ff");
	spi_nand_read(0x1f);
	spi_expect("03 0000 00", "56 ff");
	spi_nand_read(3);
	spi_expect("03 0000 00", "ff");
}

static void the_parameter_page_is_table_13(void **state)
{
	static const struct {
		size_t offset;
		const char *bytes;
	} fields[] = {
		{ 0, "4f4e4649 0000 0000 0600" },
		{ 32, "4d4143524f4e495820202020 4d5833355546324745344143 2020202020202020 c2" },
		{ 80,
		  "00080000 4000 00020000 1000 40000000 00080000 01 00 01 2800 0105 01 0000 04" },
		{ 128, "0a 0000 0000 9402 ac0d 5000" },
		{ 168, "03" },
	};
	static const char *const models[] = { MX35, MX35 "-XDJ4" };
	uint8_t wanted[254] = { 0 }, got[3][256];

	(void)state;
	assert_int_equal(fe_onfi_crc((const uint8_t *)"123456789", 9), 0x2771);
	EACH(field, fields)
	from_hex(field->bytes, wanted + field->offset, sizeof(wanted) - field->offset);
	EACH(model, models)
	{
		rig_open(*model, "");
		spi_send("1f b0 40");
		assert_int_equal(spi_nand_read(1), 0);
		spi_receive(got, sizeof(got), "03 0000 00");
		EACH(copy, got)
		{
			assert_memory_equal(*copy, wanted, sizeof(wanted));
			assert_int_equal((*copy)[254] | (*copy)[255] << 8,
					 fe_onfi_crc(wanted, 254));
		}
	}
}

static void read_unique_id(const char *keys, uint8_t id[16][32])
{
	rig_open(MX35, keys);
	spi_send("1f b0 50");
	assert_int_equal(spi_nand_read(0), 0);
	spi_receive(id, 512, "03 0000 00");
}

static void the_unique_id_follows_the_seed_and_comes_with_its_complement(void **state)
{
	uint8_t first[16][32], again[16][32], other[16][32];

	(void)state;
	read_unique_id("seed = 1;", first);
	read_unique_id("seed = 1;", again);
	read_unique_id("seed = 2;", other);
	assert_memory_not_equal(first, other, 16);
	EACH(copy, again)
	{
		assert_memory_equal(*copy, first, 32);
		assert_int_equal(count_differing_bits(*copy, *copy + 16, 16), 128);
	}
}

static uint8_t write_link(unsigned int logical, unsigned int physical)
{
	spi_send("06");
	spi_send("a1 %04x %04x", logical, physical);
	return spi_wait();
}

static void a_link_leads_past_a_bad_block_and_can_be_replaced(void **state)
{
	uint8_t byte;

	(void)state;
	rig_open(MX35, "");
	spi_send("1f a0 00");
	control(rig.chip, "bad block=5");
	assert_int_equal(spi_nand_erase(5 * 64), E_FAIL);
	assert_int_equal(write_link(5, 2047), E_FAIL);
	assert_int_equal(spi_nand_erase(5 * 64), 0);
	assert_int_equal(spi_nand_program(5 * 64 + 3, "\x42", 1), 0);
	assert_int_equal(flashemu_read_raw(rig.chip, 2047, 3, 0, &byte, 1), 0);
	assert_int_equal(byte, 0x42);
	control(rig.chip, "power cycle");
	spi_nand_read(5 * 64 + 3);
	spi_expect("03 0000 00", "42");

	assert_int_equal(write_link(5, 2046), 0);
	spi_expect("a5 00", "c005 07ff 8005 07fe 0000 0000"); /* Table 22 */
	spi_nand_read(5 * 64 + 3);
	spi_expect("03 0000 00", "ff");
	assert_int_equal(write_link(2048, 1), P_FAIL);
	expect_misuse("names block 2048");
}

static void the_link_table_fills_up(void **state)
{
	static const struct {
		const char *model;
		unsigned int links;
	} parts[] = { { MX35, 40 }, { "W25N01GV", 20 } };
	uint8_t table[41][4];

	(void)state;
	EACH(part, parts)
	{
		rig_open(part->model, "");
		for (unsigned int i = 1; i <= part->links; i++)
			assert_int_equal(write_link(i, 1000 + i), i == part->links ? 0x40 : 0);
		assert_int_equal(write_link(1, 99), 0x40 | P_FAIL);
		expect_misuse("links are used");
		control(rig.chip, "power cycle");
		spi_expect("0f c0", "40");
		spi_receive(table, sizeof(table), "a5 00");
		assert_hex(table[0], "8001 03e9");
		assert_int_equal(table[part->links - 1][1], part->links);
		assert_hex(table[part->links], "ffff ffff");
	}
}

static void the_w25n01gv_has_its_own_registers_and_protection(void **state)
{
	(void)state;
	rig_open("W25N01GV", "");
	spi_expect("9f 00", "ef aa 21");
	spi_expect("0f a0", "7c");
	spi_expect("05 b0", "18");
	expect_locked(0, 1024);
	for (unsigned int bp = 0; bp < 16; bp++) {
		const uint32_t count = bp > 9 ? 1024 : bp ? 1u << bp : 0;

		spi_send("01 a0 %02x", bp << 3);
		expect_locked(1024 - count, 1024);
		spi_send("1f a0 %02x", bp << 3 | 0x04);
		expect_locked(0, count);
	}
	spi_send("7c 00");
	expect_misuse("no such command");
	spi_send("1f a0 02");
	spi_send("6b 0000 00");
	expect_misuse("without quad enable");
}

static void the_w25n01gv_corrects_one_bit_and_detects_two(void **state)
{
	(void)state;
	rig_open("W25N01GV", "");
	spi_send("1f a0 00");
	assert_int_equal(spi_nand_program(0xff0041, "\x12\x34", 2),
			 0); /* the first byte is a dummy */
	control(rig.chip, "flip block=1 page=1 byte=0 bit=0");
	assert_int_equal(spi_nand_read(0x41), 0x10);
	spi_expect("eb 0000 0000", "12 34");
	control(rig.chip, "flip block=1 page=1 byte=1 bit=0");
	assert_int_equal(spi_nand_read(0x41), 0x20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		rig_test(registers_keep_their_values_over_a_reset_but_not_a_power_cycle),
		rig_test(reserved_bits_and_values_are_mistakes),
		rig_test(a_reset_clears_what_table_5_says),
		rig_test(a_v2_default_changes_once),
		rig_test(otp_bits_stay_set_and_otprwsp_freezes_all_defaults),
		rig_test(each_row_of_table_19_locks_its_blocks),
		rig_test(hardware_and_solid_protection_freeze_the_register),
		rig_test(the_otp_area_has_the_states_of_table_20),
		rig_test(the_parameter_page_is_table_13),
		rig_test(the_unique_id_follows_the_seed_and_comes_with_its_complement),
		rig_test(a_link_leads_past_a_bad_block_and_can_be_replaced),
		rig_test(the_link_table_fills_up),
		rig_test(the_w25n01gv_has_its_own_registers_and_protection),
		rig_test(the_w25n01gv_corrects_one_bit_and_detects_two),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
