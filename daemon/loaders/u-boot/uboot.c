#include "loaders/u-boot/uboot.h"
#include "loaders/u-boot/build.h"
#include "loaders/u-boot/chips.h"
#include "loaders/u-boot/glue/protocol.h"
#include "loaders/u-boot/inputs.h"
#include "os/program.h"
#include "runners/runner.h"
#include <argz.h>
#include <envz.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

/*
 * A boot that leaves the flash as it was will only repeat itself, unless a fault passes. One that
 * writes may be counting towards a `bootlimit`.
 */
#define MOST_IDLE_RESETS 3
#define MOST_RESETS	 32

/* Strings of KEY=VALUE with a NUL after each, as envz(3) handles them. */
struct pairs {
	char *text;
	size_t size;
};

struct uboot {
	const struct boot_options *options;
	struct env_layout layout;
	struct path program;
	struct pairs settings;
};

/* The fast path carries all of U-Boot's calls, so a mount would only cost time. */
static const struct runner_options on_host = { .no_fuse = true };

struct uboot *uboot_open(const struct boot_options *options, const struct fe_spec *const *specs,
			 size_t count, struct flashemu_error *error)
{
	struct env_layout layout;

	if (!options->fw_env && !options->default_env) {
		(void)fe_invalid(error,
				 "U-Boot needs the board's environment; give --fw-env with its "
				 "fw_env.config, or --default-env");
		return NULL;
	}
	if (fw_env_read(options->fw_env, specs, count, &layout, error))
		return NULL;

	struct uboot *uboot = calloc(1, sizeof(*uboot));
	FILE *out = uboot ? open_memstream(&uboot->settings.text, &uboot->settings.size) : NULL;
	int status = out ? write_settings(out, options, &layout, error) : fe_no_memory(error);

	if (out && fclose(out) && !status)
		status = fe_no_memory(error);
	if (status || uboot_build(options->tree, &layout, &uboot->program, error)) {
		uboot_close(uboot);
		return NULL;
	}
	uboot->options = options;
	uboot->layout = layout;
	return uboot;
}

struct uboot *uboot_open_mount(const struct boot_options *options, const char *mount,
			       struct flashemu_error *error)
{
	const struct fe_spec *specs[FE_MAX_CHIPS];
	size_t count;
	struct fe_spec *all = chips_of_mount(mount, &count, error);

	if (!all)
		return NULL;
	for (size_t i = 0; i < count; i++)
		specs[i] = &all[i];

	struct uboot *uboot = uboot_open(options, specs, count, error);
	free(all);
	return uboot;
}

struct uboot *uboot_open_board(const struct boot_options *options, const struct board *board,
			       struct flashemu_error *error)
{
	const struct fe_spec *specs[FE_MAX_CHIPS];

	for (size_t i = 0; i < board->count; i++)
		specs[i] = board->chips[i]->spec;
	return uboot_open(options, specs, board->count, error);
}

void uboot_close(struct uboot *uboot)
{
	if (uboot)
		free(uboot->settings.text);
	free(uboot);
}

static bool is_loaders_name(const char *name)
{
	static const char loaders[] =
		"@(*u?([-_])boot*|*loader*|*bootstrap*|*bootstream*|"
		"?(*[^a-z])@(spl|tpl|mlo|fsbl|ssbl|fip|bl2|bl31|tf?(-)a|atf|fcb)?([^a-z]*))";
	const int flags = FNM_EXTMATCH | FNM_CASEFOLD;

	return !fnmatch(loaders, name, flags) && fnmatch("*@(env|scr|conf|-os)*", name, flags);
}

