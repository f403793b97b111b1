/*
 * The command line. A subcommand is one file that defines one `struct command`. The parser, the
 * help, the completion and the man page all read those tables, so an option is described once.
 */
#ifndef CLI_H
#define CLI_H

#include "board/job.h"
#include "runners/runner.h"

enum exit_status {
	EXIT_DONE = 0,
	EXIT_FAILED = 1, /* also when the command found a problem */
	EXIT_USAGE = 2,	 /* also for a bad config */
};

/* The options that several files read. A subcommand numbers its own from OPT_OWN. */
enum {
	OPT_HELP,
	OPT_TRACE,
	/* SOURCE and TARGET */
	OPT_CHIP,
	OPT_CONFIG,
	OPT_IMAGE,
	OPT_SEED,
	OPT_MTDPARTS,
	OPT_BAD_BLOCKS,
	OPT_FAULT,
	OPT_SET,
	OPT_ON,
	OPT_MOUNT,
	/* RUNNER */
	OPT_NO_FUSE,
	OPT_NO_PRELOAD,
	OPT_GUEST,
	OPT_ROOTFS,
	OPT_SPI,
	OPT_MODULE,
	OPT_KERNEL,
	OPT_CMDLINE,
	OPT_ARCH,
	/* BOOT */
	OPT_FW_ENV,
	OPT_DEFAULT_ENV,
	OPT_RAM,
	OPT_BOOTM_LEN,
	OPT_EXPECT,
	OPT_ATAGS,
	OPT_BUILT_WITH,
	OPT_KEYS,
	OPT_KERNEL_ARCH,
	OPT_STUB,
	OPT_U_BOOT,

	OPT_OWN,
};

/* What a subcommand does with the file that an argument names. */
enum cli_file {
	NO_FILE,
	READS_FILE,
	WRITES_FILE
};

struct cli_option {
	int id;
	const char *name;  /* without the dashes; NULL ends a list */
	const char *value; /* as the help shows it: "FILE", "[=MODE]" if optional, NULL if none */
	const char *help;  /* says "repeatable" if it is; a config may then give a list */
	char letter;	   /* the short form, or 0 */
	enum cli_file file;
};

enum command_flag {
	TAKES_SOURCE = 1,  /* --chip, --config, --image and the overrides */
	TAKES_TARGET = 2,  /* --mount, --image and --on */
	TAKES_COMMAND = 4, /* the first operand ends the options */
	TAKES_RUNNER = 8,  /* --no-fuse, --guest and the like */
	TAKES_BOOT = 16,   /* --fw-env, --expect and the like */
};

struct cli;

struct command {
	const char *name;
	const char *summary;	 /* a few words, for the list of subcommands */
	const char *usage;	 /* follows the name; the completion reads the operands from it */
	const char *description; /* whole lines of up to 80 columns */
	const char *example;	 /* whole lines, each starting with two spaces */
	unsigned int flags;
	const struct cli_option *options; /* besides the shared ones; may be NULL */
	int min_operands, max_operands;
	/* Returns the exit status, or a negative flashemu_status with `error` filled in. */
	int (*run)(const struct cli *cli, struct flashemu_error *error);
	void (*more_help)(void); /* may be NULL */
	int failure_status;	 /* if not 0, replaces EXIT_FAILED and EXIT_USAGE for errors */
	int error_status;	 /* if not 0, replaces only EXIT_FAILED for errors */
	const struct job *job;	 /* what it passes to cli_run_job(), if anything */
};

/* A parsed command line. */
struct cli {
	const struct command *command;
	int operand_count;
	char **operands; /* NULL after the last */
	size_t given_count;
	struct cli_given {
		const struct cli_option *option;
		const char *value; /* "" if it has none */
		const char *place; /* "board.conf:7" if the config gave it; NULL if it was typed */
	} * given;		   /* the config's, and then the typed ones, in the user's order */
	struct cli_defaults
		*defaults; /* NULL unless the subcommand takes options from its config */
};

extern const struct command chips_command, create_command, ctl_command, info_command, mount_command,
	run_command, umount_command, clone_command, export_command, import_command, plan_command,
	report_command, sweep_command, describe_command, doctor_command, guest_command,
	boot_command;

/* Options that several subcommands share. */
struct cli_option_group {
	const char *name; /* as a usage line calls it; NULL ends the list */
	enum command_flag flag;
	const struct cli_option *options;
};

extern const struct cli_option_group cli_option_groups[];

int cli_main(int argc, char **argv);

/* Returns the subcommand at `index` in the order of the help, or NULL past the last. */
const struct command *cli_command(size_t index);

/* Finds the job of any subcommand by the job's name. */
job_finder cli_find_job;

/* The row of an option that the subcommand takes, or NULL if it takes no such option. */
const struct cli_option *cli_option(const struct command *command, int id);

/* Returns each option of a subcommand, shared or its own, and NULL past the last. */
const struct cli_option *cli_option_at(const struct command *command, size_t index);

/* The last value given for an option, or NULL if it was not given. */
const char *cli_value(const struct cli *cli, int id);

/* Whether an option was given on the command line itself, and not by the config. */
bool cli_is_typed(const struct cli *cli, int id);

/* Returns each value of a repeatable option in turn, then NULL. Start `*position` at 0. */
const char *cli_next_value(const struct cli *cli, int id, size_t *position);

/* Parses an option as an integer within bounds. Leaves `*value` alone if it was not given. */
int cli_integer(const struct cli *cli, int id, uint64_t min, uint64_t max, uint64_t *value,
		struct flashemu_error *error);

/* ---- SOURCE ---- */

extern const struct cli_option source_options[];

bool cli_is_source_option(const struct cli_option *option);

/*
 * Returns the config that SOURCE describes, with its overrides, or NULL on failure. Free it with
 * flashemu_config_free().
 */
struct flashemu_config *cli_source(const struct cli *cli, struct flashemu_error *error);

/* Opens every chip of SOURCE. */
struct board *cli_open_source(const struct cli *cli, enum fe_open_mode mode,
			      struct flashemu_error *error);

/* ---- RUNNER ---- */

extern const struct cli_option runner_options[];

bool cli_is_runner_option(const struct cli_option *option);

int cli_runner(const struct cli *cli, struct runner_options *options, struct flashemu_error *error);

/* ---- TARGET ---- */

extern const struct cli_option target_options[];

/* Returns the folder that --mount or $FLASHEMU_MOUNT names, or NULL. */
const char *cli_mount_folder(const struct cli *cli);

/* Runs a job on TARGET, and returns the job's result. */
int cli_run_job(const struct cli *cli, const struct job *job, const struct job_input *input,
		struct flashemu_error *error);

#endif
