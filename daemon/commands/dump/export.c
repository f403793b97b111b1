/* Writes a chip out. The lock is held for a block at a time, so a slow reader stalls nobody. */
#include "commands/dump/dump.h"
#include "commands/dump/file.h"
#include "commands/dump/progress.h"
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
};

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
		if (dump->ecc && !bad &&
		    !fe_all_bytes(dump->page, dump->spec->raw_size, DUMP_ERASED) &&
		    fe_ecc_decode(ecc, dump->page, 0, fe_ecc_steps(ecc)).failed &&
		    !export->ruined++) {
			export->ruined_block = block;
			export->ruined_page = page;
		}
		dump_pack(dump, dump->block + (size_t)page * dump->stride);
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

static int run_export(const struct job_call *call, struct flashemu_error *error)
{
	struct export export = { .board = call->board };
	struct dump *dump = &export.dump;
	int status = dump_open_job(dump, call, error);

	if (!status)
		status = dump_output_open(&export.output, call, dump->name, error);
	if (!status) {
		export.progress =
			progress_start(call->err, "exporting", dump_offset(dump, dump->end));
		status = export_blocks(&export, error);
		progress_end(&export.progress);
	}
	dump_close(dump);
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
