/* What the command lines of `import` and `export` share. */
#ifndef CLI_DUMP_OPTIONS_H
#define CLI_DUMP_OPTIONS_H

#include "cli/cli.h"

extern const struct cli_option dump_options[];

/* The arguments of either job, with no files yet. `name` stands for the dump in messages. */
struct job_input dump_job_input(const struct cli *cli, const char *name);

#endif
