/* Reading, checking and printing fault rules. */
#include "specs.h"
#include "util/hash.h"
#include <stdio.h>
#include <stdlib.h>

#define PARTITIONED SMALL_NAND "mtdparts = \"1m(a),-(b)\";"

static void a_rule_has_the_same_keys_in_a_config_and_on_a_line(void **state)
{
	(void)state;

	struct fe_spec *spec = spec_of_text(ONE_CHIP(
		SMALL_NAND "faults = ( { on = \"write\"; block = \"8-12\"; page = 2; nth = 3; "
			   "effect = \"fail\"; },"
			   "           \" EFFECT=Fail nth=3\tpage=2 block=8-0xc on=WRITE \" );"));

	assert_int_equal(spec->rule_count, 2);
	for (size_t i = 0; i < 2; i++) {
		assert_int_equal(spec->rules[i].on, FE_OP_PROGRAM | FE_OP_ERASE);
		assert_string_equal(fe_rule_format(&spec->rules[i]).text,
				    "on=write block=8-12 page=2 nth=3 effect=fail");
	}
	free(spec);
}

static void mtd_narrows_the_blocks(void **state)
{
	(void)state;

	struct fe_spec *spec = spec_of_text(
		ONE_CHIP(PARTITIONED "faults = \"on=read mtd=1 block=0-20 effect=flip\";"));
	const struct fe_range blocks = fe_rule_blocks(&spec->rules[0], spec);

	assert_true(blocks.first == 8 && blocks.last == 20);
	assert_int_equal(spec->rules[0].bits, 1);
	free(spec);
}

static void a_rule_that_cannot_work_is_refused_with_its_cause(void **state)
{
	(void)state;

	static const char *const cases[][2] = {
		{ "effect=fail", "needs 'on'" },
		{ "on=read", "needs 'effect'" },
		{ "on=read effect=flop", "did you mean 'flip'?" },
		{ "on=read blok=1 effect=fail", "did you mean 'block'?" },
		{ "on = read", "KEY=VALUE" },
		{ "on=read on=erase effect=fail", "'on' is given twice" },
		{ "on=read nth=0 effect=fail", "nth: 0 is out of range" },
		{ "on=read chance=0 effect=fail", "never fire" },
		{ "on=read chance=1.5 effect=fail", "out of range (0 to 1)" },
		{ "on=read chance=0,5 effect=fail", "comma" },
		{ "on=erase page=1 effect=fail", "an erase has no page" },
		{ "on=read effect=drop", "for a program or erase" },
		{ "on=read effect=fail bits=2", "goes with effect=flip" },
		{ "on=erase effect=fail progress=0.5", "goes with effect=power_cut" },
		{ "on=read block=64 effect=fail", "blocks 0-63" },
		{ "on=read block=4294967297 effect=fail", "too large" },
		{ "on=read page=64 effect=fail", "pages 0-63" },
		{ "on=read mtd=2 effect=fail", "only mtd0 to mtd1" },
		{ "on=read mtd=1 block=3 effect=fail", "block 3 is outside mtd1" },
		{ "on=read effect=flip bits=2049", "only 2048 bits" },
		{ "on=program effect=stuck byte=2112", "bytes 0-2111" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char text[512];

		snprintf(text, sizeof(text), ONE_CHIP(PARTITIONED "\nfaults = \"%s\";"),
			 cases[i][0]);

		const struct flashemu_error error = refusal_of_text(text);

		assert_contains(error.message, "config:3: rule '");
		assert_contains(error.message, cases[i][1]);
	}
}

static void printed_rules_parse_back(void **state)
{
	(void)state;

	static const char *const choices[][4] = {
		{ "on=program", "on=write", "on=write", "on=program" },
		{ "", " mtd=0", " mtd=17", "" },
		{ "", " block=0", " block=5-4294967294", " block=12" },
		{ "", " page=0-63", " page=1", "" },
		{ "", " nth=1", " nth=1000000000000000000", "" },
		{ "", " every=7", " every=5000000000", "" },
		{ "", " chance=1", " chance=1e-09", " chance=0.25" },
		{ " effect=go_bad", " effect=flip bits=9", " effect=power_cut progress=0",
		  " effect=stuck byte=0 bit=7 value=0" },
	};

	for (uint64_t seed = 0; seed < 2000; seed++) {
		struct fe_rule rule;
		char text[256];
		int used = 0;

		for (size_t i = 0; i < ARRAY_SIZE(choices); i++)
			used += sprintf(text + used, "%s", choices[i][fe_mix(seed << 8, i) % 4]);
		assert_int_equal(fe_rule_parse(text, &rule, NULL), 0);
		assert_string_equal(fe_rule_format(&rule).text, text);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_rule_has_the_same_keys_in_a_config_and_on_a_line),
		cmocka_unit_test(mtd_narrows_the_blocks),
		cmocka_unit_test(a_rule_that_cannot_work_is_refused_with_its_cause),
		cmocka_unit_test(printed_rules_parse_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
