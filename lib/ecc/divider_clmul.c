/*
 * Division by carry-less multiplication: PCLMULQDQ or VPCLMULQDQ on x86-64, PMULL on arm64.
 *
 * An ECC step has a fixed length, so each of its 16-byte blocks has a fixed weight: the power of x
 * at its position, modulo the divisor. The sum of blocks times weights has the same remainder as
 * the message, and the products do not depend on each other, so the CPU can overlap them. That sum
 * is one block too long, and a Barrett reduction shortens it.
 */
#include "ecc/divider.h"

#include <stdlib.h>
#include <string.h>

/* 128 coefficients; [0] has the lower half. */
typedef uint64_t block __attribute__((vector_size(FE_BLOCK_BYTES)));

#if defined(__x86_64__)
#include <immintrin.h>

#define CLMUL __attribute__((target("pclmul,ssse3")))

static bool cpu_has_clmul(void)
{
	return __builtin_cpu_supports("pclmul") && __builtin_cpu_supports("ssse3");
}

CLMUL static inline block multiply_lows(block a, block b)
{
	return (block)_mm_clmulepi64_si128((__m128i)a, (__m128i)b, 0x00);
}

CLMUL static inline block multiply_highs(block a, block b)
{
	return (block)_mm_clmulepi64_si128((__m128i)a, (__m128i)b, 0x11);
}

CLMUL static inline block reverse_bytes(block a)
{
	return (block)_mm_shuffle_epi8((__m128i)a,
				       _mm_set_epi64x(0x0001020304050607, 0x08090a0b0c0d0e0f));
}

#elif defined(__AARCH64EL__)
#include <arm_neon.h>
#include <sys/auxv.h>

/* Uses inline assembly, because compilers differ in how a function enables PMULL's intrinsics. */
#define CLMUL

static bool cpu_has_clmul(void)
{
	return getauxval(AT_HWCAP) & HWCAP_PMULL;
}

static inline block multiply_lows(block a, block b)
{
	__asm__(".arch_extension aes\n\tpmull %0.1q, %0.1d, %1.1d" : "+w"(a) : "w"(b));
	return a;
}

static inline block multiply_highs(block a, block b)
{
	__asm__(".arch_extension aes\n\tpmull2 %0.1q, %0.2d, %1.2d" : "+w"(a) : "w"(b));
	return a;
}

static inline block reverse_bytes(block a)
{
	uint8x16_t halves = vrev64q_u8((uint8x16_t)a);

	return (block)vextq_u8(halves, halves, 8);
}
#endif

#ifdef CLMUL

/* The widest remainder, in blocks. */
#define MAX_WIDTH (FE_DIVIDER_MAX_BYTES / FE_BLOCK_BYTES)

struct weights {
	block reciprocal; /* x^128 * x^degree / divisor, without its leading term */
	block list[];	  /* for each block of the remainder, a weight for the head and the data */
};

/* Karatsuba's three partial products, which can be summed before they are put together. */
struct product {
	block low, middle, high;
};

static uint32_t message_blocks(const struct fe_divider *divider)
{
	return 1 + divider->length / FE_BLOCK_BYTES;
}

CLMUL static inline block load(const uint8_t *bytes)
{
	block loaded;

	memcpy(&loaded, bytes, sizeof(loaded));
	return reverse_bytes(loaded);
}

/* The sum of a's halves, and that of b's. */
static inline block sum_halves(block a, block b)
{
	return (block){ a[0], b[0] } ^ (block) { a[1], b[1] };
}

CLMUL static inline struct product multiply(block a, block b)
{
	return (struct product){
		.low = multiply_lows(a, b),
		.middle = multiply_lows(sum_halves(a, a), sum_halves(b, b)),
		.high = multiply_highs(a, b),
	};
}

static inline block lower_block(struct product p)
{
	return p.low ^ (block) { 0, (p.low ^ p.middle ^ p.high)[0] };
}

static inline block upper_block(struct product p)
{
	return p.high ^ (block) { (p.low ^ p.middle ^ p.high)[1], 0 };
}

static inline block divisor_block(const struct fe_divider *divider, uint32_t i)
{
	return (block){ divider->divisor[2 * i], divider->divisor[2 * i + 1] };
}

/* Barrett reduction: folds `excess`, the block just above those of `sum`, into `sum`. */
CLMUL static inline void reduce(const struct fe_divider *divider, block excess, block *sum)
{
	const struct weights *weights = divider->table;
	block quotient = excess ^ upper_block(multiply(excess, weights->reciprocal));
	block carry = { 0 };

	for (uint32_t i = 0; i < divider->words / 2; i++) {
		struct product p = multiply(quotient, divisor_block(divider, i));

		sum[i] ^= carry ^ lower_block(p);
		carry = upper_block(p);
	}
}

