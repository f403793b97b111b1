/* The production sweep: the setup, the work and the check on one new board for each seed. */
#include "commands/sweep/files.h"
#include "internal/config.h"
#include <inttypes.h>
#include <stdlib.h>

static struct fe_label name(struct fe_point point)
{
	return fe_label("%" PRIu64, point.first);
}

static void forget_images(struct flashemu_config *config)
{
	for (size_t i = 0; i < config->count; i++) {
		char *image = config->chips[i]->image;

		if (!access(image, F_OK) || errno != ENOENT)
			say("--seeds makes new chips, without the data in %s", image);
		image[0] = '\0';
	}
}

static int list_seeds(struct fe_cuts *seeds, uint64_t first, uint64_t count,
		      struct flashemu_error *error)
{
	if (first > UINT64_MAX - (count - 1))
		return fe_invalid(error, "there are no %" PRIu64 " seeds from %" PRIu64 " on",
				  count, first);
	seeds->list = calloc((size_t)count, sizeof(*seeds->list));
	if (!seeds->list)
		return fe_no_memory(error);
	for (; seeds->count < count; seeds->count++)
		seeds->list[seeds->count] = first + seeds->count;
	seeds->total = count;
	return 0;
}

static int prepare(struct sweep *sweep, struct runner *runner, struct flashemu_error *error)
{
	const struct sweep_options *options = sweep->options;
	bool varied = false;

	(void)runner;
	forget_images(sweep->config);
	if (fe_worker_board_open(&sweep->board, sweep->config, temporary_folder(), error))
		return error->status;
	for (size_t i = 0; i < sweep->board.count; i++)
		varied |= sweep->board.specs[i]->bad_blocks.random != 0;
	if (!varied && options->seeds > 1)
		say("every chip will have the same factory bad blocks; to vary them on NAND, add "
		    "--bad-blocks random:N");

	/* With --on, --seed is that chip's alone, also in a command that reproduces a failure. */
	const int chip = options->on ? fe_config_find(sweep->config, options->on, error) : 0;
	if (chip < 0)
		return chip;
	sweep->timeout = options->timeout > 0 ? options->timeout : FIRST_CHECK_SECONDS;
	return list_seeds(&sweep->trials, sweep->board.specs[chip]->seed, options->seeds, error);
}

/* Stops at the first command that does not pass, and leaves its result in `worker->latest`. */
static int run_commands(struct worker *worker, struct fe_check *check, struct flashemu_error *error)
{
	const struct sweep_options *options = worker->sweep->options;
	struct command_result *latest = &worker->latest;
	struct scratch scratch;
	struct sweep_call call = { options, worker->runner, options->timeout, NULL, &scratch };
	int status = scratch_make(&scratch, error);

	if (status)
		return status;
	*latest = (struct command_result){ 0 };
	if (options->setup)
		status = run_setup(&call, check->board, latest, error);
	if (!status && command_passed(latest))
		status = run_work(&call, check->board, NULL, latest, error);
	call.timeout = worker->sweep->timeout;
	if (!status && command_passed(latest))
		status = run_check(&call, check, latest, error);
	scratch_remove(&scratch);
	return status;
}

static int run(struct worker *worker, uint64_t seed, struct fe_result *result,
	       struct flashemu_error *error)
{
	const struct sweep *sweep = worker->sweep;
	const struct fe_label number = name((struct fe_point){ .first = seed });
	const double start = monotonic_seconds();
	struct fe_worker_board board = { 0 };
	struct fe_check check = { .board = &board };
	int status = flashemu_config_set(sweep->config, NULL, "seed", number.text, error);

	if (!status)
		status = fe_worker_board_open(&board, sweep->config, temporary_folder(), error);
	if (!status)
		status = run_commands(worker, &check, error);
	if (!status)
		status = results_note(&sweep->shared, &worker->latest, &check.result, error);
	if (!status && sweep->options->keep && check.result.state == FE_FAILED)
		status = keep_images(&board, sweep->options->keep,
				     fe_label("seed-%s", number.text).text, error);
	fe_worker_board_close(&board);
	*result = check.result;
	result->seconds = (float)(monotonic_seconds() - start);
	return status;
}

static struct fe_label options_for(struct fe_point point)
{
	return fe_label("--seed %" PRIu64 " --seeds 1", point.first);
}

const struct sweep_kind production_sweep = {
	.noun = "seed",
	.prepare = prepare,
	.run = run,
	.name = name,
	.options = options_for,
};
