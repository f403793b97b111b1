/*
 * Each bit of a cell's address has a pair of check bits: the parity of the cells where it is 0,
 * and of those where it is 1. One flip changes one of every pair, which spells out its address.
 *
 * Here the 24 check bits are one number, whose pairs are, from the least significant: the 9 bits
 * of the byte's address, then the 3 of the bit's. A 256-byte step leaves the ninth pair unused.
 */
#include "ecc/hamming.h"

#include "util/util.h"

#include <endian.h>
#include <string.h>

#define MAX_STEP	  512
#define BYTE_ADDRESS_BITS 9
#define PAIRS		  12
#define LOW_OF_EACH_PAIR  0x555555u
#define NINTH_PAIR	  0x030000u

static uint32_t used_pairs(uint32_t step)
{
	return step == MAX_STEP ? LOW_OF_EACH_PAIR : LOW_OF_EACH_PAIR & ~NINTH_PAIR;
}

/* Where each stored byte lies in the number. */
static uint32_t byte_shift(enum fe_ecc_order order, uint32_t byte)
{
	return 8 * (order == FE_ORDER_LINUX && byte < 2 ? 1 - byte : byte);
}

static uint32_t parity_of(uint64_t word)
{
	return (uint32_t)__builtin_parityll(word);
}

/*
 * The XOR of the addresses (8 x byte + bit) of the set bits; `*odd` tells whether their number is
 * odd.
 */
static uint32_t sum_addresses(const uint8_t *data, uint32_t step, uint32_t *odd)
{
	static const uint64_t address_bit_set[] = {
		0xffffffff00000000, 0xffff0000ffff0000, 0xff00ff00ff00ff00,
		0xf0f0f0f0f0f0f0f0, 0xcccccccccccccccc, 0xaaaaaaaaaaaaaaaa,
	};
	uint64_t words[MAX_STEP / 8];
	uint32_t sum = 0;

	memcpy(words, data, step);
	/* Folding the upper half onto the lower drops the top bit of every address. */
	for (uint32_t half = step / 16; half; half /= 2) {
		uint64_t upper = 0;

		for (uint32_t i = 0; i < half; i++) {
			upper ^= words[half + i];
			words[i] ^= words[half + i];
		}
		sum = sum << 1 | parity_of(upper);
	}
	for (size_t i = 0; i < ARRAY_SIZE(address_bit_set); i++)
		sum = sum << 1 | parity_of(le64toh(words[0]) & address_bit_set[i]);
	*odd = parity_of(words[0]);
	return sum;
}

/* Inverted, so that an erased step is a valid word. */
static uint32_t check_bits(const uint8_t *data, uint32_t step)
{
	uint32_t odd;
	uint32_t sum = sum_addresses(data, step, &odd);
	uint32_t by_pair = sum >> 3 | (sum & 7) << BYTE_ADDRESS_BITS;
	uint32_t bits = odd ? used_pairs(step) : 0;

	for (uint32_t pair = 0; pair < PAIRS; pair++)
		bits ^= (by_pair >> pair & 1) * 3 << 2 * pair;
	return ~bits;
}

void fe_hamming_encode(const uint8_t *data, uint32_t step, enum fe_ecc_order order, uint8_t *parity)
{
	uint32_t bits = check_bits(data, step);

	for (uint32_t i = 0; i < FE_HAMMING_BYTES; i++)
		parity[i] = (uint8_t)(bits >> byte_shift(order, i));
}

static uint32_t flipped_address(uint32_t changed, uint32_t step)
{
	uint32_t by_pair = 0;

	for (uint32_t pair = 0; pair < PAIRS; pair++)
		by_pair |= (changed >> (2 * pair + 1) & 1) << pair;
	return (by_pair & (step - 1)) << 3 | by_pair >> BYTE_ADDRESS_BITS;
}

int fe_hamming_locate(const uint8_t *data, uint32_t step, enum fe_ecc_order order,
		      const uint8_t *parity, uint32_t *flip)
{
	uint8_t expected[FE_HAMMING_BYTES];
	uint32_t changed = 0;

	fe_hamming_encode(data, step, order, expected);
	for (uint32_t i = 0; i < FE_HAMMING_BYTES; i++)
		changed |= (uint32_t)(parity[i] ^ expected[i]) << byte_shift(order, i);
	if (!changed)
		return 0;

	if (((changed ^ changed >> 1) & used_pairs(step)) == used_pairs(step)) {
		*flip = flipped_address(changed, step);
		return 1;
	}
	if (!fe_is_power_of_2(changed))
		return -1;

	/* Swapping two bytes is its own inverse. */
	uint32_t bit = (uint32_t)__builtin_ctz(changed);

	*flip = 8 * step + byte_shift(order, bit / 8) + bit % 8;
	return 1;
}
