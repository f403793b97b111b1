#include "commands/describe/assign.h"

#include "commands/describe/merge.h"
#include <string.h>

/* The size that Linux gives a partition of a table, or UNKNOWN. */
static uint64_t size_on(const struct chip *chip, const struct partition *partition)
{
	const uint64_t size = chip->facts[FACT_SIZE];

	if (!size)
		return partition->size;
	return partition->offset < size ? FE_MIN(partition->size, size - partition->offset) : 0;
}

static bool is_of_kind(const struct chip *chip, const struct device *device)
{
	const uint64_t block = chip->facts[FACT_BLOCK], size = chip->facts[FACT_SIZE];

	return (!chip->type || !device->type || chip->type == device->type) &&
	       (!size || device->facts[FACT_SIZE] <= size) &&
	       (chip->type != FE_NAND || !block || !device->facts[FACT_SIZE] ||
		block == device->facts[FACT_BLOCK]);
}

/* The first partition in the chip's table that matches this device and has no device yet. */
static struct partition *find_listed(struct chip *chip, const struct device *device)
{
	struct table *table = chip_table(chip);

	for (uint32_t i = 0; table && is_of_kind(chip, device) && i < table->count; i++) {
		struct partition *partition = &table->list[i];
		const uint64_t size = size_on(chip, partition);

		if (!partition->device && !strcmp(partition->name, device->name) &&
		    (size == UNKNOWN || size == device->facts[FACT_SIZE]))
			return partition;
	}
	return NULL;
}

/* How likely a device that is in no table is to be on a chip; 0 if it cannot be. */
static int likelihood(struct chip *chip, const struct chip *previous, const struct device *device)
{
	const uint64_t block = device->facts[FACT_BLOCK];
	struct table *logged = &chip->tables[SOURCE_LOG];
	const bool whole = device->facts[FACT_SIZE] == chip->facts[FACT_SIZE];
	const bool same_block = block == chip->facts[FACT_BLOCK];

	if (!is_of_kind(chip, device) || (chip != previous && chip->layout.count))
		return 0;
	if (device->name[0] && !strcmp(chip_name(chip), device->name) && !chip->layout.count)
		return 5;
	if (logged->count && !logged->missing && !whole && !table_find(logged, device->name))
		return 0;
	if (chip->facts[FACT_BLOCK] && !same_block && chip->bus != FE_BUS_JEDEC_NOR)
		return 0;
	if (chip->bus == FE_BUS_SPI_NOR && !same_block && !device->type && block != 4 * KIB &&
	    block != 32 * KIB && block != 64 * KIB && block != 256 * KIB)
		return 0;
	if (chip->type == FE_NAND && !same_block && !device->type && block < 128 * KIB &&
	    block != 16 * KIB)
		return 0;
	if (whole && !chip->layout.count)
		return 4;
	if (chip == previous)
		return 3;
	return same_block ? 2 : 1;
}

static struct chip *find_chip(struct evidence *evidence, struct chip *previous,
			      const struct device *device)
{
	struct chip *best = NULL;
	int most = 0;

	if (previous && find_listed(previous, device))
		return previous;
	for (size_t i = 0; i < evidence->chip_count; i++) {
		struct chip *chip = evidence->chips[i];
		const int score = find_listed(chip, device) ? 6 + !chip->layout.count
							    : likelihood(chip, previous, device);

		if (score > most) {
			most = score;
			best = chip;
		}
	}
	return best;
}

static void learn(struct chip *chip, const struct device *device)
{
	uint64_t facts[FACT_COUNT];

	memcpy(facts, device->facts, sizeof(facts));
	facts[FACT_SIZE] = 0;
	facts[FACT_BLOCK] = FE_MAX(facts[FACT_BLOCK], chip->facts[FACT_BLOCK]);
	facts[FACT_BBT_BLOCKS] = FE_MAX(facts[FACT_BBT_BLOCKS], chip->facts[FACT_BBT_BLOCKS]);
	copy_facts(chip->facts, facts);
	chip->type = chip->type ? chip->type : device->type;
	chip->matched = true;
}

static void add_device(struct evidence *evidence, struct chip *chip, const struct device *device)
{
	struct partition *listed = find_listed(chip, device);
	struct partition *partition = evidence_add_partition(evidence, &chip->layout, device->name);

	if (!partition)
		return;
	if (listed) {
		/* The size of the partition that takes the rest gives that of the chip. */
		if (size_on(chip, listed) == UNKNOWN)
			chip->facts[FACT_SIZE] = listed->offset + device->facts[FACT_SIZE];
		listed->device = device;
		listed->read_only |= device->read_only;
		*partition = *listed;
	}
	partition->device = device;
	partition->size = device->facts[FACT_SIZE];
	partition->read_only |= device->read_only;
	learn(chip, device);
}

/* A UBI volume's erase size is a block minus UBI's headers, so it is not a power of 2. */
static bool is_volume(const struct device *device)
{
	const uint64_t block = device->facts[FACT_BLOCK];

	return device->is_volume || (!device->type && block > 8 * KIB && !fe_is_power_of_2(block));
}

