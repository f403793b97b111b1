/* --boot: U-Boot starts each check, on the host, whichever runner the commands have. */
#ifndef SWEEP_LOADER_H
#define SWEEP_LOADER_H

#include "commands/sweep/state.h"

/* Builds U-Boot if need be, and sets `sweep->uboot`. */
int loader_open(struct sweep *sweep, struct flashemu_error *error);

/* Boots a copy of the board as the setup has left it, so that every worker knows the same. */
int loader_learn(struct sweep *sweep, struct flashemu_error *error);

/* After the checks: takes back a pass that U-Boot's boots cannot vouch for. */
void loader_judge(struct sweep *sweep);

/* Sets the boot's result and output. If U-Boot gives no verdict, that is the error. */
int loader_run(struct sweep *sweep, struct fe_boot *boot, struct board *board,
	       struct boot_result *booted, struct flashemu_error *error);

#endif
