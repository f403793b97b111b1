/* A sweep from start to end: the setup, the work, the points and the controls. */
#include "sweep/driver/driver.h"

#include <inttypes.h>
#include <math.h>

/*
 * The uncut check gets FIRST_SECONDS. A point gets HANG_FACTOR times as long as that took, rounded
 * up to a multiple of HANG_SECONDS, so that two sweeps with a quick check print the same limit.
 */
#define FIRST_SECONDS 60
#define HANG_FACTOR   10
#define HANG_SECONDS  10

static struct fe_label option(const struct fe_sweep *sweep, const char *name)
{
	return fe_label(*sweep->host.dashes ? "--%s" : "`%s`", name);
}

static int check_options(struct fe_sweep *sweep, struct flashemu_error *error)
{
	const struct flashemu_sweep_options *options = &sweep->options;

	if (options->depth > 2)
		return fe_invalid(error, "a sweep's `depth` is 1 or 2, not %u", options->depth);
	if (options->shard > options->shards || (options->shards && !options->shard))
		return fe_invalid(error, "a sweep's `shard` counts from 1 to `shards`");
	if (options->point && (options->points || options->shards || options->budget > 0 ||
			       (options->only && *options->only)))
		return fe_invalid(error, "a sweep's `point` does not go with `points`, `shards`, "
					 "`budget` or `only`");
	if (!(options->budget >= 0) || !(options->timeout >= 0))
		return fe_invalid(error, "a sweep's `budget` and `timeout` cannot be negative");
	if (sweep->processes > FE_MAX_WORKERS)
		return fe_invalid(error, "a sweep takes at most %d `jobs`", FE_MAX_WORKERS);
	if (options->point && fe_point_parse(options->point, option(sweep, "point").text,
					     &sweep->setting.only, error))
		return error->status;
	if (fe_selectors_parse(&sweep->only, options->only, option(sweep, "only").text, error))
		return error->status;
	for (size_t i = 0; i < sweep->only.count; i++)
		if (sweep->only.list[i].kind == FE_SELECT_SAYS)
			return fe_invalid(
				error,
				"%s cannot take says=TEXT, which is known only after the check",
				option(sweep, "only").text);
	return fe_selectors_parse(&sweep->accept, options->accept, option(sweep, "accept").text,
				  error);
}

int fe_sweep_open(struct fe_sweep *sweep, struct flashemu_error *error)
{
	const struct flashemu_sweep_options *options = &sweep->options;

	sweep->setting = (struct fe_setting){ .host = &sweep->host,
					      .config = sweep->config,
					      .board = &sweep->board,
					      .record = &sweep->record,
					      .plan = &sweep->plan,
					      .texts = &sweep->texts,
					      .only = fe_point_at(FE_NO_CUT),
					      .depth = options->depth,
					      .has_setup = sweep->has_setup,
					      .keep = options->keep };
	sweep->round =
		(struct fe_round){ .retries = options->timeout <= 0,
				   .deadline = options->budget > 0 ? fe_now() + options->budget : 0,
				   .second_cuts = options->points,
				   .prune = options->prune };
	if (sweep->host.has_timeouts)
		sweep->round.timeout = options->timeout > 0 ? options->timeout : FIRST_SECONDS;
	if (check_options(sweep, error) ||
	    fe_worker_board_open(&sweep->board, sweep->config, sweep->host.folder, error))
		return error->status;
	sweep->setting.first_seed = sweep->board.specs[sweep->seed_chip]->seed;
	if (sweep->seeds && sweep->setting.first_seed > UINT64_MAX - (sweep->seeds - 1))
		return fe_invalid(error, "there are no %" PRIu64 " seeds from %" PRIu64 " on",
				  sweep->seeds, sweep->setting.first_seed);
	return 0;
}

/* ---- The setup and the work ---- */

static bool is_settled(const struct fe_sweep *sweep)
{
	return *sweep->no_verdict.text || sweep->stopped;
}

static int run_uncut(struct fe_sweep *sweep, enum fe_role_in_sweep role,
		     const struct fe_worker_board *board, struct flashemu_error *error)
{
	struct fe_boot boot = { .role = role,
				.board = board,
				.point = fe_point_at(FE_NO_CUT),
				.name = "",
				.same_board = role == FE_WORK && sweep->has_setup,
				.host = &sweep->host,
				.record = role == FE_WORK ? &sweep->record : NULL,
				.fired = &sweep->fired };
	const int status = fe_boot_run(&boot, error);

	sweep->misuses = boot.result.misuses;
	sweep->stopped = !status && boot.result.ending == FE_STOPPED;
	if (!status && !sweep->stopped && boot.result.ending != FE_PASSED) {
		sweep->no_verdict = fe_label("%s, so no cut was tried", boot.result.cause);
		sweep->no_verdict_output = fe_texts_add(&sweep->texts, boot.output);
	} else if (!status && !sweep->stopped && role == FE_WORK && *boot.result.idle_rule) {
		sweep->no_verdict =
			fe_label("the work added the fault rule '%s', which never fired",
				 boot.result.idle_rule);
	}
	free(boot.output);
	return status;
}

