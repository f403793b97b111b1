#include "commands/sweep/command.h"
#include "commands/sweep/interrupt.h"
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>

static const char *const names[] = { "setup", "work", "check" };

static int run_shell(const struct sweep_call *call, struct board *board, int in, int out,
		     struct command_result *result, struct flashemu_error *error)
{
	const struct sweep_options *options = call->options;
	const char *const commands[] = { options->setup, options->work, options->check };
	const char *const argv[] = { "/bin/sh", "-c", commands[result->command], "sh", NULL };
	char scratch[PATH_MAX + 32], seed[48], point[64];
	const char *const environment[] = { scratch, seed, point, NULL };
	const struct run_request request = {
		.board = board,
		.scratch = call->scratch->folder,
		.argv = argv,
		.environment = environment,
		.streams = { in, out, out },
		.messages = out,
		.trace = -1,
		.timeout = call->timeout,
		.cancel = interrupt_fd(),
		.batch = true,
		.find_job = options->find_job,
	};

	snprintf(scratch, sizeof(scratch), "FLASHEMU_SCRATCH=%s", call->scratch->folder);
	snprintf(seed, sizeof(seed), "FLASHEMU_SEED=%" PRIu64, board->chips[0]->spec->seed);
	snprintf(point, sizeof(point), "FLASHEMU_POINT=%s", call->point ? call->point : "");
	return runner_run(call->runner, &request, &result->run, error);
}

static int run_on_board(const struct sweep_call *call, enum sweep_command command,
			struct board *board, struct command_result *result,
			struct flashemu_error *error)
{
	const double start = monotonic_seconds();
	struct capture capture;

	*result = (struct command_result){ .command = command, .timeout = call->timeout };

	const int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
	if (nothing < 0)
		return host_fail(error, "cannot open /dev/null");

	int status = capture_start(&capture, error);
	if (!status) {
		status = run_shell(call, board, nothing, capture.fd, result, error);
		capture_stop(&capture, &result->output);
	}
	close(nothing);
	result->seconds = monotonic_seconds() - start;

	/* Ctrl-C also reaches the helpers that mount the board, so trust no failure after it. */
	if (interrupted() && (status || !command_passed(result))) {
		result->run.ending = RUN_ENDED_BY_CANCEL;
		return 0;
	}
	/* A host error, such as a full disk, gave the command EIO. That is not its fault. */
	if (!status && board->host_error.status) {
		*error = board->host_error;
		status = error->status;
	}
	return status;
}

static struct board *power_on(const struct fe_worker_board *chips, struct flashemu_error *error)
{
	struct flashemu_chip *opened[FE_MAX_CHIPS];

	if (fe_worker_board_power_on(chips, opened, error))
		return NULL;
	return board_adopt(opened, chips->count, error);
}

int run_setup(const struct sweep_call *call, const struct fe_worker_board *chips,
	      struct command_result *result, struct flashemu_error *error)
{
	struct board *board = power_on(chips, error);

	if (!board)
		return error->status;

	const int status = run_on_board(call, SWEEP_SETUP, board, result, error);
	board_close(board);
	return status;
}

int run_work(const struct sweep_call *call, const struct fe_worker_board *chips,
	     struct fe_record *record, struct command_result *result, struct flashemu_error *error)
{
	struct board *board = power_on(chips, error);

	if (!board)
		return error->status;
	if (record)
		fe_record_start(record, chips, board->chips);

	const int status = run_on_board(call, SWEEP_WORK, board, result, error);
	fe_worker_board_settle(chips, board->chips);
	if (record && !status && command_passed(result))
		board_report_idle_rules(board, STDERR_FILENO, " during the work");
	board_close(board);
	return record && !status ? fe_record_stop(record, chips, error) : status;
}

int run_check(const struct sweep_call *call, struct fe_check *check, struct command_result *result,
	      struct flashemu_error *error)
{
	struct board *board = power_on(check->board, error);

	if (!board)
		return error->status;

	board_lock(board);
	int status = board_start_mtd(board, error);
	board_unlock(board);
	if (!status)
		status = fe_check_begin(check, board->chips, error);
	if (!status) {
		status = run_on_board(call, SWEEP_CHECK, board, result, error);
		check->cut_short = result->run.ending == RUN_ENDED_BY_TIMEOUT ||
				   result->run.ending == RUN_ENDED_BY_CRASH;
		fe_check_end(check, board->chips);
	}
	board_close(board);
	return status;
}

bool command_passed(const struct command_result *result)
{
	return result->run.ending == RUN_ENDED_BY_ITSELF && !result->run.status;
}

bool command_failed(const struct command_result *result)
{
	return result->run.ending != RUN_ENDED_BY_CANCEL && !command_passed(result);
}

struct fe_label command_describe(const struct command_result *result)
{
	const struct run_result *run = &result->run;
	const char *name = names[result->command];

	if (run->ending == RUN_ENDED_BY_TIMEOUT)
		return fe_label("the %s timed out after %s", name,
				fe_round_duration(result->timeout).text);
	if (run->ending == RUN_ENDED_BY_POWER_CUT)
		return fe_label("the %s lost power to a fault rule or a verb", name);
	if (run->ending == RUN_ENDED_BY_CRASH)
		return fe_label("the guest's kernel crashed during the %s", name);
	if (run->signal)
		return fe_label("the %s died of signal %d (%s)", name, run->signal,
				strsignal(run->signal));
	return fe_label("the %s exited with status %d", name, run->status);
}
