/*
 * An SPI NAND or SPI NOR chip as a board's SPI controller sees it (docs/reference/bus-spi-nand.md
 * and docs/reference/bus-spi-nor.md). Dual and quad commands move whole bytes like any other, in
 * less time.
 *
 * A failed program or erase shows in the chip's status registers; error.h says when a call itself
 * fails, after which the received bytes are undefined. One thread at a time may use a bus and its
 * chip. No call keeps a pointer to the caller's buffers.
 */
#ifndef FLASHEMU_SPI_H
#define FLASHEMU_SPI_H

#include <flashemu/chip.h>

struct flashemu_spi;

/*
 * Wires up a chip whose `bus` is "spi-nand" or "spi-nor". Its registers have their power-on values,
 * and CS#, WP# and HOLD# are high. Attach only one bus to a chip at a time, and free it before
 * closing the chip. The caller frees the bus with flashemu_spi_free(). Returns NULL on failure, and
 * fills `error` unless that is NULL: FLASHEMU_ERR_INVALID if `bus` has another value, `dialect` is
 * unknown or the commands cannot address the chip's geometry, or FLASHEMU_ERR_HOST without memory.
 */
FLASHEMU_API struct flashemu_spi *flashemu_spi_attach(struct flashemu_chip *chip,
						      struct flashemu_error *error);

/* Frees the bus and leaves the chip open. Accepts NULL. A command that is half sent is dropped. */
FLASHEMU_API void flashemu_spi_free(struct flashemu_spi *spi);

/*
 * Runs one whole command: lowers CS#, sends `tx`, receives into `rx` and raises CS#. Either length
 * may be 0, and its buffer may then be NULL.
 */
FLASHEMU_API int flashemu_spi_transfer(struct flashemu_spi *spi, const void *tx, size_t tx_length,
				       void *rx, size_t rx_length);

/*
 * Lowers CS# if `selected`, and otherwise raises it. Most commands take effect when it rises. It is
 * high again after a power cut.
 */
FLASHEMU_API int flashemu_spi_select(struct flashemu_spi *spi, bool selected);

/*
 * Clocks `length` bytes in both directions, and leaves CS# as it is. A NULL `tx` sends FFh, `rx`
 * may be NULL, and both may be the same buffer. Bytes that the chip does not drive read as FFh.
 */
FLASHEMU_API int flashemu_spi_exchange(struct flashemu_spi *spi, const void *tx, void *rx,
				       size_t length);

/*
 * Pull WP# and HOLD# low, or release them. The chip ignores both pins while quad mode makes them
 * data lines. They keep their level through a power cut.
 */
FLASHEMU_API void flashemu_spi_write_protect(struct flashemu_spi *spi, bool low);
FLASHEMU_API void flashemu_spi_hold(struct flashemu_spi *spi, bool low);

/*
 * Sets the frequency of SCLK. A command that is clocked past the part's limit works, but is a
 * misuse. With 0, the default, each command runs as fast as the part allows.
 */
FLASHEMU_API void flashemu_spi_set_clock(struct flashemu_spi *spi, uint32_t hertz);

/* Lets time pass on the virtual clock, so that a read, program or erase may end. */
FLASHEMU_API int flashemu_spi_delay(struct flashemu_spi *spi, uint64_t nanoseconds);

#endif
