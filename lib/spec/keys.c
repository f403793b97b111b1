#include "spec/keys.h"

#include "spec/lists.h"
#include "util/suggest.h"
#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* A key has the name of its member, so "ecc.step" is spec->ecc.step. */
#define KEY(member, type)                                                                          \
	{                                                                                          \
		FE_FIELD(struct fe_spec, #member, member), type                                    \
	}

#define NAND	FE_KEY_NAND
#define NOR	FE_KEY_NOR
#define FIXED	FE_KEY_FIXED
#define ADOPTED (FE_KEY_FIXED | FE_KEY_ADOPTED)
#define UNSAVED FE_KEY_UNSAVED
#define LIST	FE_KEY_LIST
#define RATE	FE_REAL(0, 1)
#define GAIN	FE_REAL(1, 1e9)
#define TIME	FE_DURATION(0, 3600)

/* clang-format off */
static const struct fe_key keys[] = {
	{ KEY(model, FE_STRING), { 0 }, 0, "the built-in model that gives every other key its default" },
	{ KEY(type, FE_WORD("", "nand", "nor")), { 0 }, FIXED, "the kind of chip, if there is no model" },
	{ KEY(vendor, FE_STRING), { 0 }, 0, "the maker's name" },
	{ KEY(summary, FE_STRING), { 0 }, 0, "a line about the part" },
	{ KEY(aliases, FE_STRING), { 0 }, UNSAVED | LIST, "other names of a model" },
	{ KEY(image, FE_PATH), { 0 }, UNSAVED, "the file that holds the chip" },
	{ KEY(seed, FE_INTEGER(0, 0x1p64)), { 0 }, ADOPTED, "decides every random choice" },
	{ KEY(mtdparts, FE_STRING), { 0 }, 0, "partitions, in Linux's syntax" },

	{ KEY(page_size, FE_SIZE(16, FE_MAX_PAGE_SIZE)), { NULL, "256" }, FIXED, "data bytes in a page" },
	{ KEY(oob_size, FE_SIZE(0, FE_MAX_OOB_SIZE)), { 0 }, NAND | FIXED, "spare bytes in a page" },
	{ KEY(subpage_size, FE_SIZE(16, FE_MAX_PAGE_SIZE)), { 0 }, NAND, "the smallest write" },
	{ KEY(pages_per_block, FE_INTEGER(1, 4096)), { 0 }, NAND | FIXED, "pages in a block" },
	{ KEY(block_size, FE_SIZE(16, FE_MAX_BLOCK_SIZE)), { 0 }, FIXED, "data bytes in a block" },
	{ KEY(blocks, FE_INTEGER(1, FE_MAX_BLOCKS)), { 0 }, FIXED, "blocks in the chip" },
	{ KEY(regions, FE_CUSTOM(fe_regions_type)), { 0 }, NOR | FIXED | LIST, "blocks of several sizes" },
	{ KEY(bits_per_cell, FE_INTEGER(1, 4)), { "1" }, NAND, "1 for SLC, 2 for MLC" },
	{ KEY(process_nm, FE_INTEGER(0, 1000)), { 0 }, 0, "the process node" },
	{ KEY(partial_programs, FE_INTEGER(0, 255)), { "4" }, NAND, "programs of a page between erases" },
	{ KEY(ordered_pages, FE_BOOL), { "true" }, NAND, "pages must be programmed in rising order" },
	{ KEY(strict_verify, FE_BOOL), { "false", "true" }, 0, "a stuck bit fails a program or erase" },
	{ KEY(pairing, FE_WORD("none", "dist3")), { 0 }, NAND, "which pages share MLC cells" },

	{ KEY(bus, FE_WORD("none", "spi-nand", "spi-nor", "parallel-nand", "jedec-nor")), { 0 }, 0, "the command set" },
	{ KEY(id, FE_CUSTOM(fe_id_type)), { 0 }, LIST, "the bytes that Read ID gives" },
	{ KEY(onfi, FE_BOOL), { 0 }, NAND, "has the ONFI signature and parameter page" },
	{ KEY(chip_enable_dont_care, FE_BOOL), { 0 }, NAND, "CE# may rise during a read" },
	{ KEY(quad_enable, FE_BOOL), { 0 }, 0, "QE is set on a new chip" },
	{ KEY(expert_analysis_mode, FE_BOOL), { 0 }, NAND, "MTD treats no block as bad" },
	{ KEY(temperature, FE_CELSIUS), { "25" }, 0, "where the chip works and ages" },
	{ KEY(timing, FE_WORD("virtual", "real")), { 0 }, 0, "whether operations really take their time" },

	{ KEY(ecc.algorithm, FE_WORD("none", "hamming", "bch", "on-die")), { "hamming" }, NAND | FIXED, "the code" },
	{ KEY(ecc.strength, FE_INTEGER(0, 64)), { 0 }, NAND | FIXED, "bits corrected in a step" },
	{ KEY(ecc.step, FE_SIZE(0, 2048)), { 0 }, NAND | FIXED, "data bytes in a step" },
	{ KEY(ecc.order, FE_WORD("linux", "smartmedia")), { 0 }, NAND | FIXED, "Hamming's byte order" },
	{ KEY(ecc.layout, FE_WORD("linux", "interleaved")), { 0 }, NAND | FIXED, "how data and OOB lie in the cells" },
	{ KEY(ecc.offset, FE_INTEGER_OR_AUTO(FE_MAX_OOB_SIZE)), { "auto" }, NAND | FIXED, "the first parity byte in the OOB" },
	{ KEY(ecc.bitflip_threshold, FE_INTEGER(0, 1000)), { 0 }, NAND, "flips in a step that MTD reports" },
	{ KEY(ecc.correct_erased, FE_BOOL), { "true" }, NAND, "flips in an erased step are corrected" },
	{ KEY(ecc.required_strength, FE_INTEGER(0, 1000)), { 0 }, NAND, "the strength that the part needs" },
	{ KEY(ecc.required_step, FE_SIZE(0, 4096)), { 0 }, NAND, "the step that goes with it" },

	{ KEY(bad_blocks.list, FE_CUSTOM(fe_block_list_type)), { 0 }, NAND | ADOPTED | LIST, "factory bad blocks" },
	{ KEY(bad_blocks.random, FE_INTEGER_OR_AUTO(FE_MAX_BLOCKS)), { 0 }, NAND | ADOPTED, "how many more the seed draws" },
	{ KEY(bad_blocks.max, FE_INTEGER_OR_AUTO(FE_MAX_BLOCKS)), { "auto" }, NAND | ADOPTED, "the part's limit" },
	{ KEY(bad_blocks.marker_offset, FE_INTEGER(0, FE_MAX_OOB_SIZE)), { 0 }, NAND | ADOPTED, "the marker's byte in the OOB" },
	{ KEY(bad_blocks.marker_pages, FE_WORD("first", "first-two", "all")), { "first-two" }, NAND | ADOPTED, "the pages that carry it" },
	{ KEY(bad_blocks.grown_marker, FE_INTEGER(0, 254)), { 0 }, NAND, "the marker for a block that fails in use" },

	{ KEY(otp.pages, FE_INTEGER(0, 64)), { 0 }, FIXED, "pages of user OTP" },
	{ KEY(otp.regions, FE_INTEGER(1, 64)), { "1" }, FIXED, "parts of it that lock separately" },
	{ KEY(otp.factory_size, FE_SIZE(0, 4096)), { 0 }, 0, "bytes of factory OTP" },

	{ KEY(wear.cycles, FE_INTEGER(0, 1e9)), { 0 }, 0, "cycles that every block starts with" },
	{ KEY(wear.endurance, FE_INTEGER(0, 1e9)), { 0 }, 0, "the rated cycles" },
	{ KEY(wear.error_gain, GAIN), { "1" }, 0, "how much error rates have grown by then" },
	{ KEY(wear.spread, FE_REAL(0, 1e6)), { "2" }, 0, "how many more ratings a block may last" },

	{ KEY(read_disturb.rber, RATE), { 0 }, 0, "the error rate after `reads`" },
	{ KEY(read_disturb.reads, FE_INTEGER(1, 1e15)), { "1000000" }, 0, "reads of the block's other pages" },

	{ KEY(retention.rber, RATE), { 0 }, 0, "the error rate after `time` at `temp`" },
	{ KEY(retention.time, FE_DURATION(1, 1e6 * FE_YEAR)), { "10y" }, 0, "the age at which `rber` holds" },
	{ KEY(retention.temp, FE_CELSIUS), { "55" }, 0, "the temperature at which `rber` holds" },
	{ KEY(retention.exponent, FE_REAL(0.1, 10)), { "1" }, 0, "how the rate grows with age" },
	{ KEY(retention.activation_ev, FE_REAL(0, 3)), { "1.1" }, 0, "how ageing speeds up with heat" },

	{ KEY(program_disturb.rber, RATE), { 0 }, 0, "errors for each bit programmed" },
	{ KEY(program_disturb.partial_gain, GAIN), { "4" }, NAND, "the factor for a page's later programs" },
	{ KEY(program_disturb.order_gain, GAIN), { "10" }, NAND, "the factor for a program out of order" },

	{ KEY(over_program.chance, RATE), { 0 }, NAND, "that a program blocks a bit line" },

	{ KEY(power_cut.unstable_bits, FE_BOOL), { "true" }, 0, "a cut can leave damage that shows later" },
	{ KEY(power_cut.stable_reads, FE_INTEGER(0, 255)), { "3" }, 0, "clean reads before it shows" },

	{ KEY(times.read, TIME), { "25us", "0" }, 0, "to read a page" },
	{ KEY(times.program, TIME), { "200us", "700us" }, 0, "to program a page" },
	{ KEY(times.erase, TIME), { "2ms", "500ms" }, 0, "to erase a block" },
	{ KEY(times.chip_erase, TIME), { 0 }, NOR, "to erase the chip" },
	{ KEY(times.cycle, FE_DURATION(0, 1e-3)), { "50ns", "70ns" }, 0, "for one byte on the bus" },
};
/* clang-format on */

static_assert(ARRAY_SIZE(keys) <= FE_MAX_KEYS, "FE_MAX_KEYS is too small");

const struct fe_key *fe_key(size_t index)
{
	return index < ARRAY_SIZE(keys) ? &keys[index] : NULL;
}

const struct fe_key *fe_key_find(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		if (fe_same_word(keys[i].field.name, name))
			return &keys[i];
	}
	return NULL;
}

