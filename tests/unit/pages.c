#include "pages.h"

#include <math.h>
#include <string.h>

void page_data(const struct flashemu_chip *chip, uint32_t block, uint32_t page, uint8_t *data)
{
	fill_random(data, chip->spec->page_size, (uint64_t)block << 32 | page);
}

int put_page(struct flashemu_chip *chip, uint32_t block, uint32_t page)
{
	uint8_t data[MAX_RAW];

	page_data(chip, block, page, data);
	return flashemu_program_page(chip, block, page, data, NULL);
}

void put_block(struct flashemu_chip *chip, uint32_t block)
{
	for (uint32_t page = 0; page < fe_block_pages(chip->spec, block); page++)
		assert_int_equal(put_page(chip, block, page), 0);
}

int get_page(struct flashemu_chip *chip, uint32_t block, uint32_t page)
{
	uint8_t want[MAX_RAW], got[MAX_RAW];
	const int result = flashemu_read_page(chip, block, page, got, NULL);

	page_data(chip, block, page, want);
	if (result >= 0)
		assert_memory_equal(got, want, chip->spec->page_size);
	return result;
}

struct damage page_damage(struct flashemu_chip *chip, uint32_t block, uint32_t page)
{
	uint8_t want[MAX_RAW], got[MAX_RAW];
	struct damage damage = { 0 };

	page_data(chip, block, page, want);
	assert_int_equal(fe_array_peek(chip->array, block, page, got), 0);
	for (uint32_t i = 0; i < chip->spec->page_size; i++) {
		if (got[i] != want[i]) {
			damage.ones += __builtin_popcount(got[i] & ~want[i]);
			damage.zeros += __builtin_popcount(want[i] & ~got[i]);
		}
	}
	return damage;
}

struct damage block_damage(struct flashemu_chip *chip, uint32_t block)
{
	struct damage sum = { 0 };

	for (uint32_t page = 0; page < fe_block_pages(chip->spec, block); page++) {
		const struct damage damage = page_damage(chip, block, page);

		sum.ones += damage.ones;
		sum.zeros += damage.zeros;
	}
	return sum;
}

unsigned int zero_bits(struct flashemu_chip *chip, uint32_t block, uint32_t page)
{
	uint8_t got[MAX_RAW], erased[MAX_RAW];

	memset(erased, 0xff, sizeof(erased));
	assert_int_equal(fe_array_peek(chip->array, block, page, got), 0);
	return count_differing_bits(got, erased, chip->spec->page_size + chip->spec->oob_size);
}

void assert_count_near(uint64_t count, double expected)
{
	if (fabs((double)count - expected) > 4 * sqrt(expected))
		fail_msg("counted %llu, expected %.1f", (unsigned long long)count, expected);
}
