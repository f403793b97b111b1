/*
 * The page of `flashemu report` (docs/guides/report.md). The C code only gathers JSON. The scripts
 * in web/ draw it, in the browser.
 */
#ifndef REPORT_REPORT_H
#define REPORT_REPORT_H

#include "board/job.h"

/*
 * Writes the page for the call's chip, or for all chips if it names none. Call it with the board's
 * lock, and check `out` for errors afterwards.
 */
int report_write(FILE *out, const struct job_call *call, struct flashemu_error *error);

#endif
