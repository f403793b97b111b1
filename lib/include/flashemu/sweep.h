/*
 * The power sweep, for firmware that is linked with the library. It runs `setup` and `work` once,
 * rebuilds what a power cut would leave before and within each program and erase of the work, and
 * runs `check` on that. Its points, windows and names are those of `flashemu sweep`
 * (docs/guides/sweep.md). It starts no process and keeps everything in memory.
 *
 * The sweep never interrupts the work, so the work needs no power cut handler. Everything runs in
 * the caller's thread. One thread at a time may use a sweep; different sweeps share nothing.
 */
#ifndef FLASHEMU_SWEEP_H
#define FLASHEMU_SWEEP_H

#include <flashemu/chip.h>

/* The chips, from one power-on until the callback returns. */
struct flashemu_boot;

/*
 * The setup, the work or the check. It returns 0 if all is well. It must start from the flash
 * alone, as firmware does after a reset, and free any bus that it attaches before it returns.
 */
typedef int flashemu_sweep_callback(struct flashemu_boot *boot, void *context);

/* Set the members that you do not need to zero. */
struct flashemu_sweep_options {
	flashemu_sweep_callback *setup; /* brings the flash into its state before the work */
	flashemu_sweep_callback *work;	/* required */
	flashemu_sweep_callback *check; /* required; it may write, as a recovery does */
	void *context;			/* for all three */
	const char *point;		/* try only this one, such as "5:early" */
	uint64_t points;		/* try only a sample of this many cuts */
	uint32_t shard, shards;		/* try only part `shard` (from 1) of `shards` */
	uint32_t depth;			/* 2 also cuts each write of the check, and checks again */
	bool prune;			/* skip the check where it would read the same as before */
	bool every_page;		/* cut a long NOR write in every page */
	uint64_t reserved[4];
};

/* What a sweep has found. */
struct flashemu_sweep;

/* Later releases may add members at the end of this struct and the next two. */
struct flashemu_sweep_totals {
	uint64_t operations; /* programs and erases of the work */
	uint64_t points, failed;
	uint64_t inferred;	/* points at which the check did not need to run */
	uint64_t uncorrectable; /* points that passed although ECC failed in the check */
	uint64_t windows;
};

struct flashemu_sweep_point {
	const char *name;	 /* "5:early", or "5:early+2:late" with a cut in the check */
	const char *description; /* "early in the erase of block 4" */
	int result;		 /* what the check returned */
	bool inferred;
	bool uncorrectable; /* the check read a page that ECC could not correct */
};

/* A window: a run of neighbouring cuts after which the check fails. */
struct flashemu_sweep_window {
	const char *title;	  /* "unsafe in the erase of block 4: 3 of 52 points" */
	const char *first, *last; /* names of points; give one as `point` to reproduce it */
	uint64_t failed;	  /* the number of failed points */
	int result;		  /* what the check returned at the first point */
};

/*
 * Sweeps copies of the config's chips. An image in the config is only read, and a missing one is
 * not created. Returns the findings even if points have failed; free them with
 * flashemu_sweep_free(). The config and the options are not used after the call.
 *
 * Returns NULL, with `error` filled in, if the sweep could not run. The status is
 * FLASHEMU_ERR_FAILED if the setup, the work or the check of the uncut result did not return 0, or
 * if the work wrote nothing. It is FLASHEMU_ERR_INVALID for bad options, or any status that
 * flashemu_open() gives.
 */
FLASHEMU_API struct flashemu_sweep *flashemu_sweep_run(const struct flashemu_config *config,
						       const struct flashemu_sweep_options *options,
						       struct flashemu_error *error);

/* Frees the findings. Accepts NULL. */
FLASHEMU_API void flashemu_sweep_free(struct flashemu_sweep *sweep);

/* The sweep's totals. Never NULL, and valid until the sweep is freed. */
FLASHEMU_API const struct flashemu_sweep_totals *
flashemu_sweep_totals(const struct flashemu_sweep *sweep);

/*
 * The point at `index`, from 0, or NULL past the last. It is valid until the next call of this
 * function or flashemu_sweep_free(). Going through them in rising order is quickest.
 */
FLASHEMU_API const struct flashemu_sweep_point *flashemu_sweep_point(struct flashemu_sweep *sweep,
								     uint64_t index);

/*
 * The window at `index`, from 0, or NULL past the last. It is valid until the next call of this
 * function or flashemu_sweep_free(). Going through them in rising order is quickest.
 */
FLASHEMU_API const struct flashemu_sweep_window *flashemu_sweep_window(struct flashemu_sweep *sweep,
								       uint64_t index);

/*
 * The chip called `name`, or the first chip if that is NULL. Returns NULL if there is no such
 * chip. It is valid until the callback returns, and the sweep closes it.
 */
FLASHEMU_API struct flashemu_chip *flashemu_boot_chip(struct flashemu_boot *boot, const char *name);

/*
 * Lets the work say how far it has come, such as the last value whose write has returned. At a
 * cut, the check gets the number that was set last before it. The number starts at 0.
 */
FLASHEMU_API void flashemu_boot_set_progress(struct flashemu_boot *boot, uint64_t progress);

/*
 * Returns that number. With `prune`, a check that has asked for it is run again at each cut where
 * the number has changed.
 */
FLASHEMU_API uint64_t flashemu_boot_progress(struct flashemu_boot *boot);

/*
 * For messages: "setup", "work", "uncut" or the name of the point. Never NULL, and valid until the
 * callback returns. With `prune`, the result of a check must not depend on it.
 */
FLASHEMU_API const char *flashemu_boot_name(struct flashemu_boot *boot);

#endif
