/* A chip's volatile state, which follows its power. */
#include "mtd/device.h"

#include <stdlib.h>

int fe_flash_errno(struct fe_flash *flash, int status)
{
	if (status >= 0)
		return status;
	if (status == FLASHEMU_ERR_PROTECTED)
		return flash->spec->type == FE_NOR ? -EROFS : -EIO;
	if (status != FLASHEMU_ERR_FAILED && status != FLASHEMU_ERR_POWER)
		flash->table->host_error = *fe_array_error(flash->array);
	return -EIO;
}

int fe_flash_run(struct fe_flash *flash, const struct fe_op *op)
{
	return fe_flash_errno(flash, fe_array_run(flash->array, op));
}

int fe_flash_erase(struct fe_flash *flash, uint32_t block, uint32_t flags)
{
	const struct fe_op op = { .kind = FE_OP_ERASE, .flags = flags, .block = block };

	if (flash->cache.page / flash->spec->pages_per_block == block)
		flash->cache.valid = false;
	return fe_flash_run(flash, &op);
}

/* Linux leaves a partition with `lk` as a chip that powers up locked has it. */
static int lock_partitions(struct fe_flash *flash)
{
	int result = 0;

	for (uint32_t i = 0; !result && i < flash->spec->partition_count; i++) {
		const struct fe_partition *part = &flash->spec->partitions[i];

		if (part->locked)
			result = fe_nor_lock(flash, part->first_block,
					     part->first_block + part->blocks, true);
	}
	return result;
}

static int boot(struct fe_flash *flash)
{
	for (uint32_t i = 0; i < flash->table->limit; i++) {
		struct fe_mtd *mtd = flash->table->devices[i];

		if (mtd && mtd->flash == flash) {
			mtd->info.corrected = 0;
			mtd->info.failed = 0;
			mtd->info.bitflip_threshold = flash->spec->ecc.bitflip_threshold;
		}
	}
	flash->cache.valid = false;

	const int result =
		flash->spec->type == FE_NAND ? fe_bbt_scan(flash) : lock_partitions(flash);

	if (!result)
		flash->epoch = fe_array_epoch(flash->array);
	return result;
}

int fe_flash_ready(struct fe_flash *flash)
{
	if (!fe_array_powered(flash->array))
		return -EIO;
	return flash->epoch == fe_array_epoch(flash->array) ? 0 : boot(flash);
}

int fe_flash_init(struct fe_flash *flash, struct fe_mtd_table *table, struct flashemu_chip *chip)
{
	const struct fe_spec *spec = chip->spec;

	*flash = (struct fe_flash){
		.table = table,
		.chip = chip,
		.spec = spec,
		.array = chip->array,
		.epoch = fe_array_epoch(chip->array) - 1,
		.cache = { .cells = malloc(spec->raw_size), .data = malloc(spec->page_size) },
		.page = malloc(spec->raw_size),
	};
	if (!flash->page || !flash->cache.cells || !flash->cache.data)
		return -ENOMEM;
	return fe_array_powered(chip->array) ? boot(flash) : 0;
}

void fe_flash_release(struct fe_flash *flash)
{
	free(flash->bbt.blocks);
	free(flash->cache.cells);
	free(flash->cache.data);
	free(flash->page);
}
