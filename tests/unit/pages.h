/* Whole pages of seeded data, for the tests of the array. */
#ifndef TEST_PAGES_H
#define TEST_PAGES_H

#include "support.h"

#define MAX_RAW 4608

/* SMALL_NAND's. */
#define PAGE 2048
#define RAW  2112

#define NO_ECC "ecc = { algorithm = \"none\"; };"
#define BCH_8  "ecc = { algorithm = \"bch\"; strength = 8; step = 512; };"

/* The data that put_page() gives a page. */
void page_data(const struct flashemu_chip *chip, uint32_t block, uint32_t page, uint8_t *data);

int put_page(struct flashemu_chip *chip, uint32_t block, uint32_t page);
void put_block(struct flashemu_chip *chip, uint32_t block);

/* Reads through ECC, and fails the test if a read that succeeds has other data than put_page's. */
int get_page(struct flashemu_chip *chip, uint32_t block, uint32_t page);

/* Data bits that differ from put_page's, by what they now read. Looks without a read. */
struct damage {
	uint64_t ones, zeros;
};

struct damage page_damage(struct flashemu_chip *chip, uint32_t block, uint32_t page);
struct damage block_damage(struct flashemu_chip *chip, uint32_t block);

/* The bits of a page, with its OOB, that are 0. Looks without a read. */
unsigned int zero_bits(struct flashemu_chip *chip, uint32_t block, uint32_t page);

/* Passes within four standard deviations of a Poisson count. */
void assert_count_near(uint64_t count, double expected);

#endif
