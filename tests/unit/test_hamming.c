#include "codeword.h"

#include "ecc/hamming.h"
#include "util/hash.h"

#include <string.h>

#define MAX_WORD (512 + FE_HAMMING_BYTES)

static const struct code {
	uint32_t step;
	enum fe_ecc_order order;
	const char *parity[3]; /* by enum vector_data */
} codes[] = {
	{ 256, FE_ORDER_LINUX, { "ffffff", "aaa9ab", "c3ff03" } },
	{ 512, FE_ORDER_LINUX, { "ffffff", "aaa9aa", "c0ccc3" } },
	{ 256, FE_ORDER_SMARTMEDIA, { "ffffff", "a9aaab", "ffc303" } },
	{ 512, FE_ORDER_SMARTMEDIA, { "ffffff", "a9aaaa", "ccc0c3" } },
};

static void encode(const struct code *code, uint8_t *word)
{
	fe_hamming_encode(word, code->step, code->order, word + code->step);
}

static int locate(const struct code *code, const uint8_t *word, uint32_t *flip)
{
	return fe_hamming_locate(word, code->step, code->order, word + code->step, flip);
}

static void the_parity_is_that_of_linux(void **state)
{
	(void)state;
	for (const struct code *code = codes; code < codes + ARRAY_SIZE(codes); code++) {
		for (enum vector_data kind = ALL_ZERO; kind <= LCG; kind++) {
			uint8_t word[MAX_WORD];

			fill_vector_data(word, code->step, kind);
			encode(code, word);
			assert_code(word + code->step, FE_HAMMING_BYTES, code->parity[kind]);
		}
	}
}

static void an_erased_step_is_valid(void **state)
{
	uint8_t word[MAX_WORD];
	uint32_t flip;

	(void)state;
	memset(word, 0xff, sizeof(word));
	for (size_t i = 0; i < ARRAY_SIZE(codes); i++)
		assert_int_equal(locate(&codes[i], word, &flip), 0);
}

static void every_single_flip_is_found_in_data_and_parity(void **state)
{
	(void)state;
	for (const struct code *code = codes; code < codes + ARRAY_SIZE(codes); code++) {
		for (uint32_t place = 0; place < 8 * (code->step + FE_HAMMING_BYTES); place++) {
			uint8_t word[MAX_WORD];
			uint32_t flip;

			fill_random(word, code->step, place);
			encode(code, word);
			flip_bit(word, place);
			assert_int_equal(locate(code, word, &flip), 1);
			assert_int_equal(flip, place);
		}
	}
}

static void two_flips_in_the_data_are_detected(void **state)
{
	(void)state;
	for (const struct code *code = codes; code < codes + ARRAY_SIZE(codes); code++) {
		for (uint32_t seed = 0; seed < 2000; seed++) {
			uint8_t word[MAX_WORD];
			uint32_t flip;

			fill_random(word, code->step, seed);
			encode(code, word);
			flip_bit(word, fe_shuffle(seed, 8 * code->step, 0));
			flip_bit(word, fe_shuffle(seed, 8 * code->step, 1));
			assert_int_equal(locate(code, word, &flip), -1);
		}
	}
}

/* Linux does not look at those bits once the others spell an address. */
static void a_flip_in_the_unused_bits_does_not_hide_one_in_256_bytes(void **state)
{
	(void)state;
	for (uint32_t bit = 0; bit < 2; bit++) {
		uint8_t word[MAX_WORD];
		uint32_t flip;

		memset(word, 0xff, sizeof(word));
		flip_bit(word, 1234);
		flip_bit(word, 8 * (256 + 2) + bit);
		assert_int_equal(locate(&codes[0], word, &flip), 1);
		assert_int_equal(flip, 1234);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_parity_is_that_of_linux),
		cmocka_unit_test(an_erased_step_is_valid),
		cmocka_unit_test(every_single_flip_is_found_in_data_and_parity),
		cmocka_unit_test(two_flips_in_the_data_are_detected),
		cmocka_unit_test(a_flip_in_the_unused_bits_does_not_hide_one_in_256_bytes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
