/* NAME.raw: each page and then its OOB, as the cells hold them. A read causes no read disturb. */
#include "devfs/file.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>

uint64_t raw_file_size(const struct fe_spec *spec)
{
	return spec->pages * (spec->page_size + spec->oob_size);
}

static int open_raw(struct file *file, int flags)
{
	(void)flags;
	file->state = malloc(file->board->chips[file->node.index]->spec->raw_size);
	return file->state ? 0 : -ENOMEM;
}

static void release_raw(struct file *file)
{
	free(file->state);
}

static int peek_page(struct flashemu_chip *chip, uint64_t number, uint8_t *raw)
{
	const struct fe_spec *spec = chip->spec;
	const uint64_t address = number * spec->page_size;
	const uint32_t block = fe_block_at(spec, address);
	const uint64_t page = (address - fe_block_offset(spec, block)) / spec->page_size;

	return fe_array_peek(chip->array, block, (uint32_t)page, raw);
}

static ssize_t read_raw(struct file *file, uint64_t offset, void *buffer, size_t length)
{
	struct flashemu_chip *chip = file->board->chips[file->node.index];
	const size_t stride = chip->spec->page_size + chip->spec->oob_size;
	uint8_t *raw = file->state;
	size_t done = 0;

	while (done < length && offset + done < raw_file_size(chip->spec)) {
		const size_t column = (size_t)((offset + done) % stride);
		const size_t part = FE_MIN(length - done, stride - column);

		if (peek_page(chip, (offset + done) / stride, raw) < 0) {
			board_report_host_error(file->board, fe_array_error(chip->array));
			return -EIO;
		}
		memcpy((uint8_t *)buffer + done, raw + column, part);
		done += part;
	}
	return (ssize_t)done;
}

const struct file_ops raw_file = { .open = open_raw, .release = release_raw, .read = read_raw };
