#include "sweep/record/locator.h"

#include <stdlib.h>
#include <string.h>

#define MAGIC_SIZE 4
#define TABLE_SIZE (FE_UBI_MAX_VOLUMES * FE_UBI_RECORD_SIZE)

/* A partition holds UBI if one of its first blocks has a header. Some may be bad or torn. */
#define SURVEYED_BLOCKS 16

struct block {
	uint32_t epoch; /* the rest is valid if this is the locator's */
	uint32_t volume, leb;
	uint32_t moved_end; /* of the bytes in it that were moved from another block, or 0 */
	bool headless;	    /* it has neither header, nor what UBI leaves of one on NOR */
};

struct ubi {
	uint32_t vid_offset, data_offset;
	uint32_t names_epoch;
	uint8_t table[TABLE_SIZE]; /* the copy that was written last */
	char names[FE_UBI_MAX_VOLUMES][FE_UBI_NAME_SIZE];
	struct block blocks[];
};

struct fe_locator {
	const struct fe_spec *spec;
	struct fe_array *array;
	struct fe_ecc *ecc;
	uint32_t epoch;
	bool finds_moves;
	uint8_t *cells, *page;
	bool surveyed[FE_MAX_PARTITIONS];
	struct ubi *ubis[FE_MAX_PARTITIONS];
};

struct fe_locator *fe_locator_new(const struct fe_spec *spec, struct fe_image *image,
				  struct flashemu_error *error)
{
	struct fe_locator *locator = calloc(1, sizeof(*locator));

	if (locator) {
		locator->spec = spec;
		locator->epoch = 1;
		locator->ecc = fe_ecc_new(&spec->layout);
		locator->cells = malloc(spec->raw_size);
		locator->page = malloc(spec->raw_size);
	}
	if (locator && locator->ecc && locator->cells && locator->page)
		locator->array = fe_array_new(spec, image, error);
	else
		(void)fe_no_memory(error);
	if (locator && locator->array)
		return locator;
	fe_locator_free(locator);
	return NULL;
}

void fe_locator_free(struct fe_locator *locator)
{
	if (!locator)
		return;
	for (size_t i = 0; i < FE_MAX_PARTITIONS; i++)
		free(locator->ubis[i]);
	fe_array_free(locator->array);
	fe_ecc_free(locator->ecc);
	free(locator->cells);
	free(locator->page);
	free(locator);
}

void fe_locator_forget(struct fe_locator *locator)
{
	locator->epoch++;
}

void fe_locator_find_moves(struct fe_locator *locator)
{
	locator->finds_moves = true;
}

/* ---- Reading the chip ---- */

/* What cannot be read is FFh. */
struct fe_ecc_result fe_locator_read(struct fe_locator *locator, uint32_t block, uint32_t offset,
				     uint8_t *bytes, uint32_t length)
{
	const uint32_t size = locator->spec->page_size;
	struct fe_ecc_result total = { 0 };

	memset(bytes, 0xff, length);
	for (uint32_t done = 0, count; done < length; done += count) {
		const uint32_t column = (offset + done) % size;

		count = FE_MIN(length - done, size - column);
		if (fe_array_peek(locator->array, block, (offset + done) / size, locator->cells))
			break;
		fe_ecc_to_logical(locator->ecc, locator->cells);

		const struct fe_ecc_result page =
			fe_ecc_decode(locator->ecc, locator->cells, 0, fe_ecc_steps(locator->ecc));

		total.corrected += page.corrected;
		total.max_bitflips = FE_MAX(total.max_bitflips, page.max_bitflips);
		total.failed += page.failed;
		memcpy(bytes + done, locator->cells + column, count);
	}
	return total;
}

static bool read_vid(struct fe_locator *locator, const struct ubi *ubi, uint32_t block,
		     struct fe_ubi_vid *vid)
{
	uint8_t bytes[FE_UBI_HEADER_SIZE];

	fe_locator_read(locator, block, ubi->vid_offset, bytes, sizeof(bytes));
	return fe_ubi_parse_vid(bytes, vid);
}

