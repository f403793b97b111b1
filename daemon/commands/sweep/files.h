/*
 * The files that a sweep writes. A sweep may take hours, so their paths are checked first. Each
 * file appears whole or not at all, and none may replace the sweep's SOURCE or another of these
 * files.
 */
#ifndef SWEEP_FILES_H
#define SWEEP_FILES_H

#include "commands/sweep/state.h"
#include "os/whole_file.h"

/* Refuses paths that clash, and makes the folder for --keep. */
int files_prepare(const struct sweep_options *options, const struct flashemu_config *config,
		  struct flashemu_error *error);

/* Writes one file's content. The caller checks `out` for errors. */
typedef int sweep_writer(FILE *out, const struct sweep *sweep, struct flashemu_error *error);

/* Writes an open file and keeps it, or on failure discards it. */
int file_fill(struct whole_file *file, sweep_writer *write, const struct sweep *sweep,
	      struct flashemu_error *error);

/* Writes FOLDER/NAME.img, or FOLDER/NAME.CHIP.img for each of several chips. It overwrites. */
int keep_images(const struct fe_worker_board *board, const char *folder, const char *name,
		struct flashemu_error *error);

#endif
