#include "board/control.h"
#include "cli/cli.h"
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define MAX_VERB 4096

static int run_verb(const struct job_call *call, struct flashemu_error *error)
{
	const char *verb = call->input.arguments[0];
	char *answer;

	if (!verb)
		return fe_invalid(error, "the verb is missing");
	if (call->client < 0 && control_flags(verb) & FE_VERB_VOLATILE)
		return fe_invalid(error,
				  "'%s' would end with this command, as an image does not keep it; "
				  "use it on a mount, or give 'run' a --fault",
				  verb);

	const int status = board_control(call->board, call->chip ? call->chip->spec->name : NULL,
					 verb, &answer, error);
	if (status)
		return status;
	fputs(answer, call->out);
	free(answer);
	return 0;
}

static const struct job ctl_job = { "ctl", JOB_UNLOCKED, run_verb };
static const struct job looking_job = { "ctl", JOB_UNLOCKED | JOB_LOOKS_ONLY, run_verb };

static int ctl(const struct cli *cli, struct flashemu_error *error)
{
	char verb[MAX_VERB];
	size_t used = 0;

	for (int i = 0; i < cli->operand_count && used < sizeof(verb); i++)
		used += (size_t)snprintf(verb + used, sizeof(verb) - used, "%s%s", i ? " " : "",
					 cli->operands[i]);
	if (used >= sizeof(verb))
		return fe_invalid(error, "the verb is longer than %d bytes", MAX_VERB - 1);

	const struct job *job = control_flags(verb) & FE_VERB_LOOKS_ONLY ? &looking_job : &ctl_job;

	return cli_run_job(cli, job, &(struct job_input){ .arguments = { verb } }, error);
}

static void list_verbs(void)
{
	const struct fe_verb_info *verb;

	puts("\nVerbs:");
	for (size_t i = 0; (verb = fe_verb(i)); i++)
		printf("  %s\n      %s\n", verb->usage, verb->help);
}

const struct command ctl_command = {
	.name = "ctl",
	.summary = "age, wear, damage, power or snapshot a chip",
	.usage = "TARGET VERB...",
	.description =
		"Runs a control verb. 'block' counts from the chip's start and 'page' from the\n"
		"block's. Without --on, 'power', 'age' and 'snapshot' act on every chip.\n",
	.example = "  flashemu ctl --image nand.img age 5y temp=70\n"
		   "  flashemu ctl --mount flash fault on=program block=12 effect=fail\n",
	.flags = TAKES_TARGET,
	.min_operands = 1,
	.max_operands = INT_MAX,
	.run = ctl,
	.more_help = list_verbs,
	.job = &ctl_job,
};
