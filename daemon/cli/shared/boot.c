/* The options that the help calls BOOT. They describe the board's U-Boot to `boot` and `sweep`. */
#include "cli/shared/boot.h"

const struct cli_option boot_options[] = {
	{ OPT_FW_ENV, "fw-env", "FILE",
	  .help = "where the environment is: the board's fw_env.config", .file = READS_FILE },
	{ OPT_DEFAULT_ENV, "default-env", "FILE",
	  .help = "the built-in environment, as NAME=VALUE lines", .file = READS_FILE },
	{ OPT_RAM, "ram", "ADDRESS", .help = "the start of the board's RAM, and perhaps :SIZE" },
	{ OPT_BOOTM_LEN, "bootm-len", "SIZE",
	  .help = "its CONFIG_SYS_BOOTM_LEN, for kernels over 8M" },
	{ OPT_EXPECT, "expect", "FILE", .help = "a good kernel, FIT, tree or initrd; repeatable",
	  .file = READS_FILE },
	{ OPT_ATAGS, "atags", NULL, .help = "its kernels need no device tree" },
	{ OPT_BUILT_WITH, "built-with", "LIST", .help = "its optional formats, as in zstd,sha512" },
	{ OPT_KEYS, "keys", "FILE", .help = "a device tree with the keys for signed FITs",
	  .file = READS_FILE },
	{ OPT_KERNEL_ARCH, "kernel-arch", "NAME",
	  .help = "refuse kernels for other architectures" },
	{ OPT_STUB, "stub", "CMD=SCRIPT", .help = "run SCRIPT in place of a command; repeatable" },
	{ OPT_U_BOOT, "u-boot", "DIR", .help = "your own source, in place of the distribution's" },
	{ .name = NULL },
};

bool cli_is_boot_option(const struct cli_option *option)
{
	return option->id >= OPT_FW_ENV && option->id <= OPT_U_BOOT;
}

static int read_list(const struct cli *cli, int id, const char **list, struct flashemu_error *error)
{
	size_t position = 0, count = 0;

	while ((list[count] = cli_next_value(cli, id, &position)))
		if (count++ == BOOT_MAX_LISTED)
			return fe_invalid(error, "--%s can be given at most %d times",
					  cli_option(cli->command, id)->name, BOOT_MAX_LISTED);
	return 0;
}

int cli_boot(const struct cli *cli, struct boot_options *options, struct flashemu_error *error)
{
	*options = (struct boot_options){
		.fw_env = cli_value(cli, OPT_FW_ENV),
		.default_env = cli_value(cli, OPT_DEFAULT_ENV),
		.keys = cli_value(cli, OPT_KEYS),
		.ram = cli_value(cli, OPT_RAM),
		.bootm_len = cli_value(cli, OPT_BOOTM_LEN),
		.atags = cli_value(cli, OPT_ATAGS),
		.built_with = cli_value(cli, OPT_BUILT_WITH),
		.arch = cli_value(cli, OPT_KERNEL_ARCH),
		.tree = cli_value(cli, OPT_U_BOOT),
	};
	return read_list(cli, OPT_EXPECT, options->expect, error)
		       ?: read_list(cli, OPT_STUB, options->stubs, error);
}
