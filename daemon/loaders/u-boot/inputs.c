#include "loaders/u-boot/inputs.h"
#include "loaders/u-boot/glue/protocol.h"
#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define MIB (UINT64_C(1) << 20)
#define GIB (UINT64_C(1) << 30)

/* U-Boot itself takes the top 80 MiB. */
#define SMALLEST_RAM (128 * MIB)

/* Linux takes no argument of 128 KiB. */
#define LARGEST_DEFAULT_ENV (120 << 10)

static_assert(BOOT_MAX_LISTED <= MOST_EXPECTED, "the glue has room for each file");

#define PUT(out, format, ...) fprintf(out, format "%c", __VA_ARGS__, '\0')

static int put_ram(FILE *out, const char *text, struct flashemu_error *error)
{
	const char *colon = strchr(text, ':');
	uint64_t start, size = SMALLEST_RAM;
	char address[64];

	snprintf(address, sizeof(address), "%.*s", (int)strcspn(text, ":"), text);
	if (fe_parse_integer(address, &start, error) ||
	    (colon && fe_parse_size(colon + 1, &size, error))) {
		fe_error_prefix(error, "--ram");
		return error->status;
	}
	if (start % MIB || start > 1024 * GIB)
		return fe_invalid(
			error,
			"--ram %s: RAM starts at a multiple of 1 MiB below 1 TiB, such as "
			"0x40000000",
			text);
	if (size % MIB || size < SMALLEST_RAM || size > 64 * GIB)
		return fe_invalid(error, "--ram %s: give a size in whole MiB, from 128M to 64G",
				  text);
	if (colon)
		PUT(out, SET_RAM "=%" PRIx64 " %" PRIx64, start, size);
	else
		PUT(out, SET_RAM "=%" PRIx64, start);
	return 0;
}

/* The largest is the build's own CONFIG_SYS_BOOTM_LEN. */
static int put_bootm_len(FILE *out, const char *text, struct flashemu_error *error)
{
	uint64_t size;

	if (fe_parse_size(text, &size, error)) {
		fe_error_prefix(error, "--bootm-len");
		return error->status;
	}
	if (size < MIB || size > GIB)
		return fe_invalid(error,
				  "--bootm-len %s: give a size from 1M to 1G, such as 0x4000000",
				  text);
	PUT(out, SET_BOOTM_LEN "=%" PRIx64, size);
	return 0;
}

/* U-Boot would take any other line as an order to delete a variable. */
static int check_variables(const char *path, const char *text, struct flashemu_error *error)
{
	bool continued = false;

	for (unsigned int number = 1; *text; number++) {
		const char *end = strchrnul(text, '\n'), *name = text + strspn(text, " \t");
		const size_t length = strcspn(name, "= \t\n");

		if (!continued && name != end && *name != '#' && (!length || name[length] != '='))
			return fe_invalid(error, "%s:%u: expected NAME=VALUE", path, number);
		continued = end != text && end[-1] == '\\';
		text = *end ? end + 1 : end;
	}
	return 0;
}

static int put_default_env(FILE *out, const char *path, struct flashemu_error *error)
{
	char *text = fe_text_read_file(path, &(size_t){ FE_MAX_CONFIG_SIZE }, error);

	if (!text)
		return error->status;

	const int status = strlen(text) > LARGEST_DEFAULT_ENV
				   ? fe_invalid(error, "%s is larger than 120 KiB", path)
				   : check_variables(path, text, error);
	PUT(out, SET_DEFAULT_ENV "=%s", text);
	free(text);
	return status;
}

/* The glue's keys for files are the names of the options. */
static int put_file(FILE *out, const char *key, const char *path, struct flashemu_error *error)
{
	struct stat file;

	if (stat(path, &file) || access(path, R_OK))
		return fe_invalid(error, "--%s %s: %s", key, path, strerror(errno));
	if (!S_ISREG(file.st_mode) || !file.st_size)
		return fe_invalid(error, "--%s %s: this is %s", key, path,
				  S_ISREG(file.st_mode) ? "empty" : "not a regular file");
	PUT(out, "%s=%s", key, path);
	return 0;
}

static void put_layout(FILE *out, const struct env_layout *layout)
{
	static const char *const media[] = {
		[ENV_NAND] = "nand", [ENV_NOR] = "nor", [ENV_UBI] = "ubi"
	};

	if (layout->medium == ENV_NOWHERE)
		return;
	PUT(out, SET_ENV_IN "=%s", media[layout->medium]);
	PUT(out, SET_ENV_NOR "=%zx", layout->chip);
	PUT(out, SET_ENV_UBI "=%x", layout->ubi);
	for (unsigned int i = 0; i < layout->copies; i++)
		PUT(out, SET_ENV_VOLUME "=%s", layout->volumes[i]);
	if (layout->partition[0])
		PUT(out, KEY_ENV_PARTITION "=%s", layout->partition);
}

int write_settings(FILE *out, const struct boot_options *options, const struct env_layout *layout,
		   struct flashemu_error *error)
{
	if ((options->ram && put_ram(out, options->ram, error)) ||
	    (options->bootm_len && put_bootm_len(out, options->bootm_len, error)) ||
	    (options->default_env && put_default_env(out, options->default_env, error)) ||
	    (options->keys && put_file(out, SET_KEYS, options->keys, error)))
		return error->status;
	for (const char *const *path = options->expect; *path; path++)
		if (put_file(out, SET_EXPECT, *path, error))
			return error->status;
	for (const char *const *stub = options->stubs; *stub; stub++) {
		if (!strcspn(*stub, " ="))
			return fe_invalid(error, "--stub '%s': start with the command's name",
					  *stub);
		PUT(out, SET_STUB "=%s", *stub);
	}
	if (options->arch)
		PUT(out, KEY_ARCH "=%s", options->arch);
	if (options->built_with)
		PUT(out, SET_BUILT_WITH "=%s", options->built_with);
	if (options->atags)
		PUT(out, "%s=", SET_ATAGS);
	put_layout(out, layout);
	return 0;
}
