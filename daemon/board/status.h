/*
 * The state of a board as JSON. `info`, status.json and the report all start from this one
 * description, so they cannot disagree. docs/reference/commands.md lists the members.
 */
#ifndef BOARD_STATUS_H
#define BOARD_STATUS_H

#include "board/board.h"
#include "board/json.h"

/*
 * With the lock: describes `only`, or every chip if that is NULL. The cost grows with the number of
 * blocks that were ever touched. Returns an object for json_object_put(), or NULL on failure.
 */
struct json_object *status_describe(struct board *board, const struct flashemu_chip *only,
				    struct flashemu_error *error);

#endif
