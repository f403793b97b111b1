/* What the files of this folder share. */
#ifndef SWEEP_STATE_H
#define SWEEP_STATE_H

#include "commands/sweep/command.h"
#include "commands/sweep/progress.h"
#include "commands/sweep/records/source.h"

struct sweep {
	const struct sweep_options *options;
	struct fe_sweep engine;
	struct source_data source;  /* only if the record may go to a file */
	char record_path[PATH_MAX]; /* the file that holds the record, or "" */
	struct meter meter;
	struct uboot *uboot; /* with --boot */

	/* Each process has its own. */
	struct runner *runner;	   /* opened by the first boot */
	struct boot_result booted; /* by the latest run of U-Boot */
	struct scratch scratch;
	bool has_scratch, told_misuse;
};

/* html.c */
int write_html(FILE *out, struct sweep *sweep, struct flashemu_error *error);

#endif
