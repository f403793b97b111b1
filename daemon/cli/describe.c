#include "commands/describe/describe.h"

#include "cli/cli.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_FILES 64

/*
 * Reads a file into `buffer`, which must hold `room` + 1 bytes to detect a file that is too long.
 */
static int read_input(const char *path, char *buffer, size_t room, size_t *length,
		      struct flashemu_error *error)
{
	const bool piped = !strcmp(path, "-");
	FILE *file = piped ? stdin : fopen(path, "rbe");

	if (!file)
		return fe_invalid(error, "cannot open %s: %s", path, strerror(errno));
	*length = fread(buffer, 1, room + 1, file);

	const int cause = ferror(file) ? errno : 0;

	if (!piped)
		fclose(file);
	if (cause)
		return fe_invalid(error, "cannot read %s: %s", path, strerror(cause));
	if (*length > room)
		return fe_invalid(
			error,
			"%s: the input may hold at most %d MiB; keep only one boot of the log",
			piped ? "standard input" : path, DESCRIBE_MAX_INPUT >> 20);
	return 0;
}

static void print_note(const char *note)
{
	say("%s", note);
}

static int describe(const struct cli *cli, struct flashemu_error *error)
{
	struct describe_input inputs[MAX_FILES];
	char *buffer = malloc(DESCRIBE_MAX_INPUT + 1), *config = NULL;
	int status = buffer ? 0 : fe_no_memory(error);
	size_t used = 0;

	for (int i = 0; !status && i < cli->operand_count; i++) {
		inputs[i] = (struct describe_input){ buffer + used, 0 };
		status = read_input(cli->operands[i], buffer + used, DESCRIBE_MAX_INPUT - used,
				    &inputs[i].length, error);
		used += inputs[i].length;
	}
	if (!status)
		config = describe_board(inputs, (size_t)cli->operand_count, print_note, error);
	free(buffer);
	if (!config)
		return error->status;
	fputs(config, stdout);
	free(config);
	return EXIT_DONE;
}

const struct command describe_command = {
	.name = "describe",
	.summary = "write a config from a board's boot log or /proc/mtd",
	.usage = "FILE...",
	.description =
		"Prints a config for the board that the FILEs come from; - is standard input.\n"
		"They may hold a Linux or U-Boot boot log, /proc/mtd, the output of mtdinfo -a\n"
		"or a kernel command line, as you pasted them. Whatever they leave open is\n"
		"marked GUESS in the config, with the command that settles it.\n",
	.example = "  flashemu describe boot.log > board.conf\n"
		   "  ssh board 'dmesg; cat /proc/mtd; mtdinfo -a' | flashemu describe -\n",
	.min_operands = 1,
	.max_operands = MAX_FILES,
	.run = describe,
};