size_t fe_key_at(size_t offset)
{
	size_t i = 0;

	while (i < ARRAY_SIZE(keys) - 1 && keys[i].field.offset != offset)
		i++;
	assert(keys[i].field.offset == offset);
	return i;
}

uint32_t fe_key_line(const struct fe_spec *spec, size_t index)
{
	if (spec->origin[index] == FE_FROM_OVERRIDE)
		return 0;
	return spec->line[index] ? spec->line[index] : spec->group_line;
}

bool fe_key_is_group(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		const char *key = keys[i].field.name, *dot = strchr(key, '.');

		if (dot && fe_same_word_n(name, key, (size_t)(dot - key)))
			return true;
	}
	return false;
}

int fe_key_unknown(const struct fe_spec *spec, const char *name, struct flashemu_error *error)
{
	struct fe_suggestion suggestion = { .word = name };

	fe_suggest(&suggestion, "faults");
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		const char *key = keys[i].field.name;
		char group[32];

		snprintf(group, sizeof(group), "%.*s", (int)strcspn(key, "."), key);
		if (fe_same_word(group, name))
			return fe_invalid(error, "'%s' is a group; set one of its keys, such as %s",
					  group, key);
		fe_suggest(&suggestion, group);
		fe_suggest(&suggestion, key);
	}
	return fe_invalid(error, "unknown key '%.64s' in chip '%s'%s", name, spec->name,
			  suggestion.hint);
}

