#include "commands/sweep/findings.h"
#include "commands/sweep/text.h"
#include <inttypes.h>
#include <stdlib.h>

static void print_option(FILE *out, const char *name, const char *value)
{
	if (!value)
		return;
	fprintf(out, " --%s ", name);
	text_print_shell(out, value);
}

static char *reproducer(const struct sweep *sweep, struct fe_point point)
{
	const struct sweep_options *options = sweep->options;
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		return NULL;
	fputs(options->invocation, out);
	/* Leave out --work, so that a missing record is an error and is not made anew. */
	if (*sweep->record_path) {
		print_option(out, "record", sweep->record_path);
	} else {
		print_option(out, "setup", options->setup);
		print_option(out, "work", options->work);
	}
	print_option(out, "check", options->check);
	fprintf(out, " %s", sweep->kind->options(point).text);
	fclose(out);
	return text;
}

int failure_open(struct failure *failure, const struct sweep *sweep, const struct fe_row *row,
		 struct flashemu_error *error)
{
	struct command_result command;
	const int status = results_failure(&sweep->shared, &row->result, &command, error);

	*failure = (struct failure){ 0 };
	if (status)
		return status;
	failure->cause = command_describe(&command);
	failure->output = output_text(&command.output);
	failure->command = reproducer(sweep, row->point);
	return failure->output && failure->command ? 0 : fe_no_memory(error);
}

void failure_close(struct failure *failure)
{
	free(failure->output);
	free(failure->command);
}

struct fe_label row_title(const struct sweep *sweep, const struct fe_row *row)
{
	const struct fe_label name =
		fe_label("%s %s", sweep->kind->noun, sweep->kind->name(row->point).text);

	if (sweep->options->seeds)
		return name;
	return fe_label("%s, %s", name.text, fe_row_describe(&sweep->results, row).text);
}

uint64_t points_done(const struct sweep *sweep)
{
	return sweep->summary.passed + sweep->summary.failed;
}

static void add_clause(struct fe_label *list, struct fe_label clause)
{
	*list = fe_label("%s%s%s", list->text, *list->text ? "; " : "", clause.text);
}

struct fe_label sweep_extent(const struct sweep *sweep)
{
	const struct sweep_options *options = sweep->options;
	const struct fe_summary *summary = &sweep->summary;
	struct fe_label extent = { "" };

	if (options->points && options->points < sweep->trials.total)
		add_clause(&extent, fe_label("sampled from %" PRIu64, sweep->trials.total));
	if (options->shards > 1)
		add_clause(&extent, fe_label("shard %" PRIu64 " of %" PRIu64, options->shard,
					     options->shards));
	if (options->depth == 2)
		add_clause(&extent, fe_label("%" PRIu64 " with a second cut%s", summary->twice,
					     options->points ? ", also sampled" : ""));
	if (options->prune)
		add_clause(&extent,
			   fe_label("%" PRIu64 " run, %" PRIu64 " inferred",
				    points_done(sweep) - summary->inferred, summary->inferred));
	if (summary->not_run)
		add_clause(&extent,
			   fe_label("interrupted with %" PRIu64 " to go", summary->not_run));
	return extent;
}

struct fe_label sweep_warning(const struct sweep *sweep)
{
	const struct fe_summary *summary = &sweep->summary;

	if (summary->passed && !summary->has_read)
		return fe_label(
			"the check never read a page of the flash; does it look at /dev/mtdN?");
	if (!summary->uncorrectable)
		return fe_label("%s", "");
	return fe_label("the check passed at %" PRIu64 " %s%s although it was handed an "
			"uncorrectable page; the first is %s",
			summary->uncorrectable, sweep->kind->noun, plural(summary->uncorrectable),
			row_title(sweep, &summary->first_uncorrectable).text);
}