/* The work runs on a copy, so `sweep->board` stays as the setup has left it. */
int fe_sweep_record(struct fe_sweep *sweep, struct flashemu_error *error)
{
	struct fe_worker_board copy = { 0 };
	int status = sweep->has_setup ? run_uncut(sweep, FE_SETUP, &sweep->board, error) : 0;

	sweep->misuses = 0;
	if (status || is_settled(sweep))
		return status;
	status = fe_worker_board_copy(&copy, &sweep->board, error);
	if (!status)
		status = run_uncut(sweep, FE_WORK, &copy, error);
	fe_worker_board_close(&copy);
	return status;
}

/* ---- The points ---- */

static int make_plan(struct fe_sweep *sweep, struct flashemu_error *error)
{
	sweep->plan.board = &sweep->board;
	sweep->plan.labels = &sweep->labels;
	sweep->plan.texts = &sweep->texts;
	sweep->plan.only = &sweep->only;
	sweep->plan.single = sweep->setting.only.first;
	sweep->plan.every_page = sweep->options.every_page;
	if (fe_labels_make(&sweep->labels, &sweep->record, &sweep->board, &sweep->texts, error))
		return error->status;
	if (sweep->replayed)
		sweep->misuses = sweep->labels.misuses;
	return sweep->labels.ops.count ? fe_plan_make(&sweep->plan, "work", error) : 0;
}

static void check_plan(struct fe_sweep *sweep)
{
	if (!sweep->labels.ops.count && sweep->labels.writes_otp)
		sweep->no_verdict =
			fe_label("the work wrote only to OTP, which a sweep does not cut");
	else if (!sweep->labels.ops.count)
		sweep->no_verdict =
			fe_label("the work made no program or erase, so there is nothing to cut%s",
				 sweep->host.has_mtd ? "; does it write to /dev/mtdN?" : "");
	for (size_t i = 0; !is_settled(sweep) && i < sweep->only.count; i++)
		if (!sweep->only.list[i].matched)
			sweep->no_verdict =
				fe_label("%s %s matches no operation of the work",
					 option(sweep, "only").text, sweep->only.list[i].text);
}

static int run_one(struct fe_sweep *sweep, enum fe_job_kind kind, const char *activity,
		   struct flashemu_error *error)
{
	fe_add_job(sweep, (struct fe_job){ .kind = kind, .count = 1 });
	return fe_run_round(sweep, activity, error);
}

static int try_power_cuts(struct fe_sweep *sweep, struct flashemu_error *error)
{
	if (make_plan(sweep, error) || fe_start_workers(sweep, error) ||
	    run_one(sweep, FE_JOB_UNCUT, NULL, error))
		return error->status;
	if (sweep->uncut.failed) {
		sweep->no_verdict = fe_label("%s on the uncut result, so no cut was tried",
					     fe_text_at(&sweep->texts, sweep->uncut.cause));
		sweep->no_verdict_output = sweep->uncut.output;
	} else {
		check_plan(sweep);
	}
	if (is_settled(sweep))
		return 0;
	if (sweep->host.has_timeouts && sweep->round.retries)
		sweep->round.timeout =
			HANG_SECONDS *
			FE_MAX(ceil((double)sweep->uncut.seconds * HANG_FACTOR / HANG_SECONDS), 1);
	if (fe_try_cuts(sweep, error))
		return error->status;
	return sweep->failures || !sweep->table.spans.count
		       ? 0
		       : run_one(sweep, FE_JOB_CONTROL, NULL, error);
}

/* The first seed shows whether the others could differ from it. */
static int try_seeds(struct fe_sweep *sweep, struct flashemu_error *error)
{
	const uint64_t shards = FE_MAX(sweep->options.shards, 1),
		       shard = FE_MAX(sweep->options.shard, 1);
	const uint64_t first = DIV_ROUND_UP(sweep->seeds * (shard - 1), shards),
		       end = DIV_ROUND_UP(sweep->seeds * shard, shards);

	sweep->wanted = end - first;
	if (fe_start_workers(sweep, error))
		return error->status;
	fe_add_untried(sweep, first, FE_MIN(first + 1, end), FE_JOB_CONTROLS);
	if (fe_run_round(sweep, "seeds", error))
		return error->status;
	if (sweep->seeds > 1 && sweep->table.spans.count && !sweep->varies && !sweep->failures) {
		sweep->no_verdict = fe_label(
			"all %" PRIu64
			" chips would be alike; on NAND, vary them with --bad-blocks random:N, and "
			"on any chip with a fault rule's `chance`, wear or age",
			sweep->seeds);
		return 0;
	}
	if (!fe_is_over(sweep))
		fe_add_untried(sweep, first, end, 0);
	return fe_run_round(sweep, "seeds", error);
}

