#include "loaders/u-boot/chips.h"
#include "loaders/u-boot/glue/protocol.h"
#include "os/program.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define MOST_LISTED 1024

static enum chip_kind kind_of(const struct fe_spec *spec)
{
	if (spec->type != FE_NAND)
		return CHIP_NOR;
	return spec->bus == FE_BUS_SPI_NAND ? CHIP_SPI_NAND : CHIP_NAND;
}

/* This is as short as it can be, since some of U-Boot's code takes only 512 bytes of it. */
static void print_partitions(FILE *out, const struct fe_spec *spec)
{
	uint64_t end = 0;

	for (uint32_t i = 0; i < spec->partition_count; i++) {
		const struct fe_partition *part = &spec->partitions[i];

		if (!part->size)
			continue;
		fprintf(out, "%s%#" PRIx64, end ? "," : "", part->size);
		if (part->offset != end)
			fprintf(out, "@0x%" PRIx64, part->offset);
		/* A chip without partitions is one, whose name must not hide the chip's. */
		fprintf(out, "(%s%s)", part->name, spec->mtdparts[0] ? "" : "-all");
		end = part->offset + part->size;
	}
}

/* The list ends early if it grows long, since it must fit in an argument. */
static void print_bad_blocks(FILE *out, struct fe_mtd *mtd, const struct fe_spec *spec)
{
	const uint64_t blocks =
		spec->type == FE_NAND ? fe_mtd_info(mtd).size / spec->block_size : 0;
	uint64_t block = 0;

	fputs(SET_BAD_BLOCKS "=", out);
	for (unsigned int listed = 0; block < blocks && listed < MOST_LISTED; block++) {
		if (fe_mtd_is_bad(mtd, block * spec->block_size)) {
			fprintf(out, "%" PRIx64 " ", block);
			listed++;
		}
	}
	fprintf(out, "%" PRIx64 "\n", block);
}

static int show(struct board *board, FILE *out, struct flashemu_error *error)
{
	if (board_start_mtd(board, error))
		return error->status;
	for (size_t i = 0; i < board->count; i++) {
		const struct fe_spec *spec = board->chips[i]->spec;
		struct fe_mtd *mtd = fe_mtd_show_whole_chip(board->mtd, i);

		if (!mtd)
			return fe_no_memory(error);

		const struct fe_mtd_info info = fe_mtd_info(mtd);
		fprintf(out, SET_CHIP "=%x %x %" PRIx64 " %x %x %x %x %x %x %x %x ", kind_of(spec),
			info.index, info.size, info.erasesize, spec->page_size, info.subpagesize,
			info.oobsize, info.oobavail, info.ecc_strength, info.ecc_step_size,
			info.bitflip_threshold);
		print_partitions(out, spec);
		fputc('\n', out);
		print_bad_blocks(out, mtd, spec);
	}
	return 0;
}

static int run_job(const struct job_call *call, struct flashemu_error *error)
{
	const char *verb = call->input.arguments[0] ?: "";
	struct board *board = call->board;

	if (strcmp(verb, "show") == 0)
		return show(board, call->out, error);
	for (size_t i = 0; i < board->count; i++) {
		if (strcmp(verb, "specs") == 0)
			fwrite(board->chips[i]->spec, sizeof(struct fe_spec), 1, call->out);
		else if (board->mtd)
			fe_mtd_hide_whole_chip(board->mtd, i);
	}
	return 0;
}

const struct job uboot_job = { "u-boot", JOB_LOOKS_ONLY, run_job };

/* Runs the job on the board or in the mount's daemon. Gives its output and a NUL, or NULL. */
static void *ask(const struct boot_request *request, const char *verb, size_t *size,
		 struct flashemu_error *error)
{
	struct job_call call = { request->board, .input.arguments = { verb }, .err = -1,
				 .client = -1 };
	int out = memory_file("answer", error);

	if (out < 0)
		return NULL;

	const int status = request->board ? job_run(&uboot_job, &call, NULL, out, error)
					  : job_run_in_mount(&uboot_job, request->mount, NULL,
							     &call.input, out, error);
	*size = (size_t)lseek(out, 0, SEEK_END);

	char *answer = status ? NULL : calloc(1, *size + 1);
	if (!status && (!answer || pread(out, answer, *size, 0) != (ssize_t)*size)) {
		(void)fe_no_memory(error);
		free(answer);
		answer = NULL;
	}
	close_fd(&out);
	return answer;
}

/* U-Boot's own command line would say nothing to the user. A mount may have other writers. */
static void name_writer(struct board *board, const char *name)
{
	if (!board)
		return;
	board_lock(board);
	for (size_t i = 0; i < board->count; i++)
		fe_array_set_command(board->chips[i]->array, name);
	board_unlock(board);
}

char *chips_show(const struct boot_request *request, struct flashemu_error *error)
{
	name_writer(request->board, "U-Boot");
	return ask(request, "show", &(size_t){ 0 }, error);
}

void chips_hide(const struct boot_request *request)
{
	name_writer(request->board, NULL);
	free(ask(request, "hide", &(size_t){ 0 }, &(struct flashemu_error){ 0 }));
}

struct fe_spec *chips_of_mount(const char *mount, size_t *count, struct flashemu_error *error)
{
	size_t size;
	struct fe_spec *specs =
		ask(&(struct boot_request){ .mount = mount }, "specs", &size, error);

	if (!specs)
		return NULL;
	*count = size / sizeof(*specs);
	if (size % sizeof(*specs) == 0 && *count <= FE_MAX_CHIPS)
		return specs;
	free(specs);
	(void)fe_invalid(error, "%s is served by another version of flashemu", mount);
	return NULL;
}
