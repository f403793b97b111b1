/* The processes that run the trials. */
#include "commands/sweep/interrupt.h"
#include "commands/sweep/state.h"
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#define TICK_MS	   200
#define CLEAR_LINE "\r\033[K"

unsigned int sweep_cores(void)
{
	cpu_set_t set;

	return sched_getaffinity(0, sizeof(set), &set) ? 1 : (unsigned int)CPU_COUNT(&set);
}

static void note_error(struct progress *progress, const struct flashemu_error *error)
{
	if (!atomic_exchange(&progress->broken, true))
		progress->error = *error;
}

/* ---- The progress line ---- */

struct meter {
	bool shown; /* only by the parent, and only on a terminal */
	double start, latest;
};

static void show_progress(const struct sweep *sweep, struct meter *meter)
{
	const double now = meter->shown ? monotonic_seconds() : 0;

	if (!meter->shown || now - meter->latest < TICK_MS / 2000.0)
		return;

	const uint64_t failed = sweep->shared.progress->failed, done = sweep->shared.progress->done;
	struct fe_label left = fe_label("?");

	if (done) {
		const double rest = (double)(sweep->trials.count - done) / (double)done;
		const uint64_t seconds = (uint64_t)((now - meter->start) * rest + 0.5);

		left = fe_label("%" PRIu64 ":%02" PRIu64, seconds / 60, seconds % 60);
	}
	dprintf(STDERR_FILENO, CLEAR_LINE "%" PRIu64 "/%zu %ss, %" PRIu64 " failed, %s left", done,
		sweep->trials.count, sweep->kind->noun, failed, left.text);
	meter->latest = now;
}

/* ---- One worker ---- */

static size_t count_jobs(const struct sweep *sweep)
{
	return (size_t)FE_MIN(sweep->options->jobs, sweep->trials.count);
}

/*
 * A worker normally takes the lowest trial that nobody has taken. With --prune, what it can infer
 * depends on which trials it gets, so they are assigned round-robin and every sweep runs the same
 * points. Each batch is as long as one operation's phases, since some phases need more runs than
 * others.
 */
static uint64_t next_trial(const struct sweep *sweep, size_t worker, uint64_t done)
{
	const size_t jobs = count_jobs(sweep);
	const uint64_t batch = sweep->trials.count >= jobs * FE_PHASES ? FE_PHASES : 1;

	if (!sweep->options->prune)
		return sweep->shared.progress->taken++;
	return (done / batch * jobs + worker) * batch + done % batch;
}

static void work(const struct sweep *sweep, struct runner *runner, size_t number,
		 struct meter *meter)
{
	struct progress *progress = sweep->shared.progress;
	struct worker worker = { .sweep = sweep, .runner = runner };

	for (uint64_t done = 0; !progress->broken && !interrupted(); done++) {
		const uint64_t index = next_trial(sweep, number, done);
		struct fe_result result = { 0 };
		struct flashemu_error error;

		if (index >= sweep->trials.count)
			break;
		show_progress(sweep, meter);
		if (sweep->kind->run(&worker, sweep->trials.list[index], &result, &error)) {
			note_error(progress, &error);
		} else if (result.state != FE_NOT_RUN) {
			progress->list[index] = result;
			progress->failed += result.state == FE_FAILED || result.failed_recoveries;
			progress->done++;
		}
	}
	fe_trials_free(worker.trials);
}

static _Noreturn void work_in_child(const struct sweep *sweep, size_t number)
{
	struct flashemu_error error;

	interrupt_follow_parent();

	struct runner *runner = runner_open(&sweep->options->runner, &error);
	if (runner)
		work(sweep, runner, number, &(struct meter){ .shown = false });
	else
		note_error(sweep->shared.progress, &error);
	runner_close(runner);
	_exit(0);
}

/* ---- All workers ---- */

/* Returns once every worker has closed its end of `alive`. */
static void watch_workers(const struct sweep *sweep, int alive, struct meter *meter)
{
	struct pollfd workers = { .fd = alive };

	do {
		if (sweep->shared.progress->broken)
			interrupt_workers();
		show_progress(sweep, meter);
	} while (poll(&workers, 1, TICK_MS) <= 0);
	if (meter->shown)
		dprintf(STDERR_FILENO, CLEAR_LINE);
}

static void reap(pid_t worker, struct progress *progress)
{
	struct flashemu_error error;
	int status = 0;

	TEMP_FAILURE_RETRY(waitpid(worker, &status, 0));
	if (!status)
		return;
	fe_error_set(&error, FLASHEMU_ERR_HOST, "a process of the sweep has died: %s",
		     WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "internal error");
	note_error(progress, &error);
}

int run_trials(const struct sweep *sweep, struct runner *runner, struct flashemu_error *error)
{
	struct progress *progress = sweep->shared.progress;
	struct meter meter = { .shown = isatty(STDERR_FILENO), .start = monotonic_seconds() };
	const size_t jobs = count_jobs(sweep), first = runner ? 1 : 0;
	pid_t workers[SWEEP_MAX_JOBS];
	size_t started = first;
	int alive[2];

	if (pipe2(alive, O_CLOEXEC))
		return host_fail(error, "cannot make a pipe");
	for (; started < jobs; started++) {
		workers[started] = fork();
		if (workers[started] == 0)
			work_in_child(sweep, started);
		if (workers[started] < 0) {
			(void)host_fail(error, "cannot start %zu processes", jobs);
			note_error(progress, error);
			break;
		}
	}
	close(alive[1]);
	if (runner && jobs)
		work(sweep, runner, 0, &meter);
	watch_workers(sweep, alive[0], &meter);
	close(alive[0]);
	for (size_t i = first; i < started; i++)
		reap(workers[i], progress);

	if (!progress->broken)
		return 0;
	*error = progress->error;
	return error->status;
}
