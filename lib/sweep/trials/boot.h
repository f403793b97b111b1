/*
 * A boot is one run of the setup, the work or the check, on chips fresh from power-on. The sweep
 * says what to watch, and its host runs the user's code: a shell command, or a C function.
 */
#ifndef FE_SWEEP_BOOT_H
#define FE_SWEEP_BOOT_H

#include "sweep/prune/pruner.h"

enum fe_role_in_sweep {
	FE_SETUP,
	FE_WORK,
	FE_CHECK,
};

enum fe_ending {
	FE_STOPPED, /* by the user; it has neither passed nor failed */
	FE_PASSED,
	FE_FAILED,
	FE_TIMED_OUT,
	FE_CRASHED, /* perhaps for a reason other than the flash's content */
};

/* What came of a boot. It holds no pointers, so it can pass between processes. */
struct fe_boot_result {
	/* The host sets these. */
	enum fe_ending ending;
	int code; /* what a C caller's function returned */
	double seconds;
	char cause[200];     /* as "the check exited with status 1" */
	char line[200];	     /* the last one that it printed */
	bool knows_progress; /* it has called flashemu_boot_progress() */
	uint64_t progress;
	bool saved_env;	     /* a boot loader has saved its environment */
	uint64_t env_writes; /* its programs and erases, if all are for that or are UBI's own */

	/* The sweep sets these. */
	uint64_t writes;   /* programs and erases */
	uint64_t recovery; /* a hash of which; see boot.c */
	uint32_t moves;	   /* a bit for each volume in which UBI has moved a LEB */
	bool beyond_ubi;   /* some are not UBI's own repairs */
	bool wrote_volume; /* some went to `volume` */
	bool took_block;   /* one is a VID header */
	bool touched_unstable, saw_unstable;
	bool uncorrectable;
	bool varies; /* another seed could have made a difference */
	uint64_t misuses;
	char idle_rule[256]; /* one that the boot itself added, and that never fired */
};

/* A bit for each fault rule of each chip. */
struct fe_fired {
	uint64_t words[FE_MAX_CHIPS][FE_MAX_RULES / 64];
};

struct fe_boot {
	enum fe_role_in_sweep role;
	const struct fe_worker_board *board;
	struct fe_point point;
	const char *name; /* if not the point's */
	double timeout;	  /* 0 for none */
	bool same_board;  /* as the host's last boot, so it shares that one's scratch folder */
	bool risky;	  /* the flash is damaged on purpose, which may crash the check */
	bool past_loader; /* the control wants the reads and the result of the check alone */

	struct fe_boot_result result;
	char *output; /* of a failure, for free(); the host sets it */

	/* What to watch. Each pointer may be NULL. */
	const struct fe_host *host;
	struct fe_record *record;
	struct fe_replay *replay; /* that `board` belongs to */
	struct fe_pruner *pruner;
	bool resumes; /* the pruner has the footprints of an earlier boot */
	struct fe_locator *const *locators;
	uint32_t volume;
	struct fe_fired *fired;
	enum fe_unstable_mode unstable;

	/* Private. */
	struct fe_boot_tap {
		struct fe_boot *boot;
		struct fe_array *array;
		size_t chip;
	} taps[FE_MAX_CHIPS];
	uint64_t latest_op, ubi_ops;
};

struct fe_sweep;
struct fe_row;

/* What runs the user's code. All hooks but the first may be NULL. */
struct fe_host {
	/*
	 * Powers the board on, runs the user's code between fe_boot_begin() and fe_boot_end(), and
	 * closes the chips. It fails only if the host does.
	 */
	int (*boot)(struct fe_boot *boot, void *context, struct flashemu_error *error);
	/* In a worker's process, first and last. */
	void (*enter_worker)(void *context);
	void (*leave_worker)(void *context);
	/* Whether the user wants to stop, and making it so in every worker. */
	bool (*is_stopped)(void *context);
	void (*stop)(void *context);
	/* In the first process: called often, and with each failure that was really run. */
	void (*progress)(struct fe_sweep *sweep, const struct fe_row *failure, void *context);
	void *context;

	const char *folder; /* for temporary files, or NULL for memory */
	bool has_mtd;	    /* the code has MTD devices, and so a table of bad blocks */
	bool has_commands;  /* fe_array_command() names who writes */
	bool has_timeouts;
	bool has_loader;    /* a boot loader runs before the user's check */
	const char *dashes; /* before an option's name in a message: "--" or "" */
};

/* Call this after creating the MTD devices, since it accounts for their bad block scan itself. */
int fe_boot_begin(struct fe_boot *boot, struct flashemu_chip *const *chips,
		  struct flashemu_error *error);
/* For `past_loader`: call it between the boot loader and the check. */
int fe_boot_forget_reads(struct fe_boot *boot, struct flashemu_chip *const *chips,
			 struct flashemu_error *error);
/* Call it once `result.ending` is set. */
void fe_boot_end(struct fe_boot *boot, struct flashemu_chip *const *chips);

/* Has the host run a boot. Free `boot->output` afterwards, even if it fails. */
int fe_boot_run(struct fe_boot *boot, struct flashemu_error *error);

/* "setup", "work" or "check". */
const char *fe_boot_role(const struct fe_boot *boot);
/* For messages: `name`, or else the point's. */
struct fe_label fe_boot_name(const struct fe_boot *boot);

#endif
