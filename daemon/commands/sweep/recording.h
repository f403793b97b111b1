/*
 * Saves and loads the record of the work. A guest's kernel does not repeat its flash operations
 * exactly, so with a guest a point's name is valid only for the record that it came from.
 */
#ifndef SWEEP_RECORDING_H
#define SWEEP_RECORDING_H

#include "commands/sweep/state.h"

/*
 * If --record names a file that exists, loads the board and the record from it and sets `loaded`.
 * If it names a new file, checks that the file can be made. Call this before the setup changes
 * `sweep->board`.
 */
int recording_load(struct sweep *sweep, struct flashemu_error *error);

/* Saves the record for --record, if given. If that file has appeared meanwhile, loads it. */
int recording_save(struct sweep *sweep, struct flashemu_error *error);

/* Saves the record under a new name, if there were failures that need it to reproduce. */
int recording_rescue(struct sweep *sweep, struct flashemu_error *error);

#endif
