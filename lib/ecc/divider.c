/* The code that all methods share, and the portable method, which takes eight bytes at a time. */
#include "ecc/divider.h"

#include "util/util.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

#define BYTE_VALUES 256

bool fe_divider_init(struct fe_divider *divider, const struct fe_divider_method *method,
		     const struct fe_binary_poly *divisor, uint32_t length, uint32_t width)
{
	*divider = (struct fe_divider){
		.method = method,
		.length = length,
		.words = 2 * DIV_ROUND_UP(width, FE_BLOCK_BYTES),
	};
	for (uint32_t from = 0; from < divisor->degree; from++) {
		uint32_t to = from + 64 * divider->words - divisor->degree;

		divider->divisor[to / 64] |= (divisor->words[from / 64] >> from % 64 & 1)
					     << to % 64;
	}
	return method->prepare(divider);
}

void fe_divider_release(struct fe_divider *divider)
{
	free(divider->table);
}

uint64_t fe_divider_shift(const struct fe_divider *divider, uint64_t *remainder)
{
	uint64_t quotient = remainder[divider->words - 1] >> 63;
	uint64_t carry = 0;

	for (uint32_t i = 0; i < divider->words; i++) {
		uint64_t word = remainder[i];

		remainder[i] = (word << 1 | carry) ^ (divider->divisor[i] & -quotient);
		carry = word >> 63;
	}
	return quotient;
}

/*
 * The table has a row for each byte of a word and each value of that byte. The row holds the
 * remainder that this value leaves.
 */
static bool prepare_table(struct fe_divider *divider)
{
	uint32_t words = divider->words;
	uint64_t *table = calloc(8 * BYTE_VALUES * words, sizeof(*table));
	uint64_t power[FE_DIVIDER_MAX_WORDS];

	if (!table)
		return false;
	memcpy(power, divider->divisor, sizeof(power));
	for (uint32_t bit = 0; bit < 64; bit++) {
		uint64_t *rows = table + bit / 8 * BYTE_VALUES * words;
		uint32_t done = 1u << bit % 8;

		for (uint32_t value = 0; value < done; value++)
			for (uint32_t i = 0; i < words; i++)
				rows[(done + value) * words + i] =
					rows[value * words + i] ^ power[i];
		fe_divider_shift(divider, power);
	}
	divider->table = table;
	return true;
}

static inline void feed(const uint64_t *table, uint32_t words, uint64_t *restrict state,
			const uint8_t *bytes, uint32_t length)
{
	for (uint32_t at = 0; at < length; at += 8) {
		uint64_t top;

		memcpy(&top, bytes + at, sizeof(top));
		top = be64toh(top) ^ state[words - 1];
		for (uint32_t i = words; i-- > 0;) {
			uint64_t word = i ? state[i - 1] : 0;

#pragma GCC unroll 8
			for (uint32_t byte = 0; byte < 8; byte++)
				word ^= table[(byte * BYTE_VALUES + (top >> 8 * byte & 0xff)) *
						      words +
					      i];
			state[i] = word;
		}
	}
}

static void divide_by_table(const struct fe_divider *divider, const uint8_t *head,
			    const uint8_t *data, uint8_t *remainder)
{
	uint32_t words = divider->words;
	uint64_t state[FE_DIVIDER_MAX_WORDS] = { 0 };

	if (head)
		feed(divider->table, words, state, head, FE_BLOCK_BYTES);
	/* Given the usual width as a constant, the compiler keeps the state in registers. */
	if (words == 2)
		feed(divider->table, 2, state, data, divider->length);
	else
		feed(divider->table, words, state, data, divider->length);
	for (uint32_t i = 0; i < words; i++) {
		uint64_t word = htobe64(state[words - 1 - i]);

		memcpy(remainder + 8 * i, &word, sizeof(word));
	}
}

const struct fe_divider_method *fe_divider_portable(void)
{
	static const struct fe_divider_method method = { prepare_table, divide_by_table };

	return &method;
}
