#ifndef FUZZ_SPI_H
#define FUZZ_SPI_H

#include "support.h"

/* A byte that picks the chip, then steps on its SPI bus: a byte for each, and its operands. */
void drive_spi(struct input *input, struct recipe *recipes, size_t count);

#endif
