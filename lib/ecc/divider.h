/*
 * The remainder of a message modulo a binary polynomial: a CRC, but up to 1024 bits wide. For a
 * page with no bitflips, this is where ECC spends all its time.
 *
 * A block here is 16 bytes, not a flash block. The divisor is shifted up to fill a whole number of
 * blocks, so the remainder comes out left-aligned, as BCH parity is stored. Bytes and bits run from
 * the most significant.
 */
#ifndef FE_DIVIDER_H
#define FE_DIVIDER_H

#include <stdbool.h>
#include <stdint.h>

#define FE_BLOCK_BYTES	     16
#define FE_DIVIDER_MAX_BYTES 128
#define FE_DIVIDER_MAX_WORDS (FE_DIVIDER_MAX_BYTES / 8)

/* Bit i of the words, from the least significant, multiplies x^i. */
struct fe_binary_poly {
	uint32_t degree;
	uint64_t words[FE_DIVIDER_MAX_WORDS];
};

struct fe_divider;

struct fe_divider_method {
	/* Allocates and fills `table`; false without memory. */
	bool (*prepare)(struct fe_divider *divider);
	void (*divide)(const struct fe_divider *divider, const uint8_t *head, const uint8_t *data,
		       uint8_t *remainder);
};

struct fe_divider {
	const struct fe_divider_method *method;
	uint32_t length;			/* of the data, in bytes */
	uint32_t words;				/* of the remainder; even */
	uint64_t divisor[FE_DIVIDER_MAX_WORDS]; /* shifted up until its leading term falls out */
	void *table;
};

/* By table look-up, on any CPU. */
const struct fe_divider_method *fe_divider_portable(void);

/* By carry-less multiplication, or NULL if this CPU has none. */
const struct fe_divider_method *fe_divider_clmul(void);

/* The same on 256-bit and on 512-bit vectors, or NULL if this CPU lacks the instructions. */
const struct fe_divider_method *fe_divider_paired_clmul(void);
const struct fe_divider_method *fe_divider_wide_clmul(void);

/*
 * `length` is the size of the data in bytes, a multiple of four blocks. The remainder has at least
 * `width` bytes. False without memory.
 */
bool fe_divider_init(struct fe_divider *divider, const struct fe_divider_method *method,
		     const struct fe_binary_poly *divisor, uint32_t length, uint32_t width);
void fe_divider_release(struct fe_divider *divider);

/*
 * Writes (message * x^degree) mod divisor, as 8 * `words` bytes. The message is the one block at
 * `head`, unless that is NULL, followed by the data.
 */
static inline void fe_divide(const struct fe_divider *divider, const uint8_t *head,
			     const uint8_t *data, uint8_t *remainder)
{
	divider->method->divide(divider, head, data, remainder);
}

/* For the methods: multiplies a remainder by x, and gives the next bit of the quotient. */
uint64_t fe_divider_shift(const struct fe_divider *divider, uint64_t *remainder);

#endif
