/* Handing jobs to the workers, and entering their replies. */
#include "sweep/driver/driver.h"

/* Past this many bytes of text, the output of further failures is not kept. */
#define MAX_TEXT_BYTES (16 << 20)

/* A worker's rows, until it says which cut they belong to. */
struct fe_inbox {
	FE_LIST(struct fe_row) rows;
	uint32_t latest_run; /* its first row in the table */
};

static void note_error(struct fe_sweep *sweep, int status, const char *message)
{
	if (!sweep->error.status)
		fe_error_set(&sweep->error, status, "%s", message);
	if (sweep->host.stop)
		sweep->host.stop(sweep->host.context);
}

static bool is_same_op(const struct fe_full_label *a, const struct fe_full_label *b)
{
	return a->op.block == b->op.block && a->op.page == b->op.page &&
	       a->op.column == b->op.column && a->op.from == b->op.from && a->op.to == b->op.to &&
	       a->op.leb == b->op.leb && a->op.start == b->op.start &&
	       a->op.command == b->op.command && fe_is_same_class(&a->class, &b->class);
}

static bool take_second_op(struct fe_sweep *sweep, const struct fe_reply *reply, struct fe_row *row)
{
	struct fe_table *table = &sweep->table;
	struct fe_full_label label = reply->second_op;

	label.op.command = label.class.command =
		fe_texts_add(&sweep->texts, reply->texts[FE_TEXT_COMMAND]);
	label.class.volume_name = fe_texts_add(&sweep->texts, reply->texts[FE_TEXT_VOLUME]);

	/* The rows of one operation come together, and share an entry. */
	const size_t count = table->second_ops.count;

	if ((!count || !is_same_op(&table->second_ops.list[count - 1], &label)) &&
	    !FE_APPEND(table->second_ops, label))
		return false;
	row->second_op = (uint32_t)table->second_ops.count - 1;
	return true;
}

static bool take_row(struct fe_sweep *sweep, const struct fe_reply *reply, struct fe_row *row)
{
	struct fe_texts *texts = &sweep->texts;

	*row = reply->row;
	row->line = fe_texts_add(texts, reply->texts[FE_TEXT_LINE]);
	row->cause = fe_texts_add(texts, reply->texts[FE_TEXT_CAUSE]);
	row->output =
		fe_texts_add(texts, texts->bytes < MAX_TEXT_BYTES ? reply->texts[FE_TEXT_OUTPUT]
								  : "[output not kept]\n");
	if (row->point.second != FE_NO_CUT && !take_second_op(sweep, reply, row))
		return false;
	sweep->failures += row->failed;
	if (row->failed && reply->kind == FE_REPLY_ROW && sweep->host.progress)
		sweep->host.progress(sweep, row, sweep->host.context);
	return true;
}

/* A cut that was inferred and is now run tests the inference. */
static void compare_with_inferred(struct fe_sweep *sweep, const struct fe_span *old,
				  const struct fe_span *run)
{
	const bool fails = fe_span_fails(&sweep->table, run);

	if (old->how == FE_RAN || fe_span_fails(&sweep->table, old) == fails ||
	    *sweep->distrust.text)
		return;
	sweep->distrust =
		fe_label("point %s %s, though it was inferred to %s from point %s",
			 fe_point_name(fe_point_at(fe_plan_cut(&sweep->plan, run->first))).text,
			 fails ? "fails" : "passes", fails ? "pass" : "fail",
			 fe_point_name(sweep->table.rows.list[old->row].point).text);
}

static bool take_span(struct fe_sweep *sweep, struct fe_inbox *inbox, const struct fe_reply *reply)
{
	struct fe_table *table = &sweep->table;
	const bool ran = reply->kind == FE_REPLY_RAN;

	if (ran)
		inbox->latest_run = (uint32_t)table->rows.count;
	for (size_t i = 0; ran && i < inbox->rows.count; i++)
		if (table->rows.count == UINT32_MAX || !FE_APPEND(table->rows, inbox->rows.list[i]))
			return false;
	inbox->rows.count = 0;

	const struct fe_span span = { (uint32_t)reply->first, (uint32_t)reply->count,
				      inbox->latest_run, ran ? FE_RAN : FE_INFERRED, reply->trial };
	const struct fe_span *old = ran ? fe_table_find(table, span.first) : NULL;

	if (old)
		compare_with_inferred(sweep, old, &span);
	sweep->round_done += reply->count;
	/* A failure that was seen stands, even if a second run of its cut passes. */
	if (old && old->how == FE_RAN && fe_span_fails(table, old) && !fe_span_fails(table, &span))
		return true;
	return FE_APPEND(table->added, span);
}

