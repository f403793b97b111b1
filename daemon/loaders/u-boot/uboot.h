/*
 * Boots a board with U-Boot's own code, built as a host program (see glue/glue.h) and run under the
 * supervisor. It reaches the chips only through /dev/mtdN, so faults, traces and a sweep's pruning
 * see it as they see any command.
 */
#ifndef LOADERS_UBOOT_H
#define LOADERS_UBOOT_H

#include "board/job.h"

#define BOOT_MAX_LISTED 64

/* What the user has said about the board. Each may be NULL, and the lists end with NULL. */
struct boot_options {
	const char *fw_env, *default_env, *keys, *ram, *bootm_len, *arch, *tree;
	const char *expect[BOOT_MAX_LISTED + 1], *stubs[BOOT_MAX_LISTED + 1];
	const char *built_with;
	bool atags;
};

struct boot_request {
	/* The chips: an open board, or else the folder of a live mount. */
	struct board *board;
	const char *mount;

	bool prompt; /* gives U-Boot's prompt on this process's streams, and boots nothing itself */
	/*
	 * Later boots may rely on what this one finds: the partition with the environment's UBI,
	 * the architecture of the board's kernels, and that --expect names its initrds.
	 */
	bool is_undamaged;
	double timeout;		     /* in seconds, for each start of U-Boot; 0 for none */
	int messages, trace, cancel; /* as in struct run_request */
};

#define BOOT_REQUEST_INIT                                                                          \
	{                                                                                          \
		.timeout = 60, .messages = -1, .trace = -1, .cancel = -1                           \
	}

enum boot_verdict {
	BOOT_PASSED, /* U-Boot has handed over a kernel that is known to be whole */
	BOOT_FAILED,
	BOOT_TIMED_OUT, /* a failure too, but by the host's clock */
	BOOT_NO_VERDICT,
	BOOT_POWER_CUT,
	BOOT_CANCELLED,
};

struct boot_result {
	enum boot_verdict verdict;
	char summary[1280];  /* one line: what was booted and from where, or why nothing was */
	char bootargs[4096]; /* if it passed */
	char console[16384]; /* the end of what U-Boot printed since its last reset */
	unsigned int resets;
	uint64_t misuses;
	bool saved_env, wrote_more; /* the second leaves out UBI's own repairs */
};

struct uboot;

/*
 * Checks the options against the chips, and builds U-Boot if the cache lacks it, with progress on
 * stderr. `options` must outlive the result. Returns NULL on failure.
 */
struct uboot *uboot_open(const struct boot_options *options, const struct fe_spec *const *specs,
			 size_t count, struct flashemu_error *error);

/* The same, for the chips of a board or of a live mount. */
struct uboot *uboot_open_board(const struct boot_options *options, const struct board *board,
			       struct flashemu_error *error);
struct uboot *uboot_open_mount(const struct boot_options *options, const char *mount,
			       struct flashemu_error *error);

/* Accepts NULL. */
void uboot_close(struct uboot *uboot);

/*
 * Turns the board on, and follows U-Boot through any resets. Fails only if flashemu does. A forked
 * process may call it too, under the rules of runner_run().
 */
int uboot_boot(struct uboot *uboot, const struct boot_request *request, struct boot_result *result,
	       struct flashemu_error *error);

/*
 * Whether a block holds the board's own boot loader, which no boot here reads. That goes by the
 * name of its partition, and leaves out the environment.
 */
bool uboot_is_own_block(const struct uboot *uboot, const struct fe_spec *spec, uint32_t partition,
			uint32_t block);

/* What a mount's daemon does for a boot. */
extern const struct job uboot_job;

#endif
