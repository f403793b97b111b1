#include "commands/sweep/loader.h"
#include "commands/sweep/interrupt.h"
#include "internal/config.h"

#define PROMPT "=> "

int loader_open(struct sweep *sweep, struct flashemu_error *error)
{
	const struct flashemu_config *config = sweep->engine.config;
	struct fe_spec *specs[FE_MAX_CHIPS];
	size_t count = 0;

	while (count < config->count && (specs[count] = fe_config_spec(config, count, error)))
		count++;
	if (count == config->count)
		sweep->uboot = uboot_open(sweep->options->boot, (const struct fe_spec **)specs,
					  count, error);
	while (count)
		free(specs[--count]);
	return sweep->uboot ? 0 : error->status;
}

int loader_learn(struct sweep *sweep, struct flashemu_error *error)
{
	struct boot_request request = BOOT_REQUEST_INIT;
	struct flashemu_chip *chips[FE_MAX_CHIPS];
	struct fe_worker_board copy = { 0 };
	struct boot_result result;

	if (!fe_worker_board_copy(&copy, &sweep->engine.board, error) &&
	    !fe_worker_board_power_on(&copy, chips, error))
		request.board = board_adopt(chips, copy.count, error);
	request.cancel = interrupt_fd();
	request.is_undamaged = true;

	const int status =
		request.board ? uboot_boot(sweep->uboot, &request, &result, error) : error->status;

	board_close(request.board);
	fe_worker_board_close(&copy);
	return status;
}

static bool is_left_out(const struct fe_sweep *engine, const struct fe_subject *subject)
{
	return (engine->only.count && !fe_selectors_match(&engine->only, subject)) ||
	       fe_selectors_match(&engine->accept, subject);
}

void loader_judge(struct sweep *sweep)
{
	struct fe_sweep *engine = &sweep->engine;

	for (uint32_t op = 0; !*engine->no_verdict.text && op < engine->labels.ops.count; op++) {
		const struct fe_full_label label = fe_label_of(&engine->labels, op);
		const struct fe_spec *spec = engine->board.specs[label.class.chip];

		if (uboot_is_own_block(sweep->uboot, spec, label.class.partition, label.op.block) &&
		    !is_left_out(engine, &(struct fe_subject){ spec, &engine->texts, label, op,
							       false, NULL }))
			engine->no_verdict = fe_label(
				"the work rewrites the boot loader, which --boot does not run from "
				"the flash; if a cut there cannot brick the board, add --accept "
				"partition=%s",
				spec->partitions[label.class.partition].name);
	}
}

/* Leaves out the banner, and the prompt, which would be the last line of nearly every failure. */
static char *console_text(const char *console)
{
	struct fe_output output = { 0 };

	console = strstr(console, "Loading Environment") ?: console;

	size_t length = strlen(console);

	if (length >= strlen(PROMPT) && strcmp(console + length - strlen(PROMPT), PROMPT) == 0)
		length -= strlen(PROMPT);
	while (length && console[length - 1] == '\n')
		length--;
	fe_output_append(&output, console, length);
	return fe_output_text(&output);
}

int loader_run(struct sweep *sweep, struct fe_boot *boot, struct board *board,
	       struct boot_result *booted, struct flashemu_error *error)
{
	/* On flash that was damaged on purpose, all that matters is whether U-Boot notices. */
	static const enum fe_ending endings[] = {
		[BOOT_PASSED] = FE_PASSED,	 [BOOT_FAILED] = FE_FAILED,
		[BOOT_NO_VERDICT] = FE_FAILED,	 [BOOT_POWER_CUT] = FE_FAILED,
		[BOOT_TIMED_OUT] = FE_TIMED_OUT, [BOOT_CANCELLED] = FE_STOPPED,
	};
	struct boot_request request = BOOT_REQUEST_INIT;
	struct fe_boot_result *result = &boot->result;
	const double start = monotonic_seconds();

	request.board = board;
	request.cancel = interrupt_fd();
	if (boot->timeout > 0)
		request.timeout = boot->timeout;
	if (uboot_boot(sweep->uboot, &request, booted, error))
		return error->status;
	if (booted->verdict == BOOT_NO_VERDICT && !boot->risky)
		return fe_fail(error, FLASHEMU_ERR_HOST, "no verdict at the point %s: %s",
			       fe_boot_name(boot).text, booted->summary);

	result->ending = endings[booted->verdict];
	result->code = booted->verdict != BOOT_PASSED;
	result->saved_env = booted->saved_env;
	result->env_writes = booted->wrote_more ? 0 : result->writes;
	result->seconds = monotonic_seconds() - start;
	snprintf(result->cause, sizeof(result->cause), "%.199s", booted->summary);
	if (booted->verdict == BOOT_FAILED && boot->point.boot != FE_NEXT_BOOT &&
	    !sweep->options->check)
		snprintf(result->cause, sizeof(result->cause),
			 "%.130s (if it counts attempts, mark each boot as good in --check)",
			 booted->summary);
	boot->output = console_text(booted->console);
	if (!boot->output)
		return fe_no_memory(error);
	fe_last_line(result->code ? boot->output : booted->summary, result->line,
		     sizeof(result->line));
	return 0;
}