bool uboot_is_own_block(const struct uboot *uboot, const struct fe_spec *spec, uint32_t partition,
			uint32_t block)
{
	const struct env_layout *env = &uboot->layout;
	const uint64_t start = fe_block_offset(spec, block),
		       end = start + fe_block_size(spec, block);

	if (partition >= spec->partition_count ||
	    !is_loaders_name(spec->partitions[partition].name))
		return false;
	if (env->medium != (spec->type == FE_NAND ? ENV_NAND : ENV_NOR))
		return true;
	for (unsigned int i = 0; i < env->copies; i++)
		if (env->offsets[i] < end &&
		    start < env->offsets[i] + FE_MAX(env->range, env->size))
			return false;
	return true;
}

/* ---- One start of U-Boot ---- */

/* Returns the program's arguments, which point into the others. Free the array. */
static const char **arguments_for(const struct uboot *uboot, struct pairs chips, bool prompt,
				  bool written)
{
	const size_t settings = argz_count(uboot->settings.text, uboot->settings.size);
	const size_t all = settings + argz_count(chips.text, chips.size);
	const char **argv = calloc(all + 4, sizeof(*argv));

	if (!argv)
		return NULL;
	argv[0] = uboot->program.text;
	argz_extract(uboot->settings.text, uboot->settings.size, (char **)argv + 1);
	argz_extract(chips.text, chips.size, (char **)argv + 1 + settings);

	const char **last = argv + 1 + all;
	if (prompt)
		*last++ = SET_PROMPT "=";
	if (written)
		*last = SET_WRITTEN "=";
	return argv;
}

struct start {
	struct run_result run;
	char reports[16384];
	size_t size;
};

static const char *reported(const struct start *start, const char *key)
{
	return envz_get(start->reports, start->size, key);
}

static int start_uboot(const char *const *argv, const struct boot_request *boot,
		       struct start *start, struct boot_result *result,
		       struct flashemu_error *error)
{
	int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
	int console = memory_file("console", error), reports = memory_file("reports", error);
	const struct run_request request = {
		.board = boot->board,
		.mount = boot->mount,
		.argv = argv,
		.streams = { boot->prompt ? STDIN_FILENO : nothing,
			     boot->prompt ? STDOUT_FILENO : console, reports },
		.messages = boot->messages,
		.trace = boot->trace,
		.cancel = boot->cancel,
		.timeout = boot->timeout,
		.batch = !boot->prompt,
	};
	struct runner *runner = console < 0 || reports < 0 ? NULL : runner_open(&on_host, error);
	const int status =
		runner ? runner_run(runner, &request, &start->run, error) : error->status;
	const ssize_t size = pread(reports, start->reports, sizeof(start->reports) - 1, 0);

	/* What is not a report, such as the dynamic linker's complaint, has no NUL of its own. */
	start->size = (size_t)FE_MAX(size, 0);
	start->reports[start->size++] = '\0';
	read_tail(console, 0, result->console, sizeof(result->console));
	runner_close(runner);
	close_fd(&nothing);
	close_fd(&console);
	close_fd(&reports);
	return status;
}

static int keep_findings(struct uboot *uboot, const struct start *start,
			 struct flashemu_error *error)
{
	static const char *const keys[] = { KEY_ENV_PARTITION, KEY_ENV_VID, KEY_ARCH,	KEY_INITRD,
					    KEY_TREE,	       KEY_SIGNER,  KEY_FORMATS };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		const char *value = reported(start, keys[i]);

		if (value && envz_add(&uboot->settings.text, &uboot->settings.size, keys[i], value))
			return fe_no_memory(error);
	}
	return 0;
}

/* ---- The verdict ---- */

#define CONCLUDE(result, as, ...)                                                                  \
	((result)->verdict = (as),                                                                 \
	 snprintf((result)->summary, sizeof((result)->summary), __VA_ARGS__))

