#include "small_ubi.h"

#include <endian.h>
#include <string.h>

#define RECORDS (LEB_SIZE / FE_UBI_RECORD_SIZE)

static void put32(uint8_t *bytes, uint32_t value)
{
	value = htobe32(value);
	memcpy(bytes, &value, sizeof(value));
}

static void seal(uint8_t *bytes, size_t size)
{
	put32(bytes + size - 4, fe_crc32(0xffffffff, bytes, size - 4));
}

static void start_header(uint8_t *header, const char *magic)
{
	memset(header, 0, FE_UBI_HEADER_SIZE);
	memcpy(header, magic, 4);
	header[4] = 1;
}

void make_ec_header(uint8_t header[static FE_UBI_HEADER_SIZE], uint32_t vid_offset)
{
	start_header(header, "UBI#");
	put32(header + 16, vid_offset);
	put32(header + 20, 2 * vid_offset);
	seal(header, FE_UBI_HEADER_SIZE);
}

void make_vid_header(uint8_t header[static FE_UBI_HEADER_SIZE], const struct fe_ubi_vid *vid)
{
	start_header(header, "UBI!");
	header[5] = 1;
	header[6] = vid->is_copy;
	put32(header + 8, vid->volume);
	put32(header + 12, vid->leb);
	put32(header + 20, vid->data_size);
	put32(header + 32, vid->data_crc);
	put32(header + 44, (uint32_t)vid->sequence);
	seal(header, FE_UBI_HEADER_SIZE);
}

static void retire(struct ubi *ubi, uint32_t block)
{
	(void)flashemu_mark_bad(ubi->chip, block);
	ubi->state[block] = BAD;
}

static void recycle(struct ubi *ubi, uint32_t block)
{
	uint8_t page[PAGE_SIZE];

	memset(page, 0xff, sizeof(page));
	make_ec_header(page, PAGE_SIZE);
	ubi->state[block] = FREE;
	if (flashemu_erase(ubi->chip, block) ||
	    flashemu_program_page(ubi->chip, block, 0, page, NULL))
		retire(ubi, block);
}

void ubi_unmap(struct ubi *ubi, uint32_t volume, uint32_t leb)
{
	if (ubi->map[volume][leb].mapped)
		recycle(ubi, ubi->map[volume][leb].block);
	ubi->map[volume][leb].mapped = false;
}

static bool read_data(const struct ubi *ubi, uint32_t block, uint8_t *data)
{
	bool good = true;

	for (uint32_t page = 2; page < BLOCK_PAGES; page++, data += PAGE_SIZE)
		good &= flashemu_read_page(ubi->chip, block, page, data, NULL) >= 0;
	return good;
}

bool ubi_read(const struct ubi *ubi, uint32_t volume, uint32_t leb, uint8_t *data)
{
	return ubi->map[volume][leb].mapped && read_data(ubi, ubi->map[volume][leb].block, data);
}

static bool write_block(struct ubi *ubi, uint32_t block, const uint8_t *header, const uint8_t *data)
{
	bool good = !flashemu_program_page(ubi->chip, block, 1, header, NULL);

	for (uint32_t page = 2; good && page < BLOCK_PAGES; page++, data += PAGE_SIZE)
		good = !flashemu_program_page(ubi->chip, block, page, data, NULL);
	return good;
}

