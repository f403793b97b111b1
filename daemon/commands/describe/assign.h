/*
 * Decides each chip's partitions. The board's list of devices, such as /proc/mtd, is the authority
 * on their order, names and sizes. It does not say which chip a device is on, or at what offset. A
 * partition table does, so each device is first looked up in the tables, and is guessed only if it
 * is in none.
 */
#ifndef DESCRIBE_ASSIGN_H
#define DESCRIBE_ASSIGN_H

#include "commands/describe/evidence.h"

/*
 * Fills in each merged chip's `layout`, and the facts that its devices show. Adds chips for the
 * devices that fit none, and removes the chips that the board turns out not to have.
 */
void assign_devices(struct evidence *evidence);

/* Gives an offset to each partition of the layout that has none. */
void place_partitions(struct chip *chip);

#endif