static block find_reciprocal(const struct fe_divider *divider)
{
	uint64_t remainder[FE_DIVIDER_MAX_WORDS], quotient[2] = { 0 };

	memcpy(remainder, divider->divisor, sizeof(remainder));
	for (uint32_t bit = 8 * FE_BLOCK_BYTES; bit-- > 0;)
		quotient[bit / 64] |= fe_divider_shift(divider, remainder) << bit % 64;
	return (block){ quotient[0], quotient[1] };
}

CLMUL static bool prepare_weights(struct fe_divider *divider)
{
	uint32_t blocks = message_blocks(divider), width = divider->words / 2;
	struct weights *weights = malloc(sizeof(*weights) + width * blocks * sizeof(block));
	block power[MAX_WIDTH + 1] = { 0 };

	if (!weights)
		return false;
	divider->table = weights;
	weights->reciprocal = find_reciprocal(divider);
	/* The last block's weight is x^degree. Each earlier one's is x^128 times the next's. */
	power[width][0] = 1;
	for (uint32_t place = blocks; place-- > 0;) {
		reduce(divider, power[width], power);
		for (uint32_t i = width; i-- > 0;)
			weights->list[i * blocks + place] = power[i + 1] = power[i];
		power[0] = (block){ 0 };
	}
	return true;
}

/* Adds the data's blocks, times their weights, to `sum`. */
typedef struct product weigher(struct product sum, const block *weights, const uint8_t *data,
			       uint32_t length);

CLMUL static inline struct product weigh(struct product sum, const block *weights,
					 const uint8_t *data, uint32_t length)
{
	for (const uint8_t *end = data + length; data < end;
	     data += 2 * FE_BLOCK_BYTES, weights += 2) {
		block a = load(data), b = load(data + FE_BLOCK_BYTES);
		block halves = sum_halves(a, b), weight_halves = sum_halves(weights[0], weights[1]);

		sum.low ^= multiply_lows(a, weights[0]) ^ multiply_lows(b, weights[1]);
		sum.high ^= multiply_highs(a, weights[0]) ^ multiply_highs(b, weights[1]);
		sum.middle ^= multiply_lows(halves, weight_halves) ^
			      multiply_highs(halves, weight_halves);
	}
	return sum;
}

CLMUL __attribute__((always_inline)) static inline void
divide_with(weigher *add_data, const struct fe_divider *divider, const uint8_t *head,
	    const uint8_t *data, uint8_t *remainder)
{
	const struct weights *weights = divider->table;
	uint32_t width = divider->words / 2;
	block sum[MAX_WIDTH], excess = { 0 };

	for (uint32_t i = 0; i < width; i++) {
		const block *list = weights->list + i * message_blocks(divider);
		struct product p = head ? multiply(load(head), list[0]) : (struct product){ 0 };

		p = add_data(p, list + 1, data, divider->length);
		sum[i] = excess ^ lower_block(p);
		excess = upper_block(p);
	}
	reduce(divider, excess, sum);
	for (uint32_t i = 0; i < width; i++) {
		block bytes = reverse_bytes(sum[width - 1 - i]);

		memcpy(remainder + i * FE_BLOCK_BYTES, &bytes, sizeof(bytes));
	}
}

CLMUL static void divide_by_clmul(const struct fe_divider *divider, const uint8_t *head,
				  const uint8_t *data, uint8_t *remainder)
{
	divide_with(weigh, divider, head, data, remainder);
}

const struct fe_divider_method *fe_divider_clmul(void)
{
	static const struct fe_divider_method method = { prepare_weights, divide_by_clmul };

	return cpu_has_clmul() ? &method : NULL;
}

#else

const struct fe_divider_method *fe_divider_clmul(void)
{
	return NULL;
}

#endif

#if defined(__x86_64__)

#define PAIRED_CLMUL __attribute__((target("pclmul,avx2,vpclmulqdq")))

PAIRED_CLMUL static inline block sum_pair(__m256i pair)
{
	return (block)(_mm256_castsi256_si128(pair) ^ _mm256_extracti128_si256(pair, 1));
}

PAIRED_CLMUL static inline __m256i sum_paired_halves(__m256i a, __m256i b)
{
	return _mm256_unpacklo_epi64(a, b) ^ _mm256_unpackhi_epi64(a, b);
}

