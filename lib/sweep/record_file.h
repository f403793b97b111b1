/*
 * A record in a file, with the state of the chips at its start, so that a sweep can run from it
 * with no setup and no work. docs/internals/image-format.md has the bytes.
 */
#ifndef FE_SWEEP_RECORD_FILE_H
#define FE_SWEEP_RECORD_FILE_H

#include "sweep/record.h"
#include "sweep/source.h"
#include <stdio.h>

#define FE_RECORD_VERSION 1

/* `start` is the board as the setup left it. The caller checks `out` for errors. */
int fe_record_save(FILE *out, const struct fe_record *record, const struct fe_worker_board *start,
		   const struct fe_source_data *source, struct flashemu_error *error);

/*
 * Fills in the record, and puts the board into the state at the record's start. Gives
 * FLASHEMU_ERR_INVALID if the record is of another source, and FLASHEMU_ERR_IMAGE if it is damaged.
 * `name` is for messages.
 */
int fe_record_load(FILE *in, const char *name, struct fe_record *record,
		   struct fe_worker_board *board, const struct fe_source_data *source,
		   struct flashemu_error *error);

#endif
