/*
 * A worker board is a sweep's own copy of the chips, with the power off: their specs, and images
 * that nobody else sees. Each command gets chips that are opened afresh on those images.
 *
 * Here and in the rest of this folder, `error` must not be NULL.
 */
#ifndef FE_SWEEP_BOARD_H
#define FE_SWEEP_BOARD_H

#include "chip/chip.h"

struct fe_worker_board {
	size_t count;
	struct fe_spec *specs[FE_MAX_CHIPS];
	struct fe_image *images[FE_MAX_CHIPS];
	const char *folder; /* for temporary files, or NULL to keep everything in memory */
	struct flashemu_chip *standby[FE_MAX_CHIPS];
};

/* Copies the config's chips. Their images are only read, and a missing one is a new chip. */
int fe_worker_board_open(struct fe_worker_board *board, const struct flashemu_config *config,
			 const char *folder, struct flashemu_error *error);
int fe_worker_board_copy(struct fe_worker_board *board, const struct fe_worker_board *from,
			 struct flashemu_error *error);
/* Accepts a board that is zeroed, closed, or failed to open. */
void fe_worker_board_close(struct fe_worker_board *board);

/* Replaces one chip's image with that of a new chip. */
int fe_worker_board_wipe(struct fe_worker_board *board, size_t chip, struct flashemu_error *error);

/* Opens all the chips or none. Close them before using the board again. */
int fe_worker_board_power_on(const struct fe_worker_board *board, struct flashemu_chip **chips,
			     struct flashemu_error *error);

/*
 * Opens the chips once, for child processes, in which fe_worker_board_power_on() then has little to
 * do. From here on, only a child may call that, and only once.
 */
int fe_worker_board_stand_by(struct fe_worker_board *board, struct flashemu_error *error);

/* Completes what a bus has started, as in a clean shutdown. */
void fe_worker_board_settle(const struct fe_worker_board *board,
			    struct flashemu_chip *const *chips);

/*
 * Saves the images as FOLDER/NAME.img, or as FOLDER/NAME.CHIP.img if there are several. It never
 * replaces a file: a name that is taken gets a number. `path` is then the first file's.
 */
int fe_worker_board_keep(const struct fe_worker_board *board, const char *folder, const char *name,
			 char path[static FE_PATH_SIZE], struct flashemu_error *error);

/* Opens a new file that has no name, or returns -1 with errno. */
int fe_scratch_file(const char *folder);

#endif
