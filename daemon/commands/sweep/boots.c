#include "commands/sweep/boots.h"
#include "board/watch.h"
#include "commands/sweep/interrupt.h"
#include "commands/sweep/loader.h"

static void drop_scratch(struct sweep *sweep)
{
	if (sweep->has_scratch)
		scratch_remove(&sweep->scratch);
	sweep->has_scratch = false;
}

void boots_finish(struct sweep *sweep)
{
	runner_close(sweep->runner);
	sweep->runner = NULL;
	drop_scratch(sweep);
}

static int get_ready(struct sweep *sweep, const struct fe_boot *boot, struct flashemu_error *error)
{
	if (boot->role == FE_CHECK && !sweep->options->check)
		return 0;
	if (!sweep->runner)
		sweep->runner = runner_open(&sweep->options->runner, error);
	if (!sweep->runner)
		return error->status;
	if (boot->same_board)
		return 0;
	drop_scratch(sweep);
	sweep->has_scratch = !scratch_make(&sweep->scratch, error);
	return sweep->has_scratch ? 0 : error->status;
}

static enum fe_ending ending_of(const struct command_result *result)
{
	if (!command_failed(result))
		return command_passed(result) ? FE_PASSED : FE_STOPPED;
	if (result->run.ending == RUN_ENDED_BY_TIMEOUT)
		return FE_TIMED_OUT;
	return result->run.ending == RUN_ENDED_BY_CRASH ? FE_CRASHED : FE_FAILED;
}

static int note_result(struct fe_boot *boot, const struct command_result *command,
		       struct flashemu_error *error)
{
	struct fe_boot_result *result = &boot->result;

	result->ending = ending_of(command);
	result->code = command->run.status;
	result->seconds += command->run.seconds;
	snprintf(result->cause, sizeof(result->cause), "%.190s", command_describe(command).text);
	boot->output = fe_output_text(&command->output);
	if (!boot->output)
		return fe_no_memory(error);
	fe_last_line(boot->output, result->line, sizeof(result->line));
	return 0;
}

static int run_command(struct sweep *sweep, struct fe_boot *boot, struct board *board,
		       const struct boot_result *booted, struct flashemu_error *error)
{
	static const enum sweep_command commands[] = { SWEEP_SETUP, SWEEP_WORK, SWEEP_CHECK };
	const struct fe_label name = fe_boot_name(boot);
	const struct sweep_call call = { sweep->options, sweep->runner,	  boot->timeout,
					 name.text,	 &sweep->scratch, booted };
	struct command_result result;
	const int status = command_run(&call, commands[boot->role], board, &result, error);

	return status ? status : note_result(boot, &result, error);
}

/* The output of a work that passes is not shown, so its misuse is told apart from that. */
static int run_work(struct sweep *sweep, struct fe_boot *boot, struct board *board,
		    struct flashemu_error *error)
{
	struct watch watch = { .messages = -1, .supervisor = -1 };

	board_lock(board);
	int status = watch_start(&watch, board, -1, error);
	board_unlock(board);
	if (status)
		return status;
	status = run_command(sweep, boot, board, NULL, error);
	board_lock(board);
	(void)watch_stop(&watch, board, NULL);
	board_unlock(board);
	if (boot->result.ending == FE_PASSED && watch.misuses && !sweep->told_misuse) {
		watch_report_misuse(&watch, STDERR_FILENO);
		sweep->told_misuse = true;
	}
	return status;
}

/* With --boot, the check runs only if U-Boot has found a kernel, and on what U-Boot has left. */
static int run_check(struct sweep *sweep, struct fe_boot *boot, struct board *board,
		     struct flashemu_error *error)
{
	if (!sweep->uboot)
		return run_command(sweep, boot, board, NULL, error);
	/* U-Boot could trip over the damage that is meant for the check, or repair it. */
	if (!(boot->past_loader && boot->risky) &&
	    loader_run(sweep, boot, board, &sweep->booted, error))
		return error->status;
	if (sweep->booted.verdict != BOOT_PASSED || !sweep->options->check)
		return 0;
	if (boot->past_loader && fe_boot_forget_reads(boot, board->chips, error))
		return error->status;
	free(boot->output);
	boot->output = NULL;
	*boot->result.line = '\0';

	const int status = run_command(sweep, boot, board, &sweep->booted, error);
	const size_t length = strlen(boot->result.cause);

	snprintf(boot->result.cause + length, sizeof(boot->result.cause) - length,
		 " after U-Boot %.150s", sweep->booted.summary);
	return status;
}

static int run_role(struct sweep *sweep, struct fe_boot *boot, struct board *board,
		    struct flashemu_error *error)
{
	if (boot->role == FE_SETUP)
		return run_command(sweep, boot, board, NULL, error);
	return (boot->role == FE_WORK ? run_work : run_check)(sweep, boot, board, error);
}

static int run_boot(struct fe_boot *boot, void *context, struct flashemu_error *error)
{
	struct sweep *sweep = context;
	struct flashemu_chip *chips[FE_MAX_CHIPS];

	if (get_ready(sweep, boot, error) || fe_worker_board_power_on(boot->board, chips, error))
		return error->status;

	struct board *board = board_adopt(chips, boot->board->count, error);

	if (!board)
		return error->status;
	board_lock(board);
	int status = board_start_mtd(board, error);
	board_unlock(board);
	if (!status)
		status = fe_boot_begin(boot, board->chips, error);
	if (!status) {
		status = run_role(sweep, boot, board, error);
		fe_boot_end(boot, board->chips);
	}
	board_close(board);
	return status;
}

static void enter_worker(void *context)
{
	(void)context;
	interrupt_follow_parent();
}

static void leave_worker(void *context)
{
	boots_finish(context);
}

static bool is_stopped(void *context)
{
	(void)context;
	return interrupted();
}

static void stop(void *context)
{
	(void)context;
	interrupt_workers();
}

static void show_progress(struct fe_sweep *engine, const struct fe_row *failure, void *context)
{
	meter_show(&((struct sweep *)context)->meter, engine, failure);
}

struct fe_host boots_host(struct sweep *sweep)
{
	return (struct fe_host){ .boot = run_boot,
				 .enter_worker = enter_worker,
				 .leave_worker = leave_worker,
				 .is_stopped = is_stopped,
				 .stop = stop,
				 .progress = show_progress,
				 .context = sweep,
				 .folder = temporary_folder(),
				 .has_mtd = true,
				 .has_commands = true,
				 .has_timeouts = true,
				 .has_loader = sweep->options->boot && sweep->options->check,
				 .dashes = "--" };
}
