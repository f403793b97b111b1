/* Writes a chip out. The lock is held for a block at a time, so a slow reader stalls nobody. */
#include "commands/dump/dump.h"
#include "commands/dump/file.h"
#include "commands/dump/progress.h"
#include "internal/chip.h"
#include <inttypes.h>
#include <string.h>

struct export
{
	struct dump dump;
	struct dump_output output;
	struct progress progress;
	struct board *board;
	uint64_t ruined;		    /* pages that ECC could not correct */
	uint32_t ruined_block, ruined_page; /* the first of them */
	uint64_t corrected;		    /* bitflips */
	uint32_t next;			    /* the blocks before this one have been read */
	bool outdated;			    /* one of those has been written since */
};

/* ---- Holes ---- */

struct hole_search {
	struct dump *dump;
	struct flashemu_error *error;
	uint32_t bad, end; /* a marked block, and where its partition ends */
};

/* UBI and JFFS2 find their data wherever it lies, and take a hole for a free block. */
static bool minds_holes(const uint8_t *page)
{
	return memcmp(page, "UBI#", 4) && memcmp(page, "\x85\x19", 2) &&
	       memcmp(page, "\x19\x85", 2);
}

/* Returns 1 if the block's first written page is one that a hole would displace, 0 or a status. */
static int holds_plain_data(struct dump *dump, uint32_t block, struct flashemu_error *error)
{
	struct fe_ecc *ecc = dump->chip->ecc;

	for (uint32_t page = 0; page < fe_block_pages(dump->spec, block); page++) {
		const int status = fe_array_peek(dump->chip->array, block, page, dump->page);

		if (status < 0)
			return dump_chip_failure(dump, status, "read", block, error);
		fe_ecc_to_logical(ecc, dump->page);
		fe_ecc_decode(ecc, dump->page, 0, fe_ecc_steps(ecc));
		if (!fe_all_bytes(dump->page, dump->spec->page_size, DUMP_ERASED))
			return minds_holes(dump->page);
	}
	return 0;
}

/* Stops the walk with 1, once it has filled in the error. */
static int look_for_hole(uint32_t block, void *context)
{
	struct hole_search *search = context;
	struct dump *dump = search->dump;

	if (block < dump->first || block >= dump->end)
		return 0;

	const int marked = dump_is_marked(dump, block, search->error);

	if (marked > 0) {
		search->bad = block;
		search->end = dump_next_boundary(dump, block);
	}
	if (marked || block >= search->end)
		return marked < 0;

	const int displaced = holds_plain_data(dump, block, search->error);

	if (displaced > 0)
		fe_error_set(search->error, FLASHEMU_ERR_FAILED,
			     "bad block %u would be a hole in the data; leave it out with "
			     "--skip-bad, keep its marker with --layout oob, or write FFh for it "
			     "with --pad-bad",
			     search->bad);
	return displaced != 0;
}

/* Without its marker, a reader of the dump cannot know that the data goes on after a bad block. */
static int refuse_holes(struct export *export, struct flashemu_error *error)
{
	struct dump *dump = &export->dump;
	struct hole_search search = { .dump = dump, .error = error };

	if (dump->layout != DUMP_DATA || dump->skip_bad || dump->pad_bad ||
	    dump->spec->type != FE_NAND)
		return 0;
	board_lock(export->board);
	/* The export needs all the data anyway, and fetching each marker alone would take longer.
	 */
	fe_image_expect_scan(dump->chip->image, true);

	const int result = fe_array_each_block(dump->chip->array, look_for_hole, &search);

	fe_image_expect_scan(dump->chip->image, false);
	if (result < 0)
		*error = *fe_array_error(dump->chip->array);
	board_unlock(export->board);
	return result ? error->status : 0;
}

/* ---- Reading ---- */

static void correct_page(struct export *export, uint32_t block, uint32_t page)
{
	struct fe_ecc *ecc = export->dump.chip->ecc;
	const struct fe_ecc_result found =
		fe_ecc_decode(ecc, export->dump.page, 0, fe_ecc_steps(ecc));

	export->corrected += found.corrected;
	if ((found.failed || fe_array_word_errors(export->dump.chip->array)->failed) &&
	    !export->ruined++) {
		export->ruined_block = block;
		export->ruined_page = page;
	}
}

static int read_block(struct export *export, uint32_t block, bool bad, struct flashemu_error *error)
{
	struct dump *dump = &export->dump;
	struct fe_ecc *ecc = dump->chip->ecc;

	/* Pad with FFh, as nanddump does: without its marker, a bad block would pass for data. */
	if (bad && dump->layout == DUMP_DATA) {
		memset(dump->block, DUMP_ERASED, dump_block_size(dump, block));
		return 0;
	}
	for (uint32_t page = 0; page < fe_block_pages(dump->spec, block); page++) {
		const int status = fe_array_peek(dump->chip->array, block, page, dump->page);

		if (status < 0)
			return dump_chip_failure(dump, status, "read", block, error);
		fe_ecc_to_logical(ecc, dump->page);
		if (dump->spec->word.check_size ||
		    (dump->ecc && !bad &&
		     !fe_all_bytes(dump->page, dump->spec->raw_size, DUMP_ERASED)))
			correct_page(export, block, page);
		dump_pack(dump->file_layout, dump->layout, dump->page,
			  dump->block + (size_t)page * dump->stride);
	}
	return 0;
}

