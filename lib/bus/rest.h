/* For the ways in whose clients connect and disconnect while the chip keeps its power. */
#ifndef FE_BUS_REST_H
#define FE_BUS_REST_H

#include <flashemu/nor.h>
#include <flashemu/spi.h>

/* Each drops a command that is half sent, and lets time pass until the chip stops working. */
int fe_spi_rest(struct flashemu_spi *spi);
int fe_nor_rest(struct flashemu_nor *nor);

/*
 * The decoder moves whole bytes, so only a controller knows how many lines a driver uses. It calls
 * this after a command's header, with 0 for what it does not know. A wrong number is a misuse.
 */
void fe_spi_check_lines(struct flashemu_spi *spi, unsigned int address, unsigned int data);

#endif