int fe_spec_add_rule(struct fe_spec *spec, const struct fe_rule *rule, struct flashemu_error *error)
{
	if (spec->rule_count == FE_MAX_RULES)
		return fe_invalid(error, "more than %d fault rules", FE_MAX_RULES);
	spec->rules[spec->rule_count++] = *rule;
	return 0;
}

/* A new algorithm does not inherit the old one's settings. */
static void forget_code(struct fe_spec *spec, enum fe_origin origin)
{
	const size_t settings[] = { FE_KEY(ecc.strength), FE_KEY(ecc.step), FE_KEY(ecc.order),
				    FE_KEY(ecc.bitflip_threshold) };

	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		const struct fe_field *field = &keys[settings[i]].field;

		if (spec->origin[settings[i]] < origin) {
			spec->origin[settings[i]] = FE_FROM_DEFAULT;
			memset((char *)spec + field->offset, 0, field->size);
		}
	}
}

static int set_key(struct fe_spec *spec, size_t index, const char *value, enum fe_origin origin,
		   uint32_t line, struct flashemu_error *error)
{
	const enum fe_ecc_algorithm algorithm = spec->ecc.algorithm;
	const int status = fe_field_set(&keys[index].field, spec, value, error);

	if (spec->ecc.algorithm != algorithm)
		forget_code(spec, origin);
	if (!status) {
		spec->origin[index] = (uint8_t)origin;
		spec->line[index] = line;
	}
	return status;
}