/* Returns 1 if the block was left out, 0 if it was written, or a status. */
static int export_block(struct export *export, uint32_t block, struct flashemu_error *error)
{
	struct dump *dump = &export->dump;

	board_lock(export->board);

	int result = dump_skips_reserved(dump, block) ? 1 : dump_is_marked(dump, block, error);

	if (!result || (result > 0 && !dump->skip_bad))
		result = read_block(export, block, result, error);
	export->next = block + 1;
	board_unlock(export->board);

	if (!result)
		result = dump_output_write(&export->output, dump->block,
					   dump_block_size(dump, block), error);
	progress_show(&export->progress, dump_offset(dump, block + 1));
	return result;
}

/* Each partition must keep its offset, so it ends with one erased block for each skipped one. */
static int export_blocks(struct export *export, struct flashemu_error *error)
{
	struct dump *dump = &export->dump;
	const size_t size = dump_block_size(dump, dump->first);

	for (uint32_t block = dump->first; block < dump->end;) {
		const uint32_t boundary = dump_next_boundary(dump, block);
		uint32_t left_out = 0;

		for (; block < boundary; block++) {
			const int result = export_block(export, block, error);

			if (result < 0)
				return result;
			left_out += (uint32_t)result;
		}
		memset(dump->block, DUMP_ERASED, size);
		for (; left_out && boundary < dump->end; left_out--) {
			const int status =
				dump_output_write(&export->output, dump->block, size, error);

			if (status)
				return status;
		}
	}
	return 0;
}

static void watch_writes(const struct flashemu_event *event, void *context)
{
	struct export *export = context;
	const struct dump *dump = &export->dump;

	if (event->kind != FLASHEMU_EVENT_PROGRAM && event->kind != FLASHEMU_EVENT_ERASE)
		return;

	/* One erase may take several blocks. */
	const uint64_t length = event->kind == FLASHEMU_EVENT_ERASE ? event->length : 1;

	export->outdated |= event->block < export->next && export->next < dump->end &&
			    event->address + length > fe_block_offset(dump->spec, dump->first);
}

/* The dump shows the chip at one moment only if no block changes between its read and the last. */
static int export_watched(struct export *export, struct flashemu_error *error)
{
	struct fe_array *array = export->dump.chip->array;

	board_lock(export->board);

	int status = fe_array_observe(array, watch_writes, export);

	if (status)
		*error = *fe_array_error(array);
	board_unlock(export->board);
	if (status)
		return status;
	status = export_blocks(export, error);
	board_lock(export->board);
	fe_array_unobserve(array, watch_writes, export);
	board_unlock(export->board);
	if (!status && export->outdated)
		return fe_fail(error, FLASHEMU_ERR_FAILED,
			       "%s was written during the export; stop the writers first",
			       export->dump.place);
	return status;
}

static int run_export(const struct job_call *call, struct flashemu_error *error)
{
	struct export export = { .board = call->board };
	struct dump *dump = &export.dump;
	int status = dump_open_job(dump, call, error);

	/* With the part of the parity that a dump holds, no import could correct a bitflip. */
	const bool corrects_anyway =
		!status && !dump->ecc && !dump->ecc_given && dump->spec->hidden_size;

	if (corrects_anyway)
		dump->ecc = DUMP_ECC_ON;
	if (!status && dump->ecc == DUMP_ECC_IGNORE)
		status = fe_invalid(error, "--ecc is on or off for an export");
	if (!status)
		status = refuse_holes(&export, error);
	if (!status)
		status = dump_output_open(&export.output, call, dump->name, error);
	if (!status) {
		export.progress =
			progress_start(call->err, "exporting", dump_offset(dump, dump->end));
		status = export_watched(&export, error);
		progress_end(&export.progress);
	}
	dump_close(dump);
	if (!status && corrects_anyway && export.corrected)
		say_to(call->err,
		       "corrected %" PRIu64 " bitflip%s, since a dump lacks the hidden on-die "
		       "parity; --ecc off gives the cells as they are",
		       export.corrected, plural(export.corrected));
	if (status || !export.ruined)
		return status;
	say_to(call->err,
	       "%" PRIu64 " page%s had uncorrectable ECC errors and went out as read; "
	       "the first is block %u page %u",
	       export.ruined, plural(export.ruined), export.ruined_block, export.ruined_page);
	return 1;
}

const struct job export_job = { "export", JOB_LOOKS_ONLY | JOB_ONE_CHIP | JOB_UNLOCKED,
				run_export };
