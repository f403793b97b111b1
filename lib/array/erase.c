/* Erasing: a new generation of the block, or cells left part-way. */
#include "array/private.h"

#include <string.h>

/* The part of a NOR erase that goes on programming every cell to 0, from the first byte on. */
#define NOR_ZEROING 0.4

static int tear_page(struct fe_array *array, uint32_t block, uint32_t page, double progress)
{
	const struct fe_spec *spec = array->spec;
	struct fe_site site;
	int status = fe_load_site(array, block, page, &site);

	if (!status)
		status = fe_load_cells(array, &site, array->cells);
	if (status || (spec->type == FE_NAND && !(site.p.flags & FE_PAGE_HAS_CELLS)))
		return status;

	if (spec->type == FE_NOR) {
		const double zeroed = progress / NOR_ZEROING * fe_block_size(spec, block);
		const double here = zeroed - (double)page * spec->page_size;

		if (here < 1)
			return 0;
		memset(array->cells, 0, (size_t)FE_MIN(here, spec->page_size));
		progress = FE_MAX(progress - NOR_ZEROING, 0) / (1 - NOR_ZEROING);
	}

	const uint64_t key = fe_mix(~fe_site_key(array, &site, FE_FOR_TEAR), site.b.cycles);

	fe_random_mask(array->spare, spec->raw_size, key, fe_share_moved(progress));
	for (uint32_t i = 0; i < spec->raw_size; i++)
		array->cells[i] |= array->spare[i];
	status = fe_save_cells(array, &site, array->cells);
	return status ? status : fe_save_site(array, &site);
}

static int tear_block(struct fe_array *array, uint32_t block, struct fe_block_record *record,
		      double progress)
{
	const uint32_t pages = fe_block_pages(array->spec, block);

	record->flags |= FE_BLOCK_INTERRUPTED;
	if (array->spec->type == FE_NOR)
		record->used_pages = pages;

	int status = fe_save_block(array, block, record);

	for (uint32_t page = 0; !status && page < pages; page++)
		status = tear_page(array, block, page, progress);
	return status;
}

static int renew_block(struct fe_array *array, uint32_t block, const struct fe_block_record *old,
		       bool weak)
{
	struct fe_block_record record = {
		.generation = old->generation + 1,
		.bad = old->bad,
		.flags = old->flags & (uint8_t) ~(FE_BLOCK_INTERRUPTED | FE_BLOCK_WEAK |
						  FE_BLOCK_MARKED | FE_BLOCK_FLIPPED),
		.cycles = old->cycles,
	};

	if (weak)
		record.flags |= FE_BLOCK_INTERRUPTED | FE_BLOCK_WEAK;
	if (old->used_pages || old->flags & FE_BLOCK_FLIPPED) {
		record.flags |= FE_BLOCK_UNTRIMMED;
		array->untrimmed = true;
	}
	return fe_save_block(array, block, &record);
}

static int erase_block(struct fe_array *array, const struct fe_op *op, uint32_t block,
		       const struct fe_fate *fate)
{
	struct fe_site site;
	int status = fe_load_site(array, block, 0, &site);

	if (status)
		return status;
	site.b.cycles++;

	if (fe_block_fails(array, block, &site.b, FE_OP_ERASE) || fe_fate_fails(fate, block)) {
		const double progress = fe_failure_progress(array, &site);

		status = tear_block(array, block, &site.b, FE_MIN(progress, fate->progress));
		return status ? status : FLASHEMU_ERR_FAILED;
	}
	if (fate->progress < (array->spec->power_cut.unstable_bits ? FE_LATE : 1))
		return tear_block(array, block, &site.b, fate->progress);

	status = renew_block(array, block, &site.b, fate->progress < 1);
	return !status && fe_fails_verify(array, op, block, &site.b) ? FLASHEMU_ERR_FAILED : status;
}

int fe_erase(struct fe_array *array, const struct fe_op *op, const struct fe_fate *fate)
{
	int result = 0;

	for (uint32_t block = op->block; block <= fe_op_last_block(op); block++) {
		const int status = erase_block(array, op, block, fate);

		if (status && status != FLASHEMU_ERR_FAILED)
			return status;
		if (status)
			result = status;
	}
	if (result || !fate->flips)
		return result;
	return fe_store_flips(array, fate->blocks.first, 0, fe_flip_span(array->spec, op),
			      fate->flips);
}
