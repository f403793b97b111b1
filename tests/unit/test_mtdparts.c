#include "specs.h"
#include "util/hash.h"
#include <stdio.h>
#include <stdlib.h>

#define MIB   (UINT64_C(1) << 20)
#define BLOCK (UINT64_C(128) << 10)

struct config_text {
	char text[4200];
};

/* 8 MiB in blocks of 128 KiB. */
static struct config_text chip_with(const char *mtdparts)
{
	struct config_text config;

	snprintf(config.text, sizeof(config.text), ONE_CHIP(SMALL_NAND "\nmtdparts = \"%s\";"),
		 mtdparts);
	return config;
}

static void assert_partition(const struct fe_partition *partition, const char *name,
			     uint64_t offset, uint64_t size)
{
	assert_string_equal(partition->name, name);
	assert_int_equal(partition->offset, offset);
	assert_int_equal(partition->size, size);
}

static void every_spelling_gives_the_same_table(void **state)
{
	(void)state;

	static const char *const spellings[] = {
		"1m(boot)ro,2m(kernel),-(root fs)",
		"1024K(boot)RO,0x200000(kernel),5M(root fs)",
		"1 MiB (boot) ro, 2m@1m(kernel), -@0x300000(root fs)",
		"spi0.0:1m(boot)ro,2m(kernel),-(root fs)",
		"mtdparts=omap2-nand.0:1m(boot)ro,2m(kernel),-(root fs);",
		"mtdparts=0000:00:1f.5:1m(boot)ro,2m(kernel),-(root fs)",
		"mtdparts=nor0:-(a;b);chip:1m(boot)ro,2m(kernel),-(root fs);x:1m",
		"console=ttyS0,115200 mtdparts=nand:1m(boot)ro,2m(kernel),-(root fs) root=ubi0:a",
		"mtdparts=mtdparts=chip:1m(boot)ro,2m(kernel),-(root fs);nor0:-(a)",
		"mtdparts=nand:-(old) quiet mtdparts=nand:1m(boot)ro,2m(kernel),-(root fs)",
		"ro mtdparts=\\\"chip:1m(boot)ro,2m(kernel),-(root fs);x:1m\\\" quiet",
		"setenv bootargs 'mtdparts=nand:1m(boot)ro,2m(kernel),-(root fs)'",
		"MTDPARTS=nand:1m(boot)ro,2m(kernel),-(root fs) root=ubi0:a",
		"mtdparts= nand:1m(boot)ro ,2m(kernel), -(root fs) ro",
	};

	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
		struct fe_spec *spec = spec_of_text(chip_with(spellings[i]).text);

		assert_int_equal(spec->partition_count, 3);
		assert_partition(&spec->partitions[0], "boot", 0, MIB);
		assert_partition(&spec->partitions[1], "kernel", MIB, 2 * MIB);
		assert_partition(&spec->partitions[2], "root fs", 3 * MIB, 5 * MIB);
		assert_true(spec->partitions[0].read_only && !spec->partitions[1].read_only);
		free(spec);
	}
}

static void partitions_may_overlap_and_lack_names_as_in_linux(void **state)
{
	(void)state;

	struct fe_spec *spec = spec_of_text(chip_with("1mrolk,1m@4m(a,b:c),-@0(all)").text);

	assert_partition(&spec->partitions[0], "Partition_000", 0, MIB);
	assert_true(spec->partitions[0].read_only && spec->partitions[0].locked);
	assert_partition(&spec->partitions[1], "a,b:c", 4 * MIB, MIB);
	assert_partition(&spec->partitions[2], "all", 0, 8 * MIB);
	free(spec);
}

static void a_chip_without_partitions_is_one_device(void **state)
{
	(void)state;

	struct fe_spec *spec = spec_of_text(ONE_CHIP(SMALL_NAND));

	assert_int_equal(spec->partition_count, 1);
	assert_partition(&spec->partitions[0], "chip", 0, 8 * MIB);
	free(spec);
}

static void partitions_follow_boot_sectors(void **state)
{
	(void)state;

#define BOOT_SECTORS "type = \"nor\"; regions = \"16k, 2x8k, 32k, 7x64k\";"
	struct fe_spec *spec = spec_of_text(ONE_CHIP(BOOT_SECTORS "mtdparts = \"24k,8k,-\";"));

	assert_int_equal(spec->partitions[1].first_block, 2);
	assert_int_equal(spec->partitions[2].first_block, 3);
	assert_int_equal(spec->partitions[2].blocks, 8);
	assert_contains(refusal_of_text(ONE_CHIP(BOOT_SECTORS "mtdparts = \"8k,-\";")).message,
			"not whole blocks");
	free(spec);
}

static void a_mistake_is_refused_with_its_cause(void **state)
{
	(void)state;

	static const char *const cases[][2] = {
		{ "9m(big)", "'big' at 0 reaches past the chip's end at 8MiB" },
		{ "8m(a),-(b)", "'b' at 8MiB reaches past" },
		{ "0xffffffffffff0000@1m(wraps)", "reaches past" },
		{ "99999999999999999999(a)", "too large" },
		{ "100k(a)", "not whole blocks of 128KiB" },
		{ "1m@4k(a)", "not whole blocks" },
		{ "0(a)", "'a' is empty" },
		{ "-(a),1m(b)", "must come last" },
		{ "1m(a", "no ')'" },
		{ "1m()", "a name has 1 to 63 bytes" },
		{ "1m(a)rw", "expected 'ro', 'lk' or ','" },
		{ "1m(a)2m(b)", "expected 'ro', 'lk' or ','" },
		{ "1m(a),", "partition 1 lacks a size" },
		{ "(a)", "partition 0 lacks a size" },
		{ "1x(a)", "not a size" },
		{ "0400000(a)", "octal" },
		{ "a:1m;b:1m", "none is 'chip'" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct flashemu_error error = refusal_of_text(chip_with(cases[i][0]).text);

		assert_contains(error.message, "config:3: mtdparts: ");
		assert_contains(error.message, cases[i][1]);
	}
}

static void random_tables_tile_the_chip(void **state)
{
	(void)state;
	for (uint64_t seed = 0; seed < 200; seed++) {
		uint32_t blocks[64], count = 0;
		char mtdparts[2048];
		int used = 0;

		for (uint32_t left = 64; left; left -= blocks[count++]) {
			const uint64_t hash = fe_mix(seed, count);

			blocks[count] = 1 + hash % FE_MIN(left, 12);
			used += sprintf(mtdparts + used, hash >> 63 ? "%s%uk(p%u)" : "%s0x%xK(p%u)",
					count ? "," : "", 128 * blocks[count], count);
		}

		struct fe_spec *spec = spec_of_text(chip_with(mtdparts).text);

		assert_int_equal(spec->partition_count, count);
		for (uint32_t i = 0, block = 0; i < count; block += blocks[i++]) {
			assert_int_equal(spec->partitions[i].first_block, block);
			assert_int_equal(spec->partitions[i].blocks, blocks[i]);
			assert_int_equal(spec->partitions[i].offset, block * BLOCK);
		}
		free(spec);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_spelling_gives_the_same_table),
		cmocka_unit_test(partitions_may_overlap_and_lack_names_as_in_linux),
		cmocka_unit_test(a_chip_without_partitions_is_one_device),
		cmocka_unit_test(partitions_follow_boot_sectors),
		cmocka_unit_test(a_mistake_is_refused_with_its_cause),
		cmocka_unit_test(random_tables_tile_the_chip),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