/* False without memory. */
static bool take(struct fe_sweep *sweep, struct fe_inbox *inbox, const struct fe_reply *reply)
{
	struct fe_row row;

	sweep->checks += reply->checks;
	switch (reply->kind) {
	case FE_REPLY_ROW:
		return take_row(sweep, reply, &row) && FE_APPEND(inbox->rows, row);
	case FE_REPLY_RAN:
	case FE_REPLY_INFERRED:
		return take_span(sweep, inbox, reply);
	case FE_REPLY_KIND:
		sweep->round_done++;
		return FE_APPEND(sweep->examined,
				 ((struct fe_examined){ .kind = reply->count,
							.number = (uint32_t)reply->first }));
	case FE_REPLY_UNCUT:
		return take_row(sweep, reply, &sweep->uncut);
	case FE_REPLY_KEPT:
		return FE_APPEND(sweep->kept, ((struct fe_kept){ reply->row.point,
								 fe_texts_add(&sweep->texts,
									      reply->texts[0]) }));
	case FE_REPLY_CONTROL:
		sweep->control = (enum fe_control)reply->first;
		break;
	case FE_REPLY_FIRED:
		((uint64_t *)&sweep->fired)[reply->first] |= reply->count;
		break;
	case FE_REPLY_VARIES:
		sweep->varies = true;
		break;
	case FE_REPLY_MISUSE:
		sweep->misuses += reply->count;
		break;
	case FE_REPLY_STOPPED:
		sweep->stopped = true;
		if (sweep->host.stop)
			sweep->host.stop(sweep->host.context);
		break;
	case FE_REPLY_ERROR:
		note_error(sweep, reply->row.code, reply->texts[0]);
		break;
	case FE_REPLY_DONE:
		inbox->rows.count = 0;
		break;
	}
	return true;
}

static void take_reply(const struct fe_reply *reply, size_t worker, void *context)
{
	struct fe_sweep *sweep = context;

	if (reply && !sweep->error.status && !take(sweep, &sweep->inboxes[worker], reply))
		note_error(sweep, FLASHEMU_ERR_HOST, "out of memory");
	if (sweep->host.progress)
		sweep->host.progress(sweep, NULL, sweep->host.context);
}

int fe_start_workers(struct fe_sweep *sweep, struct flashemu_error *error)
{
	sweep->inboxes = calloc(sweep->processes + 1, sizeof(*sweep->inboxes));
	sweep->workers = fe_workers_new(&sweep->setting, sweep->processes, take_reply, sweep);
	return sweep->inboxes && sweep->workers ? 0 : fe_no_memory(error);
}

void fe_stop_workers(struct fe_sweep *sweep)
{
	fe_workers_free(sweep->workers);
	for (size_t i = 0; sweep->inboxes && i <= sweep->processes; i++)
		free(sweep->inboxes[i].rows.list);
	free(sweep->inboxes);
	sweep->workers = NULL;
	sweep->inboxes = NULL;
}

void fe_add_job(struct fe_sweep *sweep, struct fe_job job)
{
	if (!FE_APPEND(sweep->jobs, job))
		(void)fe_no_memory(&sweep->error);
}

void fe_add_untried(struct fe_sweep *sweep, uint64_t first, uint64_t end, unsigned int flags)
{
	const struct fe_point only = sweep->setting.only;
	const bool cuts_all = only.second != FE_NO_CUT ||
			      (sweep->options.depth == 2 && only.boot == FE_NEXT_BOOT);

	for (uint64_t gap_end; (gap_end = fe_table_gap(&sweep->table, &first, end)) > first;
	     first = gap_end)
		fe_add_job(sweep,
			   (struct fe_job){ .kind = sweep->seeds ? FE_JOB_SEEDS : FE_JOB_POINTS,
					    .flags = flags | (cuts_all ? FE_JOB_CUTS_RECOVERY : 0),
					    .first = first,
					    .count = gap_end - first });
}

static int by_first(const void *left, const void *right)
{
	return fe_compare(((const struct fe_job *)left)->first,
			  ((const struct fe_job *)right)->first);
}

/*
 * Sorts the jobs, and takes out the cuts that stand in two of them. Returns the cuts that are left.
 */
static uint64_t tidy_jobs(struct fe_sweep *sweep)
{
	uint64_t covered = 0, total = 0;
	size_t count = 0;

	qsort(sweep->jobs.list, sweep->jobs.count, sizeof(*sweep->jobs.list), by_first);
	for (size_t i = 0; i < sweep->jobs.count; i++) {
		struct fe_job job = sweep->jobs.list[i];
		const uint64_t end = job.first + job.count;

		if (end <= covered)
			continue;
		job.first = FE_MAX(job.first, covered);
		job.count = end - job.first;
		sweep->jobs.list[count++] = job;
		covered = end;
		total += job.count;
	}
	sweep->jobs.count = count;
	return total;
}

int fe_run_round(struct fe_sweep *sweep, const char *activity, struct flashemu_error *error)
{
	struct flashemu_error cause;

	if (sweep->jobs.count && !sweep->error.status && !sweep->stopped) {
		sweep->activity = activity;
		sweep->round_size = tidy_jobs(sweep);
		sweep->round_done = 0;
		sweep->round_start = fe_now();
		sweep->round.jobs = sweep->jobs.count;
		if (fe_workers_run(sweep->workers, sweep->round, sweep->jobs.list, &cause))
			note_error(sweep, cause.status, cause.message);
	}
	sweep->jobs.count = 0;
	if (!fe_table_sort(&sweep->table))
		return fe_no_memory(error);
	if (sweep->error.status) {
		*error = sweep->error;
		return error->status;
	}
	sweep->stopped |= sweep->host.is_stopped && sweep->host.is_stopped(sweep->host.context);
	return 0;
}

bool fe_is_over(const struct fe_sweep *sweep)
{
	return sweep->stopped || (sweep->round.deadline > 0 && fe_now() > sweep->round.deadline);
}
