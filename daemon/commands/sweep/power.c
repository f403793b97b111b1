/* The power sweep: record the work once, then run the check after each cut. */
#include "commands/sweep/files.h"
#include "commands/sweep/recording.h"
#include <math.h>
#include <string.h>

/*
 * By default a check times out after HANG_FACTOR times its duration on the uncut result, rounded up
 * to a multiple of HANG_SECONDS. It gets longer if there are more jobs than CPUs.
 */
#define HANG_FACTOR  10
#define HANG_SECONDS 10

/* A sweep that will take longer than this prints an estimate at the start. */
#define LONG_SECONDS 300

/* ---- Trying a cut ---- */

static int check_point(struct fe_check *check, void *context, struct flashemu_error *error)
{
	struct worker *worker = context;
	const struct sweep *sweep = worker->sweep;
	const struct fe_label name = fe_point_name(check->point);
	struct scratch scratch;
	const struct sweep_call call = { sweep->options, worker->runner, sweep->timeout, name.text,
					 &scratch };
	int status = scratch_make(&scratch, error);

	if (status)
		return status;
	status = run_check(&call, check, &worker->latest, error);
	scratch_remove(&scratch);
	if (status || check->point.first == FE_NO_CUT)
		return status;
	return results_note(&sweep->shared, &worker->latest, &check->result, error);
}

static int keep_point(const struct fe_worker_board *board, struct fe_point point, void *context,
		      struct flashemu_error *error)
{
	const struct worker *worker = context;
	struct fe_label name = fe_label("point-%s", fe_point_name(point).text);

	for (char *colon; (colon = strchr(name.text, ':'));)
		*colon = '-';
	return keep_images(board, worker->sweep->options->keep, name.text, error);
}

static int store_recoveries(const struct fe_recovery *recoveries, size_t count, uint64_t *first,
			    void *context, struct flashemu_error *error)
{
	const struct worker *worker = context;

	return results_store_recoveries(&worker->sweep->shared, recoveries, count, first, error);
}

static int run(struct worker *worker, uint64_t cut, struct fe_result *result,
	       struct flashemu_error *error)
{
	const struct sweep *sweep = worker->sweep;

	if (!worker->trials) {
		worker->hooks = (struct fe_trial_hooks){
			.check = check_point,
			.keep = sweep->options->keep ? keep_point : NULL,
			.store = store_recoveries,
			.context = worker,
			.scans = true,
		};
		worker->trials = fe_trials_new(&sweep->board, &sweep->record, &sweep->choice,
					       &worker->hooks, error);
	}
	return worker->trials ? fe_trials_run(worker->trials, cut, result, error) : error->status;
}

/* ---- Before the first cut ---- */

static int choose(struct fe_choice *choice, const struct sweep_options *options,
		  struct flashemu_error *error)
{
	*choice = (struct fe_choice){ .sample = options->points,
				      .only = { FE_NO_CUT, FE_NO_CUT },
				      .every_page = options->every_page,
				      .prune = options->prune };
	if (options->point && fe_point_parse(options->point, "--point", &choice->only, error))
		return error->status;
	choice->twice = options->depth == 2 || choice->only.second != FE_NO_CUT;
	return 0;
}

/* The work runs on a copy, so `sweep->board` stays as the setup has left it. */
static int set_up_and_work(struct sweep *sweep, struct runner *runner,
			   struct command_result *result, struct flashemu_error *error)
{
	struct fe_worker_board copy = { 0 };
	struct scratch scratch;
	const struct sweep_call call = { sweep->options, runner, .scratch = &scratch };
	int status = scratch_make(&scratch, error);

	if (status)
		return status;
	if (sweep->options->setup)
		status = run_setup(&call, &sweep->board, result, error);
	if (!status && command_passed(result))
		status = fe_worker_board_copy(&copy, &sweep->board, error);
	if (!status && command_passed(result))
		status = run_work(&call, &copy, &sweep->record, result, error);
	fe_worker_board_close(&copy);
	scratch_remove(&scratch);
	return status;
}