static void write_leb(struct ubi *ubi, uint32_t volume, uint32_t leb, const uint8_t *data,
		      bool is_copy)
{
	struct fe_ubi_vid vid = { volume == LAYOUT ? FE_UBI_LAYOUT_VOLUME : volume, leb,
				  .is_copy = is_copy, .data_size = is_copy ? LEB_SIZE : 0,
				  .data_crc = is_copy ? fe_crc32(0xffffffff, data, LEB_SIZE) : 0 };

	for (uint32_t i = 0, start = roll(&ubi->dice, PEBS); i < PEBS; i++) {
		const uint32_t block = (start + i) % PEBS;
		uint8_t page[PAGE_SIZE];

		if (ubi->state[block] != FREE)
			continue;
		memset(page, 0xff, sizeof(page));
		vid.sequence = ++ubi->sequence;
		make_vid_header(page, &vid);
		if (!write_block(ubi, block, page, data)) {
			retire(ubi, block);
			continue;
		}
		ubi_unmap(ubi, volume, leb);
		ubi->state[block] = USED;
		ubi->map[volume][leb].mapped = true;
		ubi->map[volume][leb].block = block;
		return;
	}
}

void ubi_write(struct ubi *ubi, uint32_t volume, uint32_t leb, const uint8_t *data)
{
	write_leb(ubi, volume, leb, data, ubi->map[volume][leb].mapped);
}

static void move(struct ubi *ubi, uint32_t volume, uint32_t leb)
{
	uint8_t data[LEB_SIZE];

	if (ubi_read(ubi, volume, leb, data))
		ubi_write(ubi, volume, leb, data);
}

void ubi_level_wear(struct ubi *ubi)
{
	const uint32_t volume = roll(&ubi->dice, VOLUMES), leb = roll(&ubi->dice, LEBS);

	if (ubi->wear_odds && !roll(&ubi->dice, ubi->wear_odds))
		move(ubi, volume, leb);
}

/* ---- The volume table ---- */

static bool trusts_copies(const struct ubi *ubi)
{
	return ubi->bug == TRUSTS_COPIES || ubi->bug == DROPS_TABLE;
}

static bool load_table(struct ubi *ubi, uint32_t copy, uint8_t *table)
{
	struct fe_ubi_volume volume;
	bool whole = ubi->map[LAYOUT][copy].mapped;

	if (whole && !ubi_read(ubi, LAYOUT, copy, table))
		ubi->gave_up |= ubi->bug == FEARS_ECC;
	for (size_t i = 0; whole && i < RECORDS; i++)
		whole = fe_ubi_parse_volume(table + i * FE_UBI_RECORD_SIZE, &volume);
	return whole;
}

void ubi_write_table(struct ubi *ubi, uint32_t live, uint32_t updating)
{
	memset(ubi->table, 0, sizeof(ubi->table));
	for (uint32_t i = 0; i < RECORDS; i++) {
		uint8_t *record = ubi->table + (size_t)i * FE_UBI_RECORD_SIZE;

		if (i < LAYOUT) {
			put32(record, LEBS);
			record[13] = i == updating && i != LOG;
			record[15] = 4;
			memcpy(record + 16, i == LOG ? "logs" : i == live ? "live" : "idle", 5);
		}
		seal(record, FE_UBI_RECORD_SIZE);
	}
	for (uint32_t copy = 0; copy < 2; copy++) {
		if (ubi->bug == DROPS_TABLE)
			ubi_unmap(ubi, LAYOUT, copy);
		ubi_write(ubi, LAYOUT, copy, ubi->table);
	}
}

uint32_t ubi_live_slot(const struct ubi *ubi)
{
	return memcmp(ubi->table + 16, "live", 4) != 0;
}

/* The first copy counts if it is whole. A repair has no CRC in its header. */
static bool settle_table(struct ubi *ubi, bool repairs)
{
	uint8_t second[LEB_SIZE];
	const bool has_first = load_table(ubi, 0, ubi->table);
	const bool has_second = load_table(ubi, 1, second);

	if (!has_first && (!has_second || trusts_copies(ubi)))
		return false;
	if (!has_first)
		memcpy(ubi->table, second, sizeof(second));
	if (!repairs || (has_first && has_second && !memcmp(ubi->table, second, sizeof(second))))
		return true;
	if (ubi->bug == REPAIRS_IN_PLACE) {
		ubi_unmap(ubi, LAYOUT, 0);
		ubi_unmap(ubi, LAYOUT, 1);
		write_leb(ubi, LAYOUT, !has_first, ubi->table, false);
	}
	write_leb(ubi, LAYOUT, has_first, ubi->table, false);
	return true;
}