static void judge(const struct start *start, double timeout, struct boot_result *result)
{
	const char *text;

	if (start->run.ending == RUN_ENDED_BY_POWER_CUT)
		CONCLUDE(result, BOOT_POWER_CUT, "the power was cut while U-Boot ran");
	else if (start->run.ending == RUN_ENDED_BY_CANCEL || start->run.interrupted)
		CONCLUDE(result, BOOT_CANCELLED, "U-Boot was interrupted");
	else if (start->run.ending == RUN_ENDED_BY_TIMEOUT)
		CONCLUDE(result, BOOT_TIMED_OUT, "U-Boot hangs: it has booted nothing after %s",
			 fe_round_duration(timeout).text);
	else if ((text = reported(start, END_BOOTED)))
		CONCLUDE(result, BOOT_PASSED, "booted %s", text);
	else if ((text = reported(start, END_FAILED)))
		CONCLUDE(result, BOOT_FAILED, "%s", text);
	else if ((text = reported(start, END_NO_VERDICT)))
		CONCLUDE(result, BOOT_NO_VERDICT, "%s", text);
	else if (reported(start, END_RESET))
		CONCLUDE(result, BOOT_FAILED, "U-Boot resets again and again");
	else
		CONCLUDE(result, BOOT_NO_VERDICT, "U-Boot's process ended with status %d: %.200s",
			 start->run.status, start->reports);
}

static void conclude(const struct uboot *uboot, const struct start *start, double timeout,
		     struct boot_result *result)
{
	judge(start, timeout, result);
	snprintf(result->bootargs, sizeof(result->bootargs), "%s",
		 reported(start, REPORT_BOOTARGS) ?: "");

	const size_t length = strlen(result->summary), room = sizeof(result->summary) - length;
	if (result->verdict == BOOT_PASSED && result->resets)
		snprintf(result->summary + length, room, ", after %u reset%s", result->resets,
			 plural(result->resets));
	else if (result->verdict == BOOT_FAILED && reported(start, REPORT_NO_ENV))
		snprintf(result->summary + length, room, ", having found no valid environment%s",
			 uboot->options->default_env ? "" : " and no --default-env");

	/* Names come from the flash, and may hold anything. */
	for (char *c = result->summary; *c; c += fe_utf8_length(c))
		if ((unsigned char)*c < ' ' || *c == '\x7f' || !fe_utf8_length(c))
			*c = '?';
}

static int follow_resets(struct uboot *uboot, const struct boot_request *request,
			 struct pairs chips, struct boot_result *result,
			 struct flashemu_error *error)
{
	struct start start;
	bool written = !request->board; /* a mount may have other writers */

	for (unsigned int idle = 0;; result->resets++) {
		const char **argv =
			arguments_for(uboot, chips, request->prompt && !result->resets, written);
		const int status = argv ? start_uboot(argv, request, &start, result, error)
					: fe_no_memory(error);

		free(argv);
		if (status || (request->is_undamaged && keep_findings(uboot, &start, error)))
			return error->status;
		result->misuses += start.run.misuses;
		result->saved_env |= !!reported(&start, REPORT_SAVED_ENV);
		result->wrote_more |= !!reported(&start, REPORT_WROTE_MORE);
		written = written || reported(&start, REPORT_WROTE);
		idle = reported(&start, REPORT_WROTE) ? 0 : idle + 1;
		if (start.run.ending != RUN_ENDED_BY_ITSELF || !reported(&start, END_RESET) ||
		    idle == MOST_IDLE_RESETS || result->resets == MOST_RESETS)
			break;
	}
	conclude(uboot, &start, request->timeout, result);
	return 0;
}

int uboot_boot(struct uboot *uboot, const struct boot_request *request, struct boot_result *result,
	       struct flashemu_error *error)
{
	char *lines = chips_show(request, error);
	struct pairs chips = { 0 };

	*result = (struct boot_result){ .verdict = BOOT_NO_VERDICT };
	if (!lines)
		return error->status;
	lines[strlen(lines) - 1] = '\0';

	const int status = argz_create_sep(lines, '\n', &chips.text, &chips.size)
				   ? fe_no_memory(error)
				   : follow_resets(uboot, request, chips, result, error);
	chips_hide(request);
	free(chips.text);
	free(lines);
	return status;
}
