#include "commands/describe/merge.h"

#include <stdlib.h>
#include <string.h>

static bool differ(uint64_t a, uint64_t b)
{
	return a && b && a != b;
}

static bool texts_differ(const char *a, const char *b)
{
	return a[0] && b[0] && strcmp(a, b) != 0;
}

static bool is_called(const struct chip *chip, const char *name)
{
	for (int i = 0; name[0] && i < SOURCE_COUNT; i++) {
		if (!strcmp(chip->places[i], name) || !strcmp(chip->tables[i].name, name))
			return true;
	}
	return false;
}

static bool share_a_name(const struct chip *chip, const struct chip *mention)
{
	return is_called(chip, mention->places[mention->source]) ||
	       is_called(chip, mention->tables[mention->source].name);
}

static bool are_elsewhere(const struct chip *a, const struct chip *b)
{
	for (int i = 0; i < SOURCE_COUNT; i++) {
		if (texts_differ(a->places[i], b->places[i]) ||
		    texts_differ(a->tables[i].name, b->tables[i].name))
			return true;
	}
	return false;
}

static bool are_other_parts(const struct chip *a, const struct chip *b)
{
	const bool nand = a->type == FE_NAND && b->type == FE_NAND;

	return differ(a->type, b->type) || differ(a->facts[FACT_SIZE], b->facts[FACT_SIZE]) ||
	       differ(a->bus, b->bus) ||
	       memcmp(a->id.bytes, b->id.bytes, FE_MIN(FE_MIN(a->id.length, b->id.length), 3)) ||
	       (nand && (differ(a->facts[FACT_PAGE], b->facts[FACT_PAGE]) ||
			 differ(a->facts[FACT_BLOCK], b->facts[FACT_BLOCK])));
}

/* Whether a mention's partitions could be on this chip, although the two share no name. */
static bool can_hold(const struct chip *chip, const struct chip *mention)
{
	const struct table *table = &mention->tables[mention->source];

	/* Linux gives a command line's partitions only to the chip of that name. */
	if (mention->source == SOURCE_COMMAND_LINE && chip->tables[SOURCE_LOG].name[0])
		return false;
	if (!strncmp(table->name, "spi", 3) && !mention->type &&
	    (chip->bus == FE_BUS_PARALLEL_NAND || chip->bus == FE_BUS_JEDEC_NOR))
		return false;
	return !chip->facts[FACT_SIZE] || table_end(table) <= chip->facts[FACT_SIZE];
}

static void take_name(char to[static FE_NAME_SIZE], const char *from, bool replace)
{
	if (from[0] && (replace || !to[0]))
		copy_name(to, from);
}

/* A later boot's table replaces an earlier one, unless its log is cut short. */
static void take_table(struct table *to, const struct table *from)
{
	if (from->count && (!from->missing || from->count >= to->count))
		*to = *from;
	take_name(to->name, from->name, false);
}

static void absorb(struct evidence *evidence, struct chip *chip, struct chip *mention)
{
	const bool later = mention->source == chip->source;

	if (!later)
		copy_facts(mention->facts, chip->facts);
	copy_facts(chip->facts, mention->facts);
	chip->type = chip->type ? chip->type : mention->type;
	chip->bus = chip->bus ? chip->bus : mention->bus;
	chip->vague &= mention->vague;
	chip->matched |= mention->matched;
	chip->bad_listed |= mention->bad_listed;
	if (mention->id.length > chip->id.length)
		chip->id = mention->id;
	if (mention->regions.count)
		chip->regions = mention->regions;

	/* Linux may know a chip by no name, or by a wrong one, where U-Boot knows better. */
	take_name(chip->part, mention->part,
		  !fe_model_find(chip->part) && fe_model_find(mention->part));
	take_name(chip->vendor, mention->vendor, later);
	if (later && mention->tables[SOURCE_LOG].count && !chip->tables[SOURCE_LOG].count)
		chip->order = mention->order;
	for (int i = 0; i < SOURCE_COUNT; i++) {
		take_name(chip->places[i], mention->places[i], false);
		take_table(&chip->tables[i], &mention->tables[i]);
	}
	for (uint32_t i = 0; i < mention->bad_count; i++)
		evidence_add_bad(evidence, chip, mention->bad[i]);
}

