/* Parsing a subcommand's arguments. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include "cli/cli.h"

/* argv[0] is the subcommand's name. Reorders argv. Free `cli->given`, even on failure. */
int cli_parse(struct cli *cli, const struct command *command, int argc, char **argv,
	      struct flashemu_error *error);

#endif
