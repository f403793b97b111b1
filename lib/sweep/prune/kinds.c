#include "sweep/prune/kinds.h"

#include "util/hash.h"

/* ---- Stretches ---- */

/*
 * Attaching believes the fastmap about every other block, so that is left out. So is an erase of
 * several blocks, whose label tells only of the first.
 */
static bool may_repeat(const struct fe_labels *labels, uint32_t op)
{
	const struct fe_class *class = fe_class_of(labels, op);

	return class->content != FE_CONTENT_PLAIN &&
	       !(class->erase && labels->ops.list[op].page > 1) &&
	       (class->volume == FE_ANY || class->volume == FE_UBI_LAYOUT_VOLUME ||
		fe_is_user_volume(class->volume));
}

static bool continues(const struct fe_labels *labels, const struct fe_ubi_stretch *stretch,
		      bool one_block)
{
	const struct fe_full_label first = fe_label_of(labels, stretch->first),
				   next = fe_label_of(labels, stretch->end);
	const uint32_t volume = FE_MIN(stretch->volume, next.class.volume);

	return may_repeat(labels, stretch->end) && next.class.chip == first.class.chip &&
	       next.class.partition == first.class.partition &&
	       (next.class.volume == volume || next.class.volume == FE_ANY) &&
	       (stretch->volume == volume || stretch->volume == FE_ANY) &&
	       (volume != FE_UBI_LAYOUT_VOLUME || one_block);
}

bool fe_next_ubi_stretch(const struct fe_labels *labels, struct fe_ubi_stretch *stretch,
			 uint32_t end)
{
	while (stretch->end < end && !may_repeat(labels, stretch->end))
		stretch->end++;
	stretch->first = stretch->end;
	stretch->volume = FE_ANY;
	for (bool one_block = true; stretch->end < end; stretch->end++) {
		one_block &= labels->ops.list[stretch->end].block ==
			     labels->ops.list[stretch->first].block;
		if (!continues(labels, stretch, one_block))
			break;
		stretch->volume =
			FE_MIN(stretch->volume, fe_class_of(labels, stretch->end)->volume);
	}
	return stretch->first < end;
}

/* ---- What UBI can learn from a block ---- */

enum sign {
	WORN = 1, /* ECC corrected so much that UBI moves the block */
	UNCORRECTABLE = 2,
	WRITTEN = 4, /* not all FFh */
	MAGIC = 8,
	SOUND = 16, /* by its CRC */
};

struct look {
	const struct fe_spec *spec;
	struct fe_locator *locator;
	uint32_t block;
	struct fe_ubi_geometry geometry;
	uint64_t kind;
};

static unsigned int read_bytes(const struct look *look, uint32_t offset, uint8_t *bytes,
			       uint32_t length)
{
	const struct fe_ecc_result ecc =
		fe_locator_read(look->locator, look->block, offset, bytes, length);

	return (ecc.failed ? UNCORRECTABLE : 0) |
	       (ecc.max_bitflips >= FE_MAX(look->spec->ecc.bitflip_threshold, 1) ? WORN : 0) |
	       (fe_all_bytes(bytes, length, 0xff) ? 0 : WRITTEN);
}

/* Linux reports an uncorrectable step in place of any corrected ones. */
static void note(struct look *look, unsigned int signs)
{
	look->kind =
		fe_mix(look->kind, signs & UNCORRECTABLE ? signs & ~(unsigned int)WORN : signs);
}

/* Returns the signs of the header. */
static unsigned int look_at_header(struct look *look, struct fe_ubi_vid *vid)
{
	uint8_t bytes[FE_UBI_HEADER_SIZE];
	struct fe_ubi_ec ec;
	unsigned int signs =
		read_bytes(look, vid ? look->geometry.vid_offset : 0, bytes, sizeof(bytes));

	signs |= memcmp(bytes, vid ? "UBI!" : "UBI#", 4) ? 0 : MAGIC;
	signs |= (vid ? fe_ubi_parse_vid(bytes, vid) : fe_ubi_parse_ec(bytes, &ec)) ? SOUND : 0;
	note(look, signs);
	return signs;
}

