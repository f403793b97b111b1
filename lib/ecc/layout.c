#include "ecc/layout.h"

#include "util/util.h"

#include <stdlib.h>
#include <string.h>

/* Linux keeps two bytes for a large page's marker, which is a word on a 16-bit bus. */
#define MARKER_BYTES 2

enum use {
	FREE,
	RESERVED,
	PARITY,
};

/* Linux's layouts for Hamming and for no ECC, for the OOB sizes that predate its generic layout. */
static const struct legacy_layout {
	uint32_t oob_size;
	struct fe_oob_range parity[2]; /* the room for it, filled from the start */
	struct fe_oob_range free[2];
	bool rest_is_free; /* the room that is left makes one more range, even if empty */
} legacy_layouts[] = {
	{ 8, { { 0, 3 } }, { { 3, 2 }, { 6, 2 } }, false },
	{ 16, { { 0, 4 }, { 6, 2 } }, { { 8, 8 } }, false },
	{ 64, { { 40, 24 } }, { { 2, 38 } }, true },
	{ 128, { { 80, 48 } }, { { 2, 78 } }, true },
};

static const struct legacy_layout *find_legacy(const struct fe_spec *spec, uint32_t total)
{
	const struct fe_ecc_spec *ecc = &spec->ecc;
	bool linux_hamming = ecc->algorithm == FE_ECC_HAMMING && ecc->layout == FE_LAYOUT_LINUX &&
			     ecc->offset == FE_ANY;

	if (ecc->algorithm != FE_ECC_NONE && !linux_hamming)
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(legacy_layouts); i++) {
		const struct legacy_layout *legacy = &legacy_layouts[i];

		if (legacy->oob_size == spec->oob_size &&
		    total <= legacy->parity[0].length + legacy->parity[1].length)
			return legacy;
	}
	return NULL;
}

/* The lists are built one after the other, parity first, in one piece of storage. */
static void append(struct fe_layout *layout, struct fe_oob_ranges *ranges, uint32_t offset,
		   uint32_t length)
{
	struct fe_oob_range *next = layout->storage + layout->parity.count + layout->free.count;

	*next = (struct fe_oob_range){ offset, length };
	if (!ranges->count++)
		ranges->list = next;
	ranges->bytes += length;
}

static void list_legacy(struct fe_layout *layout, const struct legacy_layout *legacy,
			uint32_t total)
{
	for (size_t i = 0; i < ARRAY_SIZE(legacy->parity) && layout->parity.bytes < total; i++)
		append(layout, &layout->parity, legacy->parity[i].offset,
		       FE_MIN(legacy->parity[i].length, total - layout->parity.bytes));
	for (size_t i = 0; i < ARRAY_SIZE(legacy->free) && legacy->free[i].length; i++)
		append(layout, &layout->free, legacy->free[i].offset, legacy->free[i].length);
	if (legacy->rest_is_free)
		append(layout, &layout->free, legacy->parity[0].offset + total,
		       legacy->parity[0].length - total);
}

/* The OOB byte that lies on the factory marker's cell; FE_ANY if data lies there. */
static uint32_t byte_on_marker(const struct fe_layout *layout, const struct fe_spec *spec)
{
	if (!layout->steps || spec->ecc.layout == FE_LAYOUT_LINUX)
		return spec->bad_blocks.marker_offset;

	uint32_t cell = spec->page_size + spec->bad_blocks.marker_offset;
	uint32_t stride = spec->ecc.step + layout->share;

	if (cell % stride < spec->ecc.step)
		return FE_ANY;
	return cell / stride * layout->share + cell % stride - spec->ecc.step;
}

static void reserve_marker(const struct fe_layout *layout, const struct fe_spec *spec, uint8_t *map)
{
	uint32_t on_marker = byte_on_marker(layout, spec);

	memset(map, RESERVED, MARKER_BYTES);
	map[spec->bad_blocks.marker_offset] = RESERVED;
	if (on_marker != FE_ANY)
		map[on_marker] = RESERVED;
}