/* Without memory, the partition just stays plain. */
static void note_ec_header(struct fe_locator *locator, uint32_t partition, const uint8_t *bytes)
{
	const struct fe_partition *part = &locator->spec->partitions[partition];
	struct ubi **ubi = &locator->ubis[partition];
	struct fe_ubi_ec ec;

	if (!fe_ubi_parse_ec(bytes, &ec) || ec.vid_offset >= ec.data_offset ||
	    ec.data_offset >= locator->spec->block_size)
		return;
	if (!*ubi)
		*ubi = calloc(1, sizeof(**ubi) + part->blocks * sizeof(struct block));
	if (*ubi) {
		(*ubi)->vid_offset = ec.vid_offset;
		(*ubi)->data_offset = ec.data_offset;
	}
}

static uint32_t partition_of(struct fe_locator *locator, uint32_t block)
{
	const struct fe_partition *parts = locator->spec->partitions;
	uint32_t found = FE_ANY;

	for (uint32_t i = 0; i < locator->spec->partition_count; i++)
		if (block - parts[i].first_block < parts[i].blocks &&
		    (found == FE_ANY || parts[i].blocks < parts[found].blocks))
			found = i;
	if (found == FE_ANY || locator->surveyed[found])
		return found;
	locator->surveyed[found] = true;
	for (uint32_t i = 0; i < FE_MIN(parts[found].blocks, SURVEYED_BLOCKS); i++) {
		uint8_t bytes[FE_UBI_HEADER_SIZE];

		fe_locator_read(locator, parts[found].first_block + i, 0, bytes, sizeof(bytes));
		note_ec_header(locator, found, bytes);
	}
	return found;
}

/* On NOR, UBI spoils both headers before an erase, with zeros over the magic. */
static bool is_magic(const uint8_t *bytes)
{
	return !memcmp(bytes, "UBI", 3) || fe_all_bytes(bytes, MAGIC_SIZE, 0);
}

static struct block *block_of(struct fe_locator *locator, uint32_t partition, uint32_t block)
{
	struct ubi *ubi = locator->ubis[partition];
	struct block *known =
		&ubi->blocks[block - locator->spec->partitions[partition].first_block];
	struct fe_ubi_vid vid;
	uint8_t magic[MAGIC_SIZE];

	if (known->epoch == locator->epoch)
		return known;
	if (!read_vid(locator, ubi, block, &vid))
		vid.volume = vid.leb = FE_ANY;
	*known = (struct block){ .epoch = locator->epoch, vid.volume, vid.leb };
	if (vid.volume == FE_ANY) {
		fe_locator_read(locator, block, 0, magic, sizeof(magic));
		known->headless = !is_magic(magic);
	}
	return known;
}

/* Takes the names of the records that end between these two offsets in the table. */
static void take_names(struct ubi *ubi, uint32_t from, uint32_t to)
{
	for (uint32_t i = from / FE_UBI_RECORD_SIZE; i < to / FE_UBI_RECORD_SIZE; i++) {
		struct fe_ubi_volume volume;

		/* A removed volume keeps its name, for the erases that follow. */
		if (fe_ubi_parse_volume(ubi->table + (size_t)i * FE_UBI_RECORD_SIZE, &volume) &&
		    volume.blocks)
			memcpy(ubi->names[i], volume.name, sizeof(volume.name));
	}
}

static void read_names(struct fe_locator *locator, uint32_t partition)
{
	const struct fe_partition *part = &locator->spec->partitions[partition];
	struct ubi *ubi = locator->ubis[partition];

	ubi->names_epoch = locator->epoch;
	for (uint32_t block = part->first_block; block < part->first_block + part->blocks;
	     block++) {
		struct fe_ubi_vid vid;

		if (!read_vid(locator, ubi, block, &vid) || vid.volume != FE_UBI_LAYOUT_VOLUME)
			continue;
		fe_locator_read(locator, block, ubi->data_offset, ubi->table, TABLE_SIZE);
		take_names(ubi, 0, TABLE_SIZE);
	}
}

const char *fe_locator_volume_name(struct fe_locator *locator, const struct fe_place *place)
{
	if (!fe_is_user_volume(place->volume))
		return "";

	const struct ubi *ubi = locator->ubis[place->partition];

	if (ubi->names_epoch != locator->epoch && !ubi->names[place->volume][0])
		read_names(locator, place->partition);
	return ubi->names[place->volume];
}