/* The signs of a LEB's first `size` bytes. */
static unsigned int read_data(const struct look *look, uint32_t size, uint32_t *crc)
{
	unsigned int signs = 0;
	uint8_t bytes[4096];

	size = FE_MIN(size, look->geometry.leb_size);
	for (uint32_t at = 0; at < size && (crc || !(signs & UNCORRECTABLE)); at += sizeof(bytes)) {
		const uint32_t length = FE_MIN(size - at, sizeof(bytes));

		signs |= read_bytes(look, look->geometry.data_offset + at, bytes, length);
		if (crc)
			*crc = fe_crc32(*crc, bytes, length);
	}
	return signs;
}

/* UBI drops a copy whose CRC is wrong in favour of the older block. Returns whether it is right. */
static bool look_at_copy(struct look *look, const struct fe_ubi_vid *vid)
{
	uint32_t crc = 0xffffffff;
	const unsigned int signs = read_data(look, vid->data_size, &crc);

	note(look, crc == vid->data_crc ? signs | SOUND : signs & UNCORRECTABLE);
	return crc == vid->data_crc;
}

/* UBI refuses a table that has one bad record. */
static void look_at_table(struct look *look, bool dropped)
{
	const uint32_t count =
		FE_MIN(look->geometry.leb_size / FE_UBI_RECORD_SIZE, FE_UBI_MAX_VOLUMES);
	uint8_t bytes[FE_UBI_MAX_VOLUMES][FE_UBI_RECORD_SIZE];
	const unsigned int signs =
		read_bytes(look, look->geometry.data_offset, *bytes, count * FE_UBI_RECORD_SIZE);
	struct fe_ubi_volume volume;

	note(look, dropped ? 0 : signs & ~(unsigned int)WRITTEN);
	for (uint32_t i = 0; i < count; i++)
		if (!fe_ubi_parse_volume(bytes[i], &volume))
			return;
	for (uint32_t i = 0; i < count; i++)
		look->kind = fe_mix(look->kind, fe_crc32(0, bytes[i], FE_UBI_RECORD_SIZE - 4));
}

enum use {
	FREE,
	PLAIN_LEB, /* whose data attaching does not read */
	OTHER,
};

static enum use look_at_block(struct look *look)
{
	struct fe_ubi_vid vid;
	const bool counted = look_at_header(look, NULL) & SOUND;
	const unsigned int signs = look_at_header(look, &vid);

	/* The data under a spoiled header tells UBI whether to erase the block or to keep it. */
	if (!(signs & SOUND)) {
		note(look, signs & WRITTEN ? read_data(look, UINT32_MAX, NULL) : 0);
		return counted && !(signs & WRITTEN) ? FREE : OTHER;
	}

	const bool dropped = vid.is_copy && !look_at_copy(look, &vid);

	if (vid.volume == FE_UBI_LAYOUT_VOLUME)
		look_at_table(look, dropped);
	return vid.is_copy || !fe_is_user_volume(vid.volume) ? OTHER : PLAIN_LEB;
}

/* These leave charge that no read shows yet. */
static bool is_hidden(enum fe_phase phase)
{
	return phase == FE_PHASE_FAINT || phase == FE_PHASE_EARLY || phase == FE_PHASE_LATE;
}

uint64_t fe_kind_of(const struct fe_spec *spec, struct fe_locator *locator,
		    const struct fe_full_label *label, uint64_t cut)
{
	struct look look = { spec, locator, label->op.block, .kind = label->op.class };

	if (!fe_locator_geometry(locator, look.block, &look.geometry))
		return 0;

	const enum use use = look_at_block(&look);
	const bool hidden = is_hidden(fe_cut_phase(cut)) &&
			    (use != PLAIN_LEB || label->class.content != FE_CONTENT_DATA);

	return fe_mix(look.kind, hidden ? fe_cut_phase(cut) : 0) << 2 | 2 |
	       (hidden && use == FREE && spec->power_cut.unstable_bits ? FE_KIND_TRAP : 0);
}