/* ---- The verdict ---- */

static void check_rules(struct fe_sweep *sweep)
{
	for (size_t chip = 0; chip < sweep->board.count; chip++) {
		const struct fe_spec *spec = sweep->board.specs[chip];

		for (uint32_t i = 0; !is_settled(sweep) && i < spec->rule_count; i++)
			if (!(sweep->fired.words[chip][i / 64] >> i % 64 & 1))
				sweep->no_verdict =
					fe_label("the fault rule '%s' of chip '%s' never fired, so "
						 "that fault was not tried",
						 fe_rule_format(&spec->rules[i]).text, spec->name);
	}
}

static void judge(struct fe_sweep *sweep)
{
	static const char *const blind[] = {
		[FE_CONTROL_READS_NOTHING] =
			"the check read no page of the flash, so it cannot fail",
		[FE_CONTROL_BLIND] = "the check cannot fail: it still passes when what it reads is "
				     "damaged, so make it compare or verify the data",
		[FE_CONTROL_ERRATIC] = "the check passed on the uncut result and later failed on "
				       "it, so it depends on more than the flash",
		[FE_CONTROL_NOTICES] = NULL,
		[FE_CONTROL_LOADER_NOTICES] = NULL,
	};

	if (sweep->stopped && !*sweep->no_verdict.text)
		sweep->no_verdict = fe_label(
			"interrupted%s", sweep->table.spans.count ? "" : " before the first cut");
	if (!is_settled(sweep) && !sweep->failures && blind[sweep->control])
		sweep->no_verdict = fe_label("%s", blind[sweep->control]);
	/* A record that was loaded has the effects of the work's rules, but not which fired. */
	if (sweep->table.spans.count && !sweep->replayed)
		check_rules(sweep);
}

static int keep_ends(struct fe_sweep *sweep, struct flashemu_error *error)
{
	for (size_t i = 0; i < 2 * sweep->windows.count; i++) {
		const struct fe_window *window = &sweep->windows.list[i / 2];

		if (i % 2 == 0 || window->failed > 1)
			fe_add_job(sweep,
				   (struct fe_job){
					   .kind = FE_JOB_KEEP,
					   .first = i,
					   .count = 1,
					   .point = (i % 2 ? window->last : window->first).point });
	}
	return fe_run_round(sweep, "images", error);
}

int fe_sweep_try(struct fe_sweep *sweep, struct flashemu_error *error)
{
	int status =
		is_settled(sweep) ? 0 : (sweep->seeds ? try_seeds : try_power_cuts)(sweep, error);

	if (!fe_find_windows(sweep) && !status)
		status = fe_no_memory(error);
	if (!status)
		judge(sweep);
	if (!status && sweep->options.keep && !sweep->seeds)
		status = keep_ends(sweep, error);
	fe_stop_workers(sweep);
	if (status)
		sweep->no_verdict = fe_label("%s", error->message);
	return status;
}

enum fe_verdict fe_sweep_verdict(const struct fe_sweep *sweep)
{
	if (sweep->windows.totals.failed || (sweep->options.strict && sweep->misuses))
		return FE_UNSAFE;
	return *sweep->no_verdict.text ? FE_NO_VERDICT : FE_SAFE;
}

int fe_sweep_keep(struct fe_sweep *sweep, struct fe_point point, const char *folder,
		  struct flashemu_error *error)
{
	struct fe_plan plan = { .board = &sweep->board,
				.labels = &sweep->labels,
				.single = point.first };
	int status = fe_plan_make(&plan, "work", error);

	fe_plan_free(&plan);
	sweep->setting.keep = folder;
	sweep->stopped = false;
	sweep->error.status = 0;
	if (!status)
		status = fe_start_workers(sweep, error);
	if (!status) {
		fe_add_job(sweep,
			   (struct fe_job){ .kind = FE_JOB_KEEP, .count = 1, .point = point });
		status = fe_run_round(sweep, NULL, error);
	}
	fe_stop_workers(sweep);
	return status;
}

void fe_sweep_close(struct fe_sweep *sweep)
{
	fe_worker_board_close(&sweep->board);
	fe_record_free(&sweep->record);
	fe_texts_free(&sweep->texts);
	fe_labels_free(&sweep->labels);
	fe_plan_free(&sweep->plan);
	fe_table_free(&sweep->table);
	free(sweep->only.list);
	free(sweep->accept.list);
	free(sweep->windows.list);
	free(sweep->kept.list);
	free(sweep->jobs.list);
	free(sweep->examined.list);
}
