/*
 * Watches each command of the boot script. One that cannot work here as it does on the board would
 * send the script down another branch, so it ends the boot with no verdict, unless it has a stub.
 */
#include "glue.h"
#include <command.h>
#include <part.h>

/* A script that runs more than this is in a loop. */
#define MOST_COMMANDS 20000

/* Boards differ in the subcommands of these, so a usage error may be this build's. */
static const char *const families[] = { "bootm",    "env",  "fdt", "mtd",
					"mtdparts", "nand", "sf",  "ubi" };

static char line[128]; /* the start of the latest command */
static int (*spied)(struct cmd_tbl *, int, int, char *const[], int *);

static void keep_line(int argc, char *const argv[])
{
	line[0] = '\0';
	for (int i = 0; i < argc; i++) {
		if (i)
			strlcat(line, " ", sizeof(line));
		strlcat(line, argv[i], sizeof(line));
	}
}

/* The user at the prompt sees U-Boot's own complaint instead. */
static void refuse(const char *lack, const char *stub, const char *next_word)
{
	if (!setting(SET_PROMPT, 0))
		no_verdict("the boot script runs `%s`, but %s; say what it does on the board with "
			   "--stub '%s%s%s=true', or with another script in place of true",
			   line, lack, stub, next_word ? " " : "", next_word ?: "");
}

/* If the command starts with the stub's words, returns the stub's script. */
static const char *match_stub(const char *stub, int argc, char *const argv[])
{
	for (int i = 0; i < argc; i++) {
		const size_t length = strcspn(stub, " =");

		if (strlen(argv[i]) != length || strncmp(stub, argv[i], length))
			return NULL;
		stub += length + strspn(stub + length, " ");
		if (!*stub || *stub == '=')
			return *stub ? stub + 1 : "true";
	}
	return NULL;
}

static const char *find_stub(int argc, char *const argv[])
{
	const char *stub, *script = NULL;

	for (int i = 0; !script && (stub = setting(SET_STUB, i)); i++)
		script = match_stub(stub, argc, argv);
	return script;
}

static bool is_family(const char *name)
{
	for (int i = 0; i < ARRAY_SIZE(families); i++)
		if (!strcmp(name, families[i]))
			return true;
	return false;
}

/* `ubi` gives no usage error. It goes by the start of a subcommand, and its help has them all. */
static bool is_unknown_to_ubi(const struct cmd_tbl *command, int argc, char *const argv[])
{
	char start[8];

	if (argc < 2 || strcmp(command->name, "ubi"))
		return false;
	snprintf(start, sizeof(start), "%.4s", argv[1]);
	return !strstr(command->help, start);
}

static bool reads_memory(const char *name, int argc, char *const argv[])
{
	if (strcmp(name, "itest") && strcmp(name, "setexpr"))
		return false;
	for (int i = 1; i < argc; i++)
		if (argv[i][0] == '*' && argv[i][1])
			return true;
	return false;
}

/* Stands in for a command's function, since cmd_process() hides a usage error from its caller. */
static int spy(struct cmd_tbl *command, int flag, int argc, char *const argv[], int *repeatable)
{
	command->cmd_rep = spied;

	const int result = spied(command, flag, argc, argv, repeatable);
	if (result == CMD_RET_USAGE)
		refuse("this U-Boot does not understand it", argv[0], argc > 1 ? argv[1] : NULL);
	return result;
}

REAL(cmd_process);
static enum command_ret_t run_watched(const char *name, int flag, int argc, char *const argv[],
				      int *repeatable, ulong *ticks)
{
	const bool edits_tree = !strcmp(name, "fdt");
	const bool boots =
		!strcmp(name, "bootm") || !strcmp(name, "bootz") || !strcmp(name, "booti");

	note_command(argc, argv);
	if (edits_tree)
		before_fdt_command(argc, argv);
	if (boots)
		before_boot_command(argc, argv);

	const enum command_ret_t result = __real_cmd_process(flag, argc, argv, repeatable, ticks);
	if (edits_tree)
		after_fdt_command(result == CMD_RET_SUCCESS);
	if (boots)
		after_boot_command(result == CMD_RET_SUCCESS);
	return result;
}

enum command_ret_t __wrap_cmd_process(int flag, int argc, char *const argv[], int *repeatable,
				      ulong *ticks)
{
	static int count;
	const char *stub = find_stub(argc, argv);
	struct cmd_tbl *command = find_cmd(argv[0]);

	keep_line(argc, argv);
	if (++count > MOST_COMMANDS)
		fail("U-Boot hangs: its script is in a loop, at `%s`", line);
	if (stub)
		return run_command(stub, 0) ? CMD_RET_FAILURE : CMD_RET_SUCCESS;
	if (!command) {
		refuse("this U-Boot has no such command", argv[0], NULL);
	} else if (is_unknown_to_ubi(command, argc, argv)) {
		refuse("this U-Boot does not understand it", argv[0], argv[1]);
	} else if (!setting(SET_RAM, 0) && reads_memory(command->name, argc, argv)) {
		no_verdict("the boot script runs `%s`, which may read a register; give --ram, so "
			   "that flashemu can tell",
			   line);
	} else if (is_family(command->name) && argc <= command->maxargs) {
		spied = command->cmd_rep;
		command->cmd_rep = spy;
	}
	return run_watched(command ? command->name : "", flag, argc, argv, repeatable, ticks);
}

/* Every file command finds its device here. */
REAL(part_get_info_by_dev_and_name_or_num);
int __wrap_part_get_info_by_dev_and_name_or_num(const char *interface, const char *name,
						struct blk_desc **device,
						struct disk_partition *partition, int whole)
{
	char words[sizeof(line)];

	if (!strcmp(interface, "ubi"))
		return __real_part_get_info_by_dev_and_name_or_num(interface, name, device,
								   partition, whole);
	strcpy(words, line);

	char *found = strstr(words, interface);
	if (found)
		found[strlen(interface)] = '\0';
	refuse("only the flash is emulated", words, NULL);
	return -ENODEV;
}

/* The sandbox would offer the host's files in place of those in UBIFS. */
int __wrap_sandbox_fs_set_blk_dev(struct blk_desc *device, struct disk_partition *partition)
{
	return -ENODEV;
}
