/*
 * Draws `info --map`. The code may run in a mount's daemon, which has no terminal, so the
 * subcommand passes the width and the colours as an argument.
 */
#ifndef CLI_MAP_H
#define CLI_MAP_H

#include "board/job.h"

/* Draws one chip's blocks on `call->out`, below its summary. Hold the board's lock. */
int map_draw(const struct job_call *call, struct flashemu_chip *chip, struct flashemu_error *error);

/*
 * Describes the terminal's width and colours. Call it in the subcommand's process, and pass the
 * result as the job's last argument.
 */
const char *map_style(void);

#endif
