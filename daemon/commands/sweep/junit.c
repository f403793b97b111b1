/* JUnit XML, with one test case for each point or seed. */
#include "commands/sweep/findings.h"
#include "commands/sweep/text.h"
#include <inttypes.h>
#include <stdlib.h>

static void print_attribute(FILE *out, const char *name, const char *value)
{
	fprintf(out, " %s=\"", name);
	text_print_xml(out, value);
	fputc('"', out);
}

/* Avoids %f, whose decimal point follows the locale. */
static void print_time(FILE *out, double seconds)
{
	const uint64_t ms = (uint64_t)(seconds * 1000 + 0.5);

	fprintf(out, " time=\"%" PRIu64 ".%03" PRIu64 "\"", ms / 1000, ms % 1000);
}

static void print_property(FILE *out, const char *name, const char *value)
{
	fputs("<property", out);
	print_attribute(out, "name", name);
	print_attribute(out, "value", value);
	fputs("/>", out);
}

static void start_case(FILE *out, const char *name, double seconds)
{
	fputs("    <testcase classname=\"flashemu.sweep\"", out);
	print_attribute(out, "name", name);
	print_time(out, seconds);
}

static void print_failure(FILE *out, const char *message, const char *output, const char *command)
{
	fputs("\n      <failure", out);
	print_attribute(out, "message", message);
	fputc('>', out);
	text_print_xml(out, output);
	if (command) {
		fputs("reproduce: ", out);
		text_print_xml(out, command);
	}
	fputs("</failure>\n    ", out);
}

static int print_point(FILE *out, const struct sweep *sweep, const struct fe_row *row,
		       struct flashemu_error *error)
{
	const struct fe_result *result = &row->result;
	const bool doubtful = result->state == FE_PASSED && result->uncorrectable;
	struct failure failure = { 0 };
	int status = 0;

	start_case(out, row_title(sweep, row).text, result->seconds);
	if (result->state == FE_PASSED && !result->inferred && !doubtful) {
		fputs("/>\n", out);
		return 0;
	}
	fputc('>', out);
	if (result->inferred || doubtful) {
		fputs("<properties>", out);
		if (result->inferred)
			print_property(out, "inferred_from", fe_point_name(result->source).text);
		if (doubtful)
			print_property(out, "uncorrectable", "true");
		fputs("</properties>", out);
	}
	if (result->state == FE_NOT_RUN)
		fputs("<skipped message=\"interrupted\"/>", out);
	if (result->state == FE_FAILED) {
		status = failure_open(&failure, sweep, row, error);
		if (!status)
			print_failure(out, failure.cause.text, failure.output, failure.command);
	}
	failure_close(&failure);
	fputs("</testcase>\n", out);
	return status;
}

static int print_obstacle(FILE *out, const struct sweep *sweep, struct flashemu_error *error)
{
	char *output = output_text(&sweep->obstacle_command.output);

	if (!output)
		return fe_no_memory(error);
	start_case(out, "uncut", sweep->obstacle_command.seconds);
	fputc('>', out);
	print_failure(out, sweep->obstacle.text, output, NULL);
	fputs("</testcase>\n", out);
	free(output);
	return 0;
}

static void start_suite(FILE *out, const struct sweep *sweep)
{
	const struct fe_summary *summary = &sweep->summary;
	const bool stopped = *sweep->obstacle.text;
	const struct fe_label counts = fe_label(
		"tests=\"%" PRIu64 "\" failures=\"%" PRIu64 "\" errors=\"0\"",
		points_done(sweep) + summary->not_run + stopped, summary->failed + stopped);

	fprintf(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites %s>\n", counts.text);
	fprintf(out, "  <testsuite name=\"flashemu sweep\" %s skipped=\"%" PRIu64 "\"", counts.text,
		summary->not_run);
	print_time(out, summary->seconds);
	fputs(">\n", out);
	if (!sweep->options->prune)
		return;
	fputs("    <properties>", out);
	print_property(out, "run",
		       fe_label("%" PRIu64, points_done(sweep) - summary->inferred).text);
	print_property(out, "inferred", fe_label("%" PRIu64, summary->inferred).text);
	fputs("</properties>\n", out);
}

int write_junit(FILE *out, const struct sweep *sweep, struct flashemu_error *error)
{
	const struct fe_label warning = sweep_warning(sweep);

	start_suite(out, sweep);

	int status = *sweep->obstacle.text ? print_obstacle(out, sweep, error) : 0;
	for (struct fe_row row = { 0 }; !status && fe_results_next(&sweep->results, &row);)
		status = print_point(out, sweep, &row, error);
	if (*warning.text) {
		fputs("    <system-err>warning: ", out);
		text_print_xml(out, warning.text);
		fputs("</system-err>\n", out);
	}
	fputs("  </testsuite>\n</testsuites>\n", out);
	return status;
}