static void add_devices(struct evidence *evidence)
{
	struct chip *chip = NULL;

	for (size_t i = 0; i < evidence->device_count && !evidence->error.status; i++) {
		struct device *device = &evidence->devices[i];

		device->is_volume = is_volume(device);
		if (device->is_volume)
			evidence_note(evidence,
				      "mtd%u, \"%s\", is left out, since it is a UBI volume",
				      device->number, device->name);
		if (device->is_volume || !device->facts[FACT_BLOCK])
			continue;
		chip = find_chip(evidence, chip, device);
		if (!chip)
			chip = evidence_add_chip(evidence, SOURCE_LOG, device->type);
		if (chip)
			add_device(evidence, chip, device);
	}
}

/* The log does not say which partitions the command line has made read-only. */
static void take_flags(struct chip *chip)
{
	struct table *logged = &chip->tables[SOURCE_LOG];

	for (struct partition *at = logged->list; at < logged->list + logged->count; at++) {
		const struct partition *given =
			table_find(&chip->tables[SOURCE_COMMAND_LINE], at->name);

		if (given && given->offset == at->offset) {
			at->read_only |= given->read_only;
			at->locked = given->locked;
		}
	}
}

/* Without a list of devices, UBI's messages say enough about its own to stand in for one. */
static void take_ubi_devices(struct evidence *evidence)
{
	for (size_t i = 0; i < evidence->chip_count; i++) {
		if (chip_table(evidence->chips[i]) || evidence->chips[i]->facts[FACT_SIZE])
			return;
	}
	for (const struct device *ubi = evidence->ubis; ubi < evidence->ubis + evidence->ubi_count;
	     ubi++) {
		if (ubi->good == UNKNOWN || ubi->bad == UNKNOWN ||
		    ubi->facts[FACT_BLOCK] > FE_MAX_BLOCK_SIZE)
			continue;

		struct device *device = &evidence->devices[evidence->device_count++];

		*device = *ubi;
		device->facts[FACT_SIZE] = (ubi->good + ubi->bad) * ubi->facts[FACT_BLOCK];
	}
}

static void add_ubi(struct evidence *evidence, const struct device *ubi)
{
	struct chip *unnamed = NULL;
	size_t candidates = 0;

	for (size_t i = 0; ubi->facts[FACT_BLOCK] && i < evidence->chip_count; i++) {
		struct chip *chip = evidence->chips[i];
		struct partition *partition = table_find(&chip->layout, ubi->name);

		if (!is_of_kind(chip, ubi) ||
		    (chip->facts[FACT_BLOCK] && chip->facts[FACT_BLOCK] != ubi->facts[FACT_BLOCK]))
			continue;
		if (partition) {
			partition->ubi = ubi;
			learn(chip, ubi);
			return;
		}
		unnamed = chip;
		candidates += chip->layout.count ? 2 : 1;
	}
	if (candidates == 1)
		learn(unnamed, ubi);
}

static size_t count_listed(struct evidence *evidence)
{
	size_t count = 0;

	for (size_t i = 0; i < evidence->chip_count; i++) {
		const struct table *table = chip_table(evidence->chips[i]);

		count += table ? table->count : 0;
	}
	return count;
}

/* Returns whether the board has the chip. */
static bool choose_layout(struct evidence *evidence, struct chip *chip, bool any_matched)
{
	const struct table *table = chip_table(chip);
	const char *name = chip_name(chip)[0] ? chip_name(chip) : chip->part;

	if (evidence->all_devices && chip->layout.count) {
		chip->order = chip->layout.list[0].device->number;
		return true;
	}
	if (evidence->all_devices || (any_matched && !chip->matched)) {
		if (name[0])
			evidence_note(evidence, "\"%s\" is left out, since %s", name,
				      evidence->all_devices ? "none of the MTD devices is on it"
							    : "only an mtdparts= mentions it");
		return false;
	}
	if (table)
		chip->layout = *table;
	else if (!chip->layout.count)
		chip->layout.missing = chip->tables[SOURCE_LOG].missing;
	if (chip->layout.missing)
		evidence_note(
			evidence,
			"the log lacks %u of the partitions of \"%s\"; `cat /proc/mtd` lists all",
			chip->layout.missing, name);
	return true;
}

void assign_devices(struct evidence *evidence)
{
	bool any_matched = false, any_devices = false;

	for (size_t i = 0; i < evidence->chip_count; i++)
		take_flags(evidence->chips[i]);
	if (!evidence->device_count)
		take_ubi_devices(evidence);
	add_devices(evidence);
	for (size_t i = 0; i < evidence->chip_count; i++) {
		any_matched |= evidence->chips[i]->matched;
		any_devices |= evidence->chips[i]->layout.count > 0;
	}
	if (evidence->device_count > 1 && !evidence->devices[0].number &&
	    evidence->device_count >= count_listed(evidence))
		evidence->all_devices = true;
	evidence->all_devices &= any_devices;
	for (size_t i = evidence->chip_count; i--;) {
		if (!choose_layout(evidence, evidence->chips[i], any_matched))
			evidence_remove_chip(evidence, i);
	}
	if (evidence->all_devices)
		sort_chips(evidence);
	for (size_t i = 0; i < evidence->ubi_count; i++)
		add_ubi(evidence, &evidence->ubis[i]);
}