/* "3,17", "random:5", "3,17,random:5" or "none" */
static int set_bad_blocks(struct fe_spec *spec, const char *value, enum fe_origin origin,
			  uint32_t line, struct flashemu_error *error)
{
	const char *random = strcasestr(value, "random");
	const char *count = !random ? "0" : random[6] == ':' ? random + 7 : random + 6;
	const size_t length = random ? (size_t)(random - value) : strlen(value);
	char *list = strndup(value, fe_same_word(value, "none") ? 0 : length);
	const uint32_t previous = spec->bad_blocks.random;

	if (!list)
		return fe_no_memory(error);

	/* A mistake in either half leaves both as they were. */
	const size_t random_key = FE_KEY(bad_blocks.random);

	count = *count ? count : "auto";

	int status = fe_field_set(&keys[random_key].field, spec, count, error);

	spec->bad_blocks.random = previous;
	if (!status)
		status = set_key(spec, FE_KEY(bad_blocks.list), list, origin, line, error);
	if (!status)
		status = set_key(spec, random_key, count, origin, line, error);
	free(list);
	return status;
}

int fe_spec_set(struct fe_spec *spec, const char *name, const char *value, enum fe_origin origin,
		uint32_t line, struct flashemu_error *error)
{
	if (fe_same_word(name, "bad_blocks"))
		return set_bad_blocks(spec, value, origin, line, error);
	if (fe_same_word(name, "faults")) {
		struct fe_rule rule;

		if (fe_rule_parse(value, &rule, error))
			return FLASHEMU_ERR_INVALID;
		rule.line = line;
		return fe_spec_add_rule(spec, &rule, error);
	}

	const struct fe_key *key = fe_key_find(name);

	if (!key)
		return fe_key_unknown(spec, name, error);

	const size_t index = (size_t)(key - keys);

	if (origin == FE_FROM_CONFIG && spec->origin[index] == origin)
		return fe_invalid(error, "'%s' is set twice", key->field.name);
	return set_key(spec, index, value, origin, line, error);
}

void fe_spec_set_defaults(struct fe_spec *spec)
{
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		const char *value = keys[i].fallback[0];

		if (spec->type == FE_NOR && (keys[i].fallback[1] || keys[i].flags & NAND))
			value = keys[i].fallback[1];
		if (value && spec->origin[i] == FE_FROM_DEFAULT)
			fe_field_set(&keys[i].field, spec, value, NULL);
	}
}

const char *fe_spec_word(const struct fe_spec *spec, const char *key)
{
	const struct fe_field *field = &fe_key_find(key)->field;

	return field->words[*(const uint32_t *)((const char *)spec + field->offset)];
}