bool fe_locator_geometry(struct fe_locator *locator, uint32_t block,
			 struct fe_ubi_geometry *geometry)
{
	/* UBI may have come to the partition, or been formatted anew. */
	memset(locator->surveyed, 0, sizeof(locator->surveyed));

	const uint32_t partition = partition_of(locator, block);
	const struct ubi *ubi = partition == FE_ANY ? NULL : locator->ubis[partition];

	if (ubi)
		*geometry =
			(struct fe_ubi_geometry){ ubi->vid_offset, ubi->data_offset,
						  locator->spec->block_size - ubi->data_offset };
	return ubi;
}

bool fe_locator_is_ubis_own(struct fe_locator *locator, uint32_t block, uint64_t end)
{
	const uint32_t partition = partition_of(locator, block);

	return partition != FE_ANY && locator->ubis[partition] &&
	       !block_of(locator, partition, block)->headless &&
	       !fe_is_user_volume(fe_locator_volume_read(locator, block, end));
}

uint32_t fe_locator_volume_read(struct fe_locator *locator, uint32_t block, uint64_t end)
{
	const uint32_t partition = partition_of(locator, block);
	const struct ubi *ubi = partition == FE_ANY ? NULL : locator->ubis[partition];

	return ubi && end > ubi->data_offset ? block_of(locator, partition, block)->volume : FE_ANY;
}

/* ---- Following the operations ---- */

/* The data that a program writes, from `first` to `end` in its block. */
struct written {
	const uint8_t *bytes;
	uint32_t first, end;
};

static struct written written_by(struct fe_locator *locator, const struct fe_op *op)
{
	const struct fe_spec *spec = locator->spec;
	const uint32_t start = op->page * spec->page_size;

	if (!spec->layout.reorders)
		return (struct written){ op->data, start + FE_MIN(op->column, spec->page_size),
					 start + FE_MIN(op->column + op->length, spec->page_size) };
	memset(locator->page, 0xff, spec->raw_size);
	memcpy(locator->page + op->column, op->data, op->length);
	fe_ecc_to_logical(locator->ecc, locator->page);
	return (struct written){ locator->page, start, start + spec->page_size };
}

/* The header that a program writes at this offset, or NULL. */
static const uint8_t *header_at(const struct written *written, uint32_t offset)
{
	if (offset < written->first || offset + FE_UBI_HEADER_SIZE > written->end)
		return NULL;

	const uint8_t *bytes = written->bytes + (offset - written->first);

	return memcmp(bytes, "UBI", 3) ? NULL : bytes;
}

static void note_table(struct ubi *ubi, const struct written *written)
{
	const uint32_t first = FE_MAX(written->first, ubi->data_offset);
	const uint32_t from = first - ubi->data_offset;
	const uint32_t to = FE_MIN(written->end - ubi->data_offset, TABLE_SIZE);

	if (from >= to)
		return;
	memcpy(ubi->table + from, written->bytes + (first - written->first), to - from);
	take_names(ubi, from, to);
}

/* Whether a block starts with the data of this copy; with `alone`, the rest must be blank. */
static bool has_data(struct fe_locator *locator, const struct ubi *ubi, uint32_t block,
		     const struct fe_ubi_vid *copy, bool alone)
{
	const uint32_t size = locator->spec->block_size - ubi->data_offset;
	uint32_t crc = 0xffffffff;
	uint8_t bytes[4096];

	for (uint32_t at = 0; at < size; at += sizeof(bytes)) {
		const uint32_t length = FE_MIN(size - at, sizeof(bytes));
		const uint32_t data = FE_MIN(length, copy->data_size - FE_MIN(at, copy->data_size));

		fe_locator_read(locator, block, ubi->data_offset + at, bytes, length);
		crc = fe_crc32(crc, bytes, data);
		if (alone && !fe_all_bytes(bytes + data, length - data, 0xff))
			return false;
	}
	return crc == copy->data_crc;
}

/*
 * Scrubbing and wear levelling copy a LEB as it is. If this new header starts such a copy, returns
 * where that ends in its block, and otherwise 0. Of a LEB's blocks, the newest whole one counts.
 */