static void place_steps(const struct fe_layout *layout, struct fe_oob_pattern parity, uint8_t *map)
{
	for (uint32_t step = 0; step < layout->steps; step++)
		memset(map + parity.first + step * parity.stride, PARITY, parity.length);
}

/* Skips the marker's byte, unless the parity needs the whole OOB. */
static void place_at_end(const struct fe_spec *spec, uint32_t total, uint8_t *map)
{
	for (uint32_t byte = spec->oob_size, left = total; left; byte--) {
		if (byte - 1 == spec->bad_blocks.marker_offset && total < spec->oob_size)
			continue;
		map[byte - 1] = PARITY;
		left--;
	}
}

static void place_parity(const struct fe_layout *layout, const struct fe_spec *spec, uint32_t total,
			 uint8_t *map)
{
	const struct fe_ecc_spec *ecc = &spec->ecc;

	if (!total)
		return;

	const uint32_t in_share = ecc->offset == FE_ANY ? layout->share - ecc->bytes : ecc->offset;

	if (ecc->algorithm == FE_ECC_ON_DIE)
		place_steps(layout, layout->on_die.parity, map);
	else if (ecc->layout == FE_LAYOUT_INTERLEAVED)
		place_steps(layout, (struct fe_oob_pattern){ in_share, ecc->bytes, layout->share },
			    map);
	else if (ecc->offset != FE_ANY)
		memset(map + ecc->offset, PARITY, total);
	else
		place_at_end(spec, total, map);
}

static void list_runs(struct fe_layout *layout, struct fe_oob_ranges *ranges, const uint8_t *map,
		      uint32_t size, enum use use)
{
	for (uint32_t start = 0, end = 1; start < size; end++) {
		if (end < size && map[end] == map[start])
			continue;
		if (map[start] == use)
			append(layout, ranges, start, end - start);
		start = end;
	}
}

static void list_given_free(struct fe_layout *layout)
{
	const struct fe_oob_pattern given = layout->on_die.free;

	for (uint32_t i = 0; given.length && i < (given.stride ? layout->steps : 1); i++)
		append(layout, &layout->free, given.first + i * given.stride, given.length);
}

static void list_generic(struct fe_layout *layout, const struct fe_spec *spec, uint32_t total)
{
	uint8_t map[FE_MAX_OOB_SIZE] = { FREE };

	reserve_marker(layout, spec, map);
	place_parity(layout, spec, total, map);
	list_runs(layout, &layout->parity, map, spec->oob_size, PARITY);
	if (layout->on_die.free_is_given)
		list_given_free(layout);
	else
		list_runs(layout, &layout->free, map, spec->oob_size, FREE);
}

static bool ranges_hold(struct fe_oob_ranges ranges, uint32_t byte)
{
	for (uint32_t i = 0; i < ranges.count; i++)
		if (byte >= ranges.list[i].offset &&
		    byte - ranges.list[i].offset < ranges.list[i].length)
			return true;
	return false;
}

bool fe_layout_init(struct fe_layout *layout, const struct fe_spec *spec)
{
	*layout = (struct fe_layout){ 0 };
	if (!spec->oob_size)
		return true;
	if (spec->ecc.algorithm != FE_ECC_NONE) {
		layout->steps = spec->page_size / spec->ecc.step;
		layout->share = spec->oob_size / layout->steps;
	}
	if (spec->ecc.algorithm == FE_ECC_ON_DIE)
		layout->on_die = fe_on_die_layout(spec);
	/* No layout has more ranges than bytes. */
	layout->storage = calloc(spec->oob_size, sizeof(*layout->storage));
	if (!layout->storage)
		return false;
	layout->parity.list = layout->free.list = layout->storage;

	uint32_t total = layout->steps * spec->ecc.bytes;
	const struct legacy_layout *legacy = find_legacy(spec, total);
	uint32_t on_marker = byte_on_marker(layout, spec);

	if (legacy)
		list_legacy(layout, legacy, total);
	else
		list_generic(layout, spec, total);
	layout->covers_marker = on_marker == FE_ANY || ranges_hold(layout->parity, on_marker);
	return true;
}

void fe_layout_release(struct fe_layout *layout)
{
	free(layout->storage);
}
