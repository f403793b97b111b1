/* Firmware that rewrites its settings in place on NOR, for the tests of the sweep in C. */
#ifndef SETTINGS_RIG_H
#define SETTINGS_RIG_H

#include "support.h"

#define NOR "chips = { nor = { " SMALL_NOR " power_cut = { unstable_bits = false; }; }; };"

extern const char old_text[31], new_text[31];

flashemu_sweep_callback write_old, rewrite, read_either;
/* A work that leaves the settings alone. */
flashemu_sweep_callback erase_three;

extern const struct flashemu_sweep_options in_place;

/* `text` is a config. */
struct flashemu_sweep *try_sweep(const char *text, const struct flashemu_sweep_options *options,
				 struct flashemu_error *error);
struct flashemu_sweep *run_sweep(const char *text, const struct flashemu_sweep_options *options);

/* Takes the points' names, with "!" after each that fails. It frees the sweep. */
void assert_points(struct flashemu_sweep *sweep, const char *expected);

#endif
