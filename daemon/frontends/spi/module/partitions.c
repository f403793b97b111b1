/*
 * Gives the config's partitions to whichever driver registers the chip. spinand takes partitions
 * only from the kernel command line or a device tree. One guest serves many boards, so it can use
 * neither. This parser therefore calls itself "cmdlinepart", which the MTD core tries first.
 */
#include "controller.h"
#include <linux/slab.h>

static int parse(struct mtd_info *mtd, const struct mtd_partition **found,
		 struct mtd_part_parser_data *data)
{
	const struct spi_chip_description *chip = controller_describe(mtd);
	struct mtd_partition *parts;

	if (!chip)
		return 0;
	mtd->name = chip->name; /* as a device tree's label would */
	if (!chip->partition_count)
		return 0;
	parts = kcalloc(chip->partition_count, sizeof(*parts), GFP_KERNEL);
	if (!parts)
		return -ENOMEM;
	for (u32 i = 0; i < chip->partition_count; i++) {
		const struct spi_partition *given = &chip->partitions[i];

		parts[i].name = given->name;
		parts[i].offset = given->offset;
		parts[i].size = given->size;
		parts[i].mask_flags = (given->read_only ? MTD_WRITEABLE : 0) |
				      (given->locked ? MTD_POWERUP_LOCK : 0);
	}
	*found = parts;
	return chip->partition_count;
}

struct mtd_part_parser partition_parser = { .name = "cmdlinepart", .parse_fn = parse };
