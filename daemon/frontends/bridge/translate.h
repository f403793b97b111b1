/*
 * Translates the bridge's protocol into calls to the MTD layer. A function that takes a device
 * needs the board's lock.
 */
#ifndef BRIDGE_TRANSLATE_H
#define BRIDGE_TRANSLATE_H

#include "board/board.h"
#include "frontends/bridge/module/protocol.h"

/* Locks the board, and attributes the operations that follow to the kernel. */
void bridge_take_board(struct board *board);
/* Unlocks the board, and reports any host error to the user. */
void bridge_release_board(struct board *board);

/* The description points into the chip, which must stay open. */
struct bridge_description bridge_describe(struct fe_mtd *mtd);

/* The bytes of data and OOB that a request or its reply may carry, or SIZE_MAX on overflow. */
size_t bridge_payload_size(const struct bridge_request *request);

/*
 * Runs a request. `payload` holds the data to write, or receives the data read. Returns the number
 * of bytes read.
 */
size_t bridge_answer(struct fe_mtd *mtd, const struct bridge_request *request, uint8_t *payload,
		     struct bridge_reply *reply);

#endif
