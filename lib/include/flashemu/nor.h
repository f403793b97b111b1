/*
 * A JEDEC parallel NOR chip on a memory bus with 8 data lines (docs/reference/bus-jedec-nor.md). It
 * has no WP# or R/B# pin. Addresses wrap at the chip's size, because higher address lines are not
 * connected.
 *
 * A failed program or erase shows on the status bit Q5; error.h says when a call itself fails.
 * One thread at a time may use a bus and its chip.
 */
#ifndef FLASHEMU_NOR_H
#define FLASHEMU_NOR_H

#include <flashemu/chip.h>

struct flashemu_nor;

/*
 * Wires up a chip whose `bus` is "jedec-nor". It starts in read mode. Attach only one bus to a chip
 * at a time, and free it before closing the chip. The caller frees the bus with
 * flashemu_nor_free(). Returns NULL on failure, and fills `error` unless that is NULL:
 * FLASHEMU_ERR_INVALID if `bus` has another value or the size is outside 2 KiB to 4 GiB, or
 * FLASHEMU_ERR_HOST without memory.
 */
FLASHEMU_API struct flashemu_nor *flashemu_nor_attach(struct flashemu_chip *chip,
						      struct flashemu_error *error);

/*
 * Frees the bus and leaves the chip open. Accepts NULL. Sector erases that the chip has not begun
 * are dropped, and a suspended erase is left part-way.
 */
FLASHEMU_API void flashemu_nor_free(struct flashemu_nor *nor);

/*
 * Runs one read cycle. Returns the byte, or a negative status. While the chip is busy the byte is
 * its status, and the read counts as a poll, which moves the virtual clock.
 */
FLASHEMU_API int flashemu_nor_read(struct flashemu_nor *nor, uint32_t address);

/*
 * Runs read cycles at `length` rising addresses, into the caller's `buffer`. Returns 0, or a
 * negative status; the buffer may then be partly filled.
 */
FLASHEMU_API int flashemu_nor_read_bytes(struct flashemu_nor *nor, uint32_t address, void *buffer,
					 size_t length);

/* Runs one write cycle. Returns 0, or a negative status. */
FLASHEMU_API int flashemu_nor_write(struct flashemu_nor *nor, uint32_t address, uint8_t data);

/*
 * Lets time pass on the virtual clock, so that a program or erase may end. Returns 0, or a negative
 * status.
 */
FLASHEMU_API int flashemu_nor_delay(struct flashemu_nor *nor, uint64_t nanoseconds);

#endif
