#include "cli/dump_options.h"

#include "dump/dump.h"
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#define MTD_BLOCK_MAJOR 31

/* In the order of enum dump_argument. */
const struct cli_option dump_options[] = {
	{ "layout", "LAYOUT", "data (the default), oob or interleaved", 0 },
	{ "skip-bad", NULL, "the file knows nothing of the chip's bad blocks", 0 },
	{ "partition", "NAME", "one partition, by its name or as mtdN", 0 },
	{ "ecc", "on|off", "pass pages through ECC; on for data, else off", 0 },
	{ .name = NULL },
};

struct job_input dump_job_input(const struct cli *cli, const char *name)
{
	struct job_input input = { .arguments[DUMP_ARG_NAME] = name };

	for (size_t i = 0; dump_options[i].name; i++) {
		const char *value = cli_value(cli, dump_options[i].name);

		input.arguments[DUMP_ARG_LAYOUT + i] = value ? value : DUMP_NOT_GIVEN;
	}
	return input;
}

int dump_check_path(const char *path, struct flashemu_error *error)
{
	struct stat info;

	if (stat(path, &info))
		return 0;
	if (S_ISDIR(info.st_mode))
		return fe_invalid(error, "%s is a folder, not a dump", path);
	if ((S_ISCHR(info.st_mode) && major(info.st_rdev) == FE_MTD_CHAR_MAJOR) ||
	    (S_ISBLK(info.st_mode) && major(info.st_rdev) == MTD_BLOCK_MAJOR))
		return fe_invalid(error,
				  "%s is a flash device, not a dump; 'flashemu clone' reads one",
				  path);

	char *description = fe_image_describe(path, NULL);
	const bool is_image = description;

	free(description);
	if (is_image)
		return fe_invalid(error,
				  "%s is a flashemu image, not a dump; name an image with --image",
				  path);
	return 0;
}