static int check_uncut(const struct sweep *sweep, struct runner *runner,
		       struct command_result *result, struct flashemu_error *error)
{
	struct worker worker = { .sweep = sweep, .runner = runner };
	struct fe_result unused;
	const int status = run(&worker, FE_NO_CUT, &unused, error);

	fe_trials_free(worker.trials);
	*result = worker.latest;
	return status;
}

/* Gets a record, from a file or by running the work, and runs the check on the uncut result. */
static int run_uncut(struct sweep *sweep, struct runner *runner, struct command_result *result,
		     struct flashemu_error *error)
{
	int status = recording_load(sweep, error);

	if (!status && !sweep->loaded)
		status = set_up_and_work(sweep, runner, result, error);
	if (!status && command_passed(result))
		status = check_uncut(sweep, runner, result, error);
	if (status || !command_passed(result) || !sweep->record.count || sweep->loaded)
		return status;

	/* Another shard may have saved its record first, which is then the one to check. */
	status = recording_save(sweep, error);
	return !status && sweep->loaded ? check_uncut(sweep, runner, result, error) : status;
}

/* Rounds up to tens of seconds, so that two sweeps with a quick check print the same timeout. */
static double check_timeout(const struct sweep_options *options, double usual_seconds)
{
	const double crowding = FE_MAX((double)options->jobs / sweep_cores(), 1);
	const double tens = ceil(usual_seconds * HANG_FACTOR * crowding / HANG_SECONDS);

	return HANG_SECONDS * FE_MAX(tens, 1);
}

static void say_estimate(const struct sweep *sweep, const struct command_result *uncut)
{
	const struct sweep_options *options = sweep->options;
	const uint64_t points = DIV_ROUND_UP(sweep->trials.count, options->shards);
	/* The first command on a runner also waits for its start, which the points do not. */
	const double each = sweep->loaded ? uncut->run.seconds : uncut->seconds;
	const double seconds = each * (double)points / (double)FE_MIN(options->jobs, sweep_cores());

	if (options->prune || seconds <= LONG_SECONDS || points < 2)
		return;
	say("%llu points at %s a check will take %s %s; --prune skips the checks that cannot "
	    "differ, and --points N tries a sample",
	    (unsigned long long)points, fe_round_duration(each).text,
	    sweep->choice.twice ? "at least" : "about", fe_round_duration(seconds).text);
}

static int list_points(struct sweep *sweep, const struct command_result *uncut,
		       struct flashemu_error *error)
{
	if (sweep->options->timeout <= 0)
		sweep->timeout = check_timeout(sweep->options, uncut->run.seconds);
	if (fe_cuts_choose(&sweep->trials, &sweep->record, &sweep->choice, false,
			   sweep->board.specs[0]->seed, error))
		return error->status;
	say_estimate(sweep, uncut);
	return 0;
}

static int prepare(struct sweep *sweep, struct runner *runner, struct flashemu_error *error)
{
	const struct sweep_options *options = sweep->options;
	struct command_result *last = &sweep->obstacle_command;

	sweep->timeout = options->timeout > 0 ? options->timeout : FIRST_CHECK_SECONDS;
	if (choose(&sweep->choice, options, error) ||
	    fe_worker_board_open(&sweep->board, sweep->config, temporary_folder(), error) ||
	    run_uncut(sweep, runner, last, error))
		return error->status;

	if (command_failed(last)) {
		sweep->obstacle =
			fe_label("%s%s, so no cut was tried", command_describe(last).text,
				 last->command == SWEEP_CHECK ? " on the uncut result" : "");
	} else if (command_passed(last) && !sweep->record.count) {
		sweep->obstacle = fe_label("the work made no program or erase, so there is nothing "
					   "to cut; does it write to /dev/mtdN?");
		last->output.total = 0;
	} else if (command_passed(last)) {
		return list_points(sweep, last, error);
	}
	return 0;
}

static struct fe_label options_for(struct fe_point point)
{
	return fe_label("--point %s", fe_point_name(point).text);
}

const struct sweep_kind power_sweep = {
	.noun = "point",
	.prepare = prepare,
	.run = run,
	.name = fe_point_name,
	.options = options_for,
};
