#include "codeword.h"

#include <stdio.h>
#include <string.h>

void fill_vector_data(uint8_t *data, size_t length, enum vector_data kind)
{
	uint32_t x = 1;

	for (size_t i = 0; i < length; i++) {
		x = 1103515245 * x + 12345;
		data[i] = kind == LCG ? (uint8_t)(x >> 16) : kind == ONE_BIT && i == 1;
	}
}

void assert_code(const uint8_t *bytes, size_t length, const char *hex)
{
	char text[256] = "";

	assert_true(2 * length < sizeof(text));
	for (size_t i = 0; i < length; i++)
		snprintf(text + 2 * i, 3, "%02x", bytes[i]);
	assert_string_equal(text, hex);
}

void flip_bit(uint8_t *bytes, uint32_t place)
{
	bytes[place / 8] ^= (uint8_t)(1u << place % 8);
}
