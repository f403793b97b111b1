/* What the tests of the error-correcting codes share. A place is 8 x byte + bit. */
#ifndef TEST_CODEWORD_H
#define TEST_CODEWORD_H

#include "support.h"

/* The data behind the parity vectors, which come from Linux's software ECC. */
enum vector_data {
	ALL_ZERO,
	ONE_BIT, /* zero, but byte 1 is 01h */
	LCG,	 /* C6h 7Eh 81h 6Bh ... */
};

void fill_vector_data(uint8_t *data, size_t length, enum vector_data kind);

void assert_code(const uint8_t *bytes, size_t length, const char *hex);

void flip_bit(uint8_t *bytes, uint32_t place);

#endif