/* ---- Attaching ---- */

static bool is_sound(struct ubi *ubi, uint32_t block)
{
	uint8_t page[PAGE_SIZE], data[LEB_SIZE];
	struct fe_ubi_vid vid = { 0 };

	(void)flashemu_read_page(ubi->chip, block, 1, page, NULL);
	fe_ubi_parse_vid(page, &vid);
	if (!vid.is_copy || trusts_copies(ubi))
		return true;
	if (!read_data(ubi, block, data))
		ubi->gave_up |= ubi->bug == FEARS_ECC && vid.volume == FE_UBI_LAYOUT_VOLUME;
	return fe_crc32(0xffffffff, data, LEB_SIZE) == vid.data_crc;
}

/* Of two blocks with one LEB, the newer counts unless it is a copy with the wrong CRC. */
static void take_block(struct ubi *ubi, uint32_t block, const struct fe_ubi_vid *vid)
{
	const uint32_t volume = vid->volume == FE_UBI_LAYOUT_VOLUME ? LAYOUT : vid->volume;
	__typeof__(&ubi->map[0][0]) entry = &ubi->map[volume][vid->leb];
	const bool newer = !entry->mapped || vid->sequence > entry->sequence;
	const uint32_t newest = newer ? block : entry->block, oldest = newer ? entry->block : block;
	const bool sound = !entry->mapped || is_sound(ubi, newest);

	if (entry->mapped)
		ubi->state[sound ? oldest : newest] = DIRTY;
	entry->mapped = true;
	entry->block = sound ? newest : oldest;
	entry->sequence = FE_MAX(entry->sequence, vid->sequence);
	ubi->sequence = FE_MAX(ubi->sequence, vid->sequence);
}

static void scan(struct ubi *ubi, uint32_t block)
{
	uint8_t first[PAGE_SIZE], second[PAGE_SIZE];
	struct fe_ubi_vid vid;
	struct fe_ubi_ec ec;

	ubi->state[block] = flashemu_is_bad(ubi->chip, block) ? BAD : DIRTY;
	if (ubi->state[block] == BAD)
		return;
	(void)flashemu_read_page(ubi->chip, block, 0, first, NULL);
	(void)flashemu_read_page(ubi->chip, block, 1, second, NULL);

	const bool counted = fe_ubi_parse_ec(first, &ec);

	if (fe_ubi_parse_vid(second, &vid)) {
		ubi->state[block] = counted ? USED : WORN;
		ubi->gave_up |= !counted && ubi->bug == NEEDS_EC_HEADER;
		take_block(ubi, block, &vid);
	} else if (counted && fe_all_bytes(second, PAGE_SIZE, 0xff)) {
		ubi->state[block] = FREE;
	} else if (counted && ubi->bug == NEEDS_ALL_BLOCKS) {
		uint8_t data[LEB_SIZE];

		ubi->gave_up |= read_data(ubi, block, data) && !fe_all_bytes(data, LEB_SIZE, 0xff);
	}
}

bool ubi_attach(struct ubi *ubi, bool repairs)
{
	for (uint32_t block = 0; block < PEBS; block++)
		scan(ubi, block);
	for (uint32_t block = 0; repairs && block < PEBS; block++)
		if (ubi->state[block] == DIRTY)
			recycle(ubi, block);
	if (!settle_table(ubi, repairs))
		return false;
	for (uint32_t volume = 0; repairs && volume < VOLUMES; volume++)
		for (uint32_t leb = 0; leb < LEBS; leb++)
			if (ubi->map[volume][leb].mapped &&
			    ubi->state[ubi->map[volume][leb].block] == WORN)
				move(ubi, volume, leb);
	return !ubi->gave_up;
}
