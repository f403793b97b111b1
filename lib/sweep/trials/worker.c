/* A worker's round of jobs. */
#include "sweep/trials/worker.h"

/*
 * Asking the host whether to stop costs a system call, which is more than inferring a point does.
 */
#define INFERRED_AT_ONCE 256

static int do_job(struct fe_worker *worker, const struct fe_job *job, struct flashemu_error *error)
{
	int status = 0;

	if (job->kind == FE_JOB_UNCUT)
		return fe_try_uncut(worker, error);
	if (job->kind == FE_JOB_CONTROL)
		return fe_run_control(worker, false, error);
	if (job->kind == FE_JOB_KEEP)
		return fe_keep_point(worker, job->point, error);
	for (uint64_t number = job->first; !status && number < job->first + job->count; number++) {
		if ((number == job->first || worker->inferred.count % INFERRED_AT_ONCE == 0) &&
		    fe_worker_is_enough(worker))
			return FE_ENOUGH;
		if (job->kind == FE_JOB_KINDS)
			status = fe_examine_cut(worker, number, error);
		else
			status = (job->kind == FE_JOB_SEEDS ? fe_try_seed : fe_try_cut)(
				worker, number, job->flags, error);
	}
	return status;
}

static void report_rules(struct fe_worker *worker)
{
	const uint64_t *words = (const uint64_t *)&worker->fired;
	uint64_t *sent = (uint64_t *)&worker->fired_sent;

	for (size_t i = 0; i < sizeof(worker->fired) / sizeof(*words); i++) {
		if (words[i] != sent[i])
			fe_worker_reply(worker, &(struct fe_reply){ .kind = FE_REPLY_FIRED,
								    .first = i,
								    .count = words[i] });
		sent[i] = words[i];
	}
}

void fe_worker_run(struct fe_worker *worker, const struct fe_round *round,
		   const struct fe_job *jobs)
{
	struct flashemu_error error;
	int status = 0;

	worker->round = *round;
	/* The driver takes inferred cuts to follow from this round's latest run. */
	worker->pruners[FE_LEVEL_WORK].usable = false;
	for (size_t i = 0; !status && i < round->jobs; i++)
		status = do_job(worker, &jobs[i], &error);
	if (status < 0)
		fe_worker_reply(worker, &(struct fe_reply){ .kind = FE_REPLY_ERROR,
							    .row.code = status,
							    .texts = { error.message } });
	report_rules(worker);
	fe_worker_reply(worker, &(struct fe_reply){ .kind = FE_REPLY_DONE });
}