static uint64_t size_or_most(const struct chip *chip)
{
	return chip->facts[FACT_SIZE] ? chip->facts[FACT_SIZE] : UNKNOWN;
}

/*
 * The earlier chip that a mention refers to: the one with its name, or else the smallest that fits.
 */
static struct chip *find_same(struct evidence *evidence, size_t index, bool same_source)
{
	const struct chip *mention = evidence->chips[index];
	struct chip *best = NULL;
	bool several = false;

	for (size_t i = 0; i < index; i++) {
		struct chip *chip = evidence->chips[i];

		if ((same_source && chip->source != mention->source) ||
		    are_elsewhere(chip, mention) || are_other_parts(chip, mention))
			continue;
		if (share_a_name(chip, mention))
			return chip;
		if (!can_hold(chip, mention) ||
		    (same_source && mention->source != SOURCE_LOG && !mention->facts[FACT_SIZE]))
			continue;
		several = best != NULL;
		if (!best || size_or_most(chip) < size_or_most(best))
			best = chip;
	}
	if (several && mention->tables[mention->source].count && !chip_table(best))
		evidence_note(
			evidence,
			"GUESS: the partitions of \"%s\" would fit several chips, and go to the "
			"smallest; Linux's boot log shows whose they are",
			chip_name(mention));
	return best;
}

static void merge(struct evidence *evidence, bool same_source)
{
	for (size_t i = 0; i < evidence->chip_count;) {
		struct chip *chip = find_same(evidence, i, same_source);

		if (chip) {
			absorb(evidence, chip, evidence->chips[i]);
			evidence_remove_chip(evidence, i);
		} else {
			i++;
		}
	}
}

void merge_repeats(struct evidence *evidence)
{
	merge(evidence, true);
}

static int by_order(const void *a, const void *b)
{
	const uint32_t left = (*(struct chip *const *)a)->order;
	const uint32_t right = (*(struct chip *const *)b)->order;

	return (left > right) - (left < right);
}

void sort_chips(struct evidence *evidence)
{
	qsort(evidence->chips, evidence->chip_count, sizeof(struct chip *), by_order);
}

/* Detected chips sort first, so that a bare list of partitions has a chip to merge into. */
static uint32_t rank(const struct chip *chip)
{
	if (chip->source == SOURCE_LOG)
		return 0;
	if (chip->source == SOURCE_UBOOT)
		return chip->vague ? 2 : 1;
	return chip->source == SOURCE_COMMAND_LINE ? 3 : 4;
}

/* Whether a chip that could not be merged is best left out. */
static bool is_superseded(struct evidence *evidence, const struct chip *chip)
{
	const char *place = chip->places[SOURCE_LOG];

	for (size_t i = 0; i < evidence->chip_count; i++) {
		const struct chip *other = evidence->chips[i];

		if (chip->vague && !other->vague && other->matched && other->type == chip->type)
			return true;
		if (place[0] && other->order > chip->order &&
		    !strcmp(place, other->places[SOURCE_LOG])) {
			evidence_note(evidence,
				      "the input shows different chips at %s; the later counts",
				      place);
			return true;
		}
	}
	return false;
}

void merge_mentions(struct evidence *evidence)
{
	for (size_t i = 0; i < evidence->chip_count; i++)
		evidence->chips[i]->order += rank(evidence->chips[i]) * (evidence->mentions + 1);
	sort_chips(evidence);
	merge(evidence, false);
	for (size_t i = evidence->chip_count; i--;) {
		if (is_superseded(evidence, evidence->chips[i]))
			evidence_remove_chip(evidence, i);
	}
	sort_chips(evidence);
}
