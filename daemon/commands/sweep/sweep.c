/* A sweep from start to end: its files, the library's driver, and then the reports. */
#include "commands/sweep/boots.h"
#include "commands/sweep/files.h"
#include "commands/sweep/host_files.h"
#include "commands/sweep/interrupt.h"
#include "commands/sweep/loader.h"
#include "commands/sweep/records/recording.h"
#include "internal/config.h"
#include "os/path.h"
#include <signal.h>

#define REPORTS 3

struct report {
	const char *path; /* or NULL */
	sweep_writer *write;
	struct whole_file file;
	bool open;
};

/*
 * Each seed gets a new chip. One whose config says nothing of bad blocks gets random ones, or else
 * every seed would give the same chip.
 */
static int prepare_seeds(struct sweep *sweep, struct flashemu_error *error)
{
	struct flashemu_config *config = sweep->engine.config;

	for (size_t i = 0; i < config->count; i++) {
		struct fe_spec *given = config->chips[i];

		if (!access(given->image, F_OK) || errno != ENOENT)
			say("--seeds makes new chips, without the data in %s", given->image);
		given->image[0] = '\0';

		struct fe_spec *spec = fe_config_spec(config, i, error);

		if (!spec)
			return error->status;

		const bool unsaid = spec->type == FE_NAND && !spec->bad_blocks.random &&
				    !spec->bad_blocks.list.count &&
				    spec->origin[FE_KEY(bad_blocks.random)] < FE_FROM_CONFIG;

		free(spec);
		if (unsaid &&
		    flashemu_config_set(config, given->name, "bad_blocks.random", "auto", error))
			return error->status;
	}

	/* With --on, --seed is that chip's alone, also in a command that reproduces a failure. */
	const int chip = sweep->options->on ? fe_config_find(config, sweep->options->on, error) : 0;

	sweep->engine.seed_chip = (size_t)FE_MAX(chip, 0);
	return FE_MIN(chip, 0);
}

static int run_engine(struct sweep *sweep, struct flashemu_error *error)
{
	struct fe_sweep *engine = &sweep->engine;
	int status = engine->seeds ? prepare_seeds(sweep, error) : 0;

	if (!status)
		status = fe_sweep_open(engine, error);
	if (!status && !engine->seeds)
		status = recording_get(sweep, error);
	boots_finish(sweep);
	if (!status && sweep->uboot && !engine->seeds)
		status = loader_learn(sweep, error);
	if (!status)
		status = fe_sweep_try(engine, error);
	else
		engine->no_verdict = fe_label("%s", error->message);
	if (!status && sweep->uboot)
		loader_judge(sweep);
	meter_clear(&sweep->meter);
	return status;
}

/* For free(); NULL without memory. */
static char *make_reproducer(const struct sweep *sweep)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		return NULL;
	fputs(sweep->options->invocation, out);
	fputs(*sweep->record_path ? " --replay " : sweep->options->invocation_of_work, out);
	if (*sweep->record_path)
		fe_print_shell(out, sweep->record_path);
	fputs(sweep->options->invocation_of_check, out);
	fclose(out);
	return text;
}

static int write_junit(FILE *out, struct sweep *sweep, struct flashemu_error *error)
{
	(void)error;
	fe_write_junit(out, &sweep->engine);
	return 0;
}

static int write_json(FILE *out, struct sweep *sweep, struct flashemu_error *error)
{
	(void)error;
	fe_write_json(out, &sweep->engine);
	return 0;
}

/*
 * After an error of the host, the reports still say what was found, and that there is no verdict.
 */
static int report(struct sweep *sweep, int status, struct report *reports,
		  struct flashemu_error *error)
{
	struct flashemu_error later;
	struct flashemu_error *first = status ? &later : error;
	bool failed = recording_rescue(sweep, first);
	char *reproducer = make_reproducer(sweep);

	sweep->engine.reproducer = reproducer;
	for (struct report *each = reports; each < reports + REPORTS; each++) {
		if (each->open)
			failed |= file_fill(&each->file, each->write, sweep, first) != 0;
		each->open = false;
	}
	if (!status || sweep->engine.windows.count)
		fe_write_summary(stdout, &sweep->engine);
	if (fflush(stdout) || ferror(stdout))
		failed |= host_fail(first, "cannot write the result") != 0;
	free(reproducer);
	return status || failed ? error->status : (int)fe_sweep_verdict(&sweep->engine);
}

/* A sweep may take hours, so its files are tried first. */
static int open_files(const struct sweep_options *options, struct report *reports,
		      struct flashemu_error *error)
{
	const char *keep = options->choice.keep;

	if (keep && folder_make(keep, error))
		return error->status;
	if (keep && access(path_of("%s/", keep).text, W_OK | X_OK))
		return host_fail(error, "cannot write in %s", keep);
	for (struct report *each = reports; each < reports + REPORTS; each++) {
		if (each->path && whole_file_open(&each->file, each->path, error))
			return error->status;
		each->open = each->path;
	}
	return 0;
}

int sweep_run(const struct sweep_options *options, struct flashemu_config *config,
	      struct flashemu_error *error)
{
	struct sweep sweep = { .options = options,
			       .engine = { .options = options->choice,
					   .config = config,
					   .has_setup = options->setup,
					   .processes = options->choice.jobs,
					   .seeds = options->seeds } };
	struct report reports[REPORTS] = {
		{ .path = options->junit, .write = write_junit },
		{ .path = options->html, .write = write_html },
		{ .path = options->json, .write = write_json },
	};
	int status = open_files(options, reports, error);

	sweep.engine.host = boots_host(&sweep);
	signal(SIGCHLD, SIG_DFL); /* if ignored, the death of a worker would go unseen */
	if (!status && options->boot)
		status = loader_open(&sweep, error);
	if (!status)
		status = runner_prepare(&options->runner, error);
	if (!status)
		status = interrupt_catch(error);
	if (!status)
		status = host_files_open(error);
	if (!status) {
		status = run_engine(&sweep, error);
		host_files_close();
		if (status != FLASHEMU_ERR_INVALID || sweep.engine.table.spans.count)
			status = report(&sweep, status, reports, error);
	}
	for (struct report *each = reports; each < reports + REPORTS; each++)
		if (each->open)
			whole_file_discard(&each->file);
	fe_sweep_close(&sweep.engine);
	uboot_close(sweep.uboot);
	if (status >= 0)
		interrupt_pass_on();
	return status;
}