/* As weigh(), with two blocks in each vector. */
PAIRED_CLMUL static inline struct product weigh_paired(struct product sum, const block *weights,
						       const uint8_t *data, uint32_t length)
{
	const __m256i reversal =
		_mm256_broadcastsi128_si256(_mm_set_epi64x(0x0001020304050607, 0x08090a0b0c0d0e0f));
	__m256i low = { 0 }, middle = { 0 }, high = { 0 };

	for (const uint8_t *end = data + length; data < end;
	     data += 4 * FE_BLOCK_BYTES, weights += 4) {
		const __m256i *pairs = (const void *)data, *weight_pairs = (const void *)weights;
		const __m256i a = _mm256_shuffle_epi8(_mm256_loadu_si256(pairs), reversal);
		const __m256i b = _mm256_shuffle_epi8(_mm256_loadu_si256(pairs + 1), reversal);
		const __m256i x = _mm256_loadu_si256(weight_pairs);
		const __m256i y = _mm256_loadu_si256(weight_pairs + 1);
		const __m256i halves = sum_paired_halves(a, b),
			      weight_halves = sum_paired_halves(x, y);

		low ^= _mm256_clmulepi64_epi128(a, x, 0x00) ^ _mm256_clmulepi64_epi128(b, y, 0x00);
		high ^= _mm256_clmulepi64_epi128(a, x, 0x11) ^ _mm256_clmulepi64_epi128(b, y, 0x11);
		middle ^= _mm256_clmulepi64_epi128(halves, weight_halves, 0x00) ^
			  _mm256_clmulepi64_epi128(halves, weight_halves, 0x11);
	}
	return (struct product){ .low = sum.low ^ sum_pair(low),
				 .middle = sum.middle ^ sum_pair(middle),
				 .high = sum.high ^ sum_pair(high) };
}

PAIRED_CLMUL static void divide_by_paired_clmul(const struct fe_divider *divider,
						const uint8_t *head, const uint8_t *data,
						uint8_t *remainder)
{
	divide_with(weigh_paired, divider, head, data, remainder);
}

const struct fe_divider_method *fe_divider_paired_clmul(void)
{
	static const struct fe_divider_method method = { prepare_weights, divide_by_paired_clmul };

	return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("vpclmulqdq") ? &method
										      : NULL;
}

#define WIDE_CLMUL __attribute__((target("pclmul,avx512bw,vpclmulqdq")))

WIDE_CLMUL static inline block sum_lanes(__m512i lanes)
{
	return sum_pair(_mm512_castsi512_si256(lanes) ^ _mm512_extracti64x4_epi64(lanes, 1));
}

/*
 * As weigh(), with four blocks in each vector. At this width a fourth product costs less than
 * Karatsuba's shuffles.
 */
WIDE_CLMUL static inline struct product weigh_wide(struct product sum, const block *weights,
						   const uint8_t *data, uint32_t length)
{
	const __m512i reversal =
		_mm512_broadcast_i32x4(_mm_set_epi64x(0x0001020304050607, 0x08090a0b0c0d0e0f));
	__m512i low = { 0 }, crossed = { 0 }, high = { 0 };

	for (const uint8_t *end = data + length; data < end;
	     data += 4 * FE_BLOCK_BYTES, weights += 4) {
		const __m512i a = _mm512_shuffle_epi8(_mm512_loadu_si512(data), reversal);
		const __m512i b = _mm512_loadu_si512(weights);

		low ^= _mm512_clmulepi64_epi128(a, b, 0x00);
		high ^= _mm512_clmulepi64_epi128(a, b, 0x11);
		crossed ^=
			_mm512_clmulepi64_epi128(a, b, 0x01) ^ _mm512_clmulepi64_epi128(a, b, 0x10);
	}
	return (struct product){ .low = sum.low ^ sum_lanes(low),
				 .middle = sum.middle ^ sum_lanes(low ^ crossed ^ high),
				 .high = sum.high ^ sum_lanes(high) };
}

WIDE_CLMUL static void divide_by_wide_clmul(const struct fe_divider *divider, const uint8_t *head,
					    const uint8_t *data, uint8_t *remainder)
{
	divide_with(weigh_wide, divider, head, data, remainder);
}

const struct fe_divider_method *fe_divider_wide_clmul(void)
{
	static const struct fe_divider_method method = { prepare_weights, divide_by_wide_clmul };

	return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("vpclmulqdq") ? &method
											  : NULL;
}

#else

const struct fe_divider_method *fe_divider_paired_clmul(void)
{
	return NULL;
}

const struct fe_divider_method *fe_divider_wide_clmul(void)
{
	return NULL;
}

#endif
