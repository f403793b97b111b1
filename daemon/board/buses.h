/* A chip's bus decoder, which serprog and spidev share. Every call needs the board's lock. */
#ifndef BOARD_BUSES_H
#define BOARD_BUSES_H

#include "board/board.h"
#include <flashemu/nor.h>
#include <flashemu/spi.h>

struct buses {
	struct board *board;
	struct flashemu_chip *chip;
	/* Exactly one of these is set. */
	struct flashemu_spi *spi;
	struct flashemu_nor *nor;

	/* What Linux keeps for each device, however often it is open. */
	struct {
		unsigned int users;
		uint32_t mode, hertz;
	} spidev;
};

/* Attaches the decoder of the chip at `index`, unless that has been done. The board owns it. */
struct buses *buses_get(struct board *board, size_t index, struct flashemu_error *error);

/* For board_close(). Accepts NULL. */
void buses_free(struct buses *buses);

/* Takes a decoder's status, and tells the user if the host failed. Returns 0 or -EIO. */
int buses_check(struct buses *buses, int status);

/* Between two clients, time passes: see bus/rest.h. */
void buses_rest(struct buses *buses);

#endif