static uint32_t end_of_move(struct fe_locator *locator, uint32_t partition, struct fe_ubi_vid copy)
{
	const struct fe_partition *part = &locator->spec->partitions[partition];
	const struct ubi *ubi = locator->ubis[partition];
	uint32_t newest = FE_ANY;
	uint64_t sequence = 0;
	struct fe_ubi_vid vid;

	if (!locator->finds_moves || !fe_is_user_volume(copy.volume))
		return 0;
	/* UBI moves a blank LEB without marking it as a copy. */
	if (!copy.is_copy)
		copy = (struct fe_ubi_vid){ copy.volume, copy.leb, .data_crc = 0xffffffff };
	for (uint32_t block = part->first_block; block < part->first_block + part->blocks;
	     block++) {
		const struct block *known = block_of(locator, partition, block);

		if (known->volume == copy.volume && known->leb == copy.leb &&
		    read_vid(locator, ubi, block, &vid) && vid.sequence >= sequence &&
		    (!vid.is_copy || has_data(locator, ubi, block, &vid, false))) {
			newest = block;
			sequence = vid.sequence;
		}
	}
	if (newest == FE_ANY || !has_data(locator, ubi, newest, &copy, !copy.is_static))
		return 0;
	return ubi->data_offset + copy.data_size;
}

static void locate_program(struct fe_locator *locator, struct block *block,
			   const struct written *written, struct fe_place *place)
{
	struct ubi *ubi = locator->ubis[place->partition];
	const uint8_t *header = header_at(written, ubi->vid_offset);
	struct fe_ubi_vid vid;

	if (header && fe_ubi_parse_vid(header, &vid)) {
		block->moved_end = end_of_move(locator, place->partition, vid);
		block->volume = vid.volume;
		block->leb = vid.leb;
		place->content = FE_CONTENT_VID_HEADER;
	} else if (header_at(written, 0)) {
		block->headless = false;
		place->content = FE_CONTENT_EC_HEADER;
	} else if (written->end <= ubi->data_offset) {
		/* A piece of a header, or what spoils one. */
		if (!written->first && written->end >= 3 && !memcmp(written->bytes, "UBI", 3))
			block->headless = false;
		/* A VID header in pieces maps the block to a LEB that is not known here. */
		block->headless |= written->end > ubi->vid_offset && block->volume == FE_ANY;
		if (!block->headless)
			place->content = written->first < ubi->vid_offset ? FE_CONTENT_EC_HEADER
									  : FE_CONTENT_VID_HEADER;
	} else if (block->volume != FE_ANY) {
		place->content = FE_CONTENT_DATA;
		place->ubifs =
			written->end - written->first >= 4 && fe_ubi_is_ubifs(written->bytes);
	}
	if (block->volume == FE_UBI_LAYOUT_VOLUME && written->end > ubi->data_offset)
		note_table(ubi, written);
}

struct fe_place fe_locate(struct fe_locator *locator, const struct fe_op *op)
{
	struct fe_place place = { partition_of(locator, op->block), FE_ANY, FE_ANY,
				  .content = FE_CONTENT_PLAIN };
	const bool erase = op->kind == FE_OP_ERASE;
	const struct written written = erase ? (struct written){ 0 } : written_by(locator, op);

	if (place.partition == FE_ANY || op->flags & FE_OP_MARKING)
		return place;
	if (header_at(&written, 0))
		note_ec_header(locator, place.partition, written.bytes);
	if (!locator->ubis[place.partition])
		return place;

	struct block *block = block_of(locator, place.partition, op->block);

	place.headless = block->headless;
	if (erase)
		place.content = FE_CONTENT_BLOCK;
	else
		locate_program(locator, block, &written, &place);
	if (place.content != FE_CONTENT_PLAIN) {
		place.volume = block->volume;
		place.leb = block->leb;
		place.moved = written.first < block->moved_end;
	}

	const struct fe_partition *part = &locator->spec->partitions[place.partition];
	const uint32_t left = part->first_block + part->blocks - op->block;

	for (uint32_t i = 0; erase && i < FE_MIN(FE_MAX(op->blocks, 1), left); i++)
		block[i] = (struct block){ locator->epoch, FE_ANY, FE_ANY, .headless = true };
	return place;
}

const char *fe_content_name(enum fe_content content, uint32_t volume)
{
	static const char *const names[] = { "", "block", "EC header", "VID header", "data" };

	return content == FE_CONTENT_DATA && volume == FE_UBI_LAYOUT_VOLUME ? "volume table"
									    : names[content];
}
