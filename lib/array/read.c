/* Reading: the stored cells, with whatever has befallen them since. */
#include "array/private.h"

#include <string.h>

/* Returns the bits that differ from what was programmed, or a status. */
static int sense(struct fe_array *array, const struct fe_site *site, double stress,
		 const struct fe_op *op, const struct fe_fate *fate, uint8_t *cells)
{
	const struct fe_spec *spec = array->spec;
	const uint32_t injected = FE_MIN(site->p.injected_flips, 8 * spec->raw_size);
	const int status = fe_load_cells(array, site, cells);

	if (status)
		return status;

	const bool faulty = fate && (fate->fails || fate->flips);

	if (!fe_add_errors(array, site, stress, cells, array->spare)) {
		if (!faulty && !fe_has_defects(array, site))
			return (int)injected;
		memcpy(array->spare, cells, spec->raw_size);
	}
	fe_add_defects(array, site, cells);
	if (faulty) {
		const uint64_t key = fe_mix(fe_site_key(array, site, FE_FOR_RULE), site->p.reads);

		if (fate->fails)
			fe_ruin(spec, key, cells);
		fe_toggle_shuffled(cells, fe_flip_span(spec, op), key, 0, fate->flips);
	}
	return (int)(injected + fe_count_differences(cells, array->spare, spec->raw_size));
}

int fe_read(struct fe_array *array, const struct fe_op *op, const struct fe_fate *fate)
{
	const struct fe_spec *spec = array->spec;
	uint8_t *cells = op->length == spec->raw_size ? op->buffer : array->cells;
	struct fe_site site;
	int status = fe_load_site(array, op->block, op->page, &site);

	if (status)
		return status;

	const int flips = sense(array, &site, 0, op, fate, cells);

	if (flips < 0)
		return flips;
	if (cells != op->buffer)
		memcpy(op->buffer, cells + op->column, op->length);

	site.b.reads++;
	site.p.reads++;
	/* On NOR, reading a neighbour in the same page is no read of the unstable bytes. */
	if (site.p.stable_reads && op->column < site.p.unstable_end &&
	    op->column + op->length > site.p.unstable_first)
		site.p.stable_reads--;
	status = fe_save_site(array, &site);
	if (!status && spec->type == FE_NOR && (fate->fails || site.b.flags & FE_BLOCK_UNREADABLE))
		return FLASHEMU_ERR_FAILED;
	return status ? status : flips;
}

static int look(struct fe_array *array, uint32_t block, uint32_t page, double stress, uint8_t *raw)
{
	struct fe_site site;
	int status = fe_check_page(array->spec, block, page, &array->error);

	if (!status)
		status = fe_load_site(array, block, page, &site);
	return status ? status : sense(array, &site, stress, NULL, NULL, raw);
}

int fe_array_peek(struct fe_array *array, uint32_t block, uint32_t page, uint8_t *raw)
{
	const int flips = look(array, block, page, 0, raw);

	return FE_MIN(flips, 0);
}

int fe_array_forecast(struct fe_array *array, uint32_t block, uint32_t page, double seconds,
		      double celsius, uint8_t *raw)
{
	return look(array, block, page, seconds * fe_ageing_speed(array->spec, celsius), raw);
}
