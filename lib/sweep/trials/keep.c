/* Saving the images of one point. */
#include "sweep/trials/series.h"

/* Runs the check only for what it leaves. */
static int pass_through(struct fe_worker *worker, struct fe_point point,
			struct flashemu_error *error)
{
	struct fe_boot boot = fe_worker_boot(worker, point);
	const int status = fe_worker_check(worker, &boot, error);

	free(boot.output);
	return status;
}

int fe_keep_point(struct fe_worker *worker, struct fe_point point, struct flashemu_error *error)
{
	const struct fe_point next = { point.first, point.second, FE_NEXT_BOOT };
	struct fe_label name = fe_label("point-%s", fe_point_name(point).text);
	char path[FE_PATH_SIZE];
	int status = fe_worker_seek(worker, point.first, error);

	if (!status && point.second != FE_NO_CUT) {
		struct fe_series series = { worker, fe_point_at(point.first), FE_LEVEL_WORK,
					    .recorded = true, .silent = true };

		status = fe_run_series(&series, error);
		if (!status && (fe_plan_recovery(worker, point.first, point.second, error) ||
				fe_rebuild(worker, next, error)))
			return error->status;
	}
	if (!status && point.boot != FE_NEXT_BOOT) {
		status = pass_through(worker, next, error);
		if (!status && fe_prepare_boot(worker, point, true, error) < 0)
			return error->status;
	}
	for (char *colon; (colon = strchr(name.text, ':'));)
		*colon = '-';
	if (!status)
		status = fe_worker_board_keep(&worker->replay.board, worker->setting->keep,
					      name.text, path, error);
	if (!status)
		fe_worker_reply(worker, &(struct fe_reply){ .kind = FE_REPLY_KEPT,
							    .row.point = point,
							    .texts = { path } });
	return status;
}
