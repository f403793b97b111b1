/* Running one check on a worker's board. */
#include "sweep/trials/worker.h"

#include <time.h>

double fe_now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void close_board(struct fe_worker *worker)
{
	for (size_t i = 0; i < FE_MAX_CHIPS; i++) {
		fe_locator_free(worker->locators[i]);
		worker->locators[i] = NULL;
	}
	fe_replay_close(&worker->replay);
}

void fe_worker_close(struct fe_worker *worker)
{
	close_board(worker);
	for (size_t i = 0; i < ARRAY_SIZE(worker->pruners); i++)
		fe_pruner_free(&worker->pruners[i]);
	free(worker->second_rows.list);
	free(worker->kinds.list);
	fe_record_free(&worker->record);
	fe_record_free(&worker->later_record);
	fe_labels_free(&worker->labels);
	fe_plan_free(&worker->plan);
}

static int open_board(struct fe_worker *worker, struct flashemu_error *error)
{
	const struct fe_worker_board *board = &worker->replay.board;

	close_board(worker);
	worker->pruners[FE_LEVEL_WORK].usable = false;
	if (fe_replay_open(&worker->replay, worker->setting->board, error))
		return error->status;
	for (size_t i = 0; i < board->count; i++) {
		worker->locators[i] = fe_locator_new(board->specs[i], board->images[i], error);
		if (!worker->locators[i])
			return error->status;
		fe_locator_find_moves(worker->locators[i]);
	}
	fe_replay_start(&worker->replay, FE_LEVEL_WORK, worker->setting->record,
			fe_pruner_note_change, &worker->pruners[FE_LEVEL_WORK]);
	return 0;
}

int fe_worker_seek(struct fe_worker *worker, uint64_t cut, struct flashemu_error *error)
{
	if ((!worker->replay.page || fe_replay_is_past(&worker->replay, cut)) &&
	    open_board(worker, error))
		return error->status;
	return fe_replay_cut(&worker->replay, FE_LEVEL_WORK, cut, error);
}

struct fe_boot fe_worker_boot(struct fe_worker *worker, struct fe_point point)
{
	const double timeout = worker->round.timeout;

	return (struct fe_boot){ .role = FE_CHECK,
				 .board = &worker->replay.board,
				 .point = point,
				 .timeout = worker->round.retries
						    ? FE_MAX(timeout, 2 * worker->slowest)
						    : timeout,
				 .result.progress = worker->replay.progress,
				 .host = worker->setting->host,
				 .replay = &worker->replay,
				 .locators = worker->locators,
				 .volume = FE_ANY,
				 .fired = &worker->fired,
				 .unstable = FE_UNSTABLE_HELD };
}

int fe_worker_check(struct fe_worker *worker, struct fe_boot *boot, struct flashemu_error *error)
{
	const int status = fe_boot_run(boot, error);

	worker->checks += boot->role == FE_CHECK;
	if (status || boot->result.ending != FE_STOPPED)
		return status;
	fe_worker_reply(worker, &(struct fe_reply){ .kind = FE_REPLY_STOPPED });
	return FE_ENOUGH;
}

struct fe_reply fe_row_reply(const struct fe_boot *boot)
{
	const struct fe_boot_result *result = &boot->result;
	const bool failed = result->ending != FE_PASSED;

	return (struct fe_reply){
		.kind = FE_REPLY_ROW,
		.row = { .point = boot->point,
			 .code = result->code,
			 .seconds = (float)result->seconds,
			 .failed = failed,
			 .uncorrectable = result->uncorrectable },
		.texts = { result->line, failed ? result->cause : NULL,
			   failed ? boot->output : NULL },
	};
}

/* However short the budget, a worker tries one point. */
bool fe_worker_is_enough(struct fe_worker *worker)
{
	const struct fe_host *host = worker->setting->host;
	const bool late = worker->has_tried && worker->round.deadline > 0 &&
			  fe_now() > worker->round.deadline;

	worker->has_tried = true;
	return late || (host->is_stopped && host->is_stopped(host->context));
}

static void send(struct fe_worker *worker, struct fe_reply *reply)
{
	reply->checks = worker->checks;
	worker->checks = 0;
	worker->reply(reply, worker->context);
}

static bool is_same_trial(const struct fe_trial *a, const struct fe_trial *b)
{
	return a->rows == b->rows && a->uses_cut == b->uses_cut && a->watched == b->watched &&
	       a->opens_volume == b->opens_volume;
}

/* Neighbouring cuts that were inferred alike go in one reply, up to this many. */
#define LONGEST_INFERENCE 65536

void fe_worker_reply(struct fe_worker *worker, struct fe_reply *reply)
{
	struct fe_reply *held = &worker->inferred;

	if (reply->kind == FE_REPLY_INFERRED && held->count && held->count < LONGEST_INFERENCE &&
	    reply->first == held->first + held->count &&
	    is_same_trial(&reply->trial, &held->trial)) {
		held->count++;
		return;
	}
	if (held->count)
		send(worker, held);
	held->count = 0;
	if (reply->kind == FE_REPLY_INFERRED)
		*held = *reply;
	else
		send(worker, reply);
}
