/* SPI NAND's protection register: which blocks it locks, and what locks the register itself. */
#include "bus/spi_nand/state.h"

#define BP_SHIFT 3

/* In every family, one bit lets WP# freeze the register, and another freezes it until power-off. */
#define OBEYS_WP  0x80 /* BPRWD, SRP0 */
#define LOCK_DOWN 0x01 /* SP, SRP1 */

/* With three BP bits: */
#define BP3_MASK      0x38
#define INVERT	      0x04
#define COMPLEMENTARY 0x02

/* With four: */
#define BP4_MASK 0x78
#define BOTTOM	 0x04
#define WP_E	 0x02

bool fe_spi_nand_quad(const struct flashemu_spi *spi)
{
	const struct fe_spi_nand *nand = fe_spi_nand_of(spi);

	if (nand->dialect->quad == FE_QUAD_BY_QE)
		return fe_spi_nand_config(nand, FE_CONFIG_QE);
	return nand->dialect->quad == FE_QUAD_ALWAYS ||
	       !(nand->die->features[FE_PROTECTION] & WP_E);
}

/* Table 19. */
static bool three_bits_protect(uint8_t bits, uint32_t block, uint32_t blocks)
{
	const unsigned int level = (bits & BP3_MASK) >> BP_SHIFT;

	if (level == 0 || level == 7)
		return level;
	if (level == 6 && (bits & COMPLEMENTARY))
		return block == 0;

	const uint32_t count = blocks >> (7 - level);
	const bool within = bits & INVERT ? block < count : block >= blocks - count;

	return bits & COMPLEMENTARY ? !within : within;
}

static bool four_bits_protect(uint8_t bits, uint32_t block, uint32_t blocks, unsigned int all)
{
	const unsigned int level = (bits & BP4_MASK) >> BP_SHIFT;

	if (level == 0 || level >= all)
		return level;

	const uint32_t count = blocks >> (all - level);

	return bits & BOTTOM ? block < count : block >= blocks - count;
}

bool fe_spi_nand_protected(const struct fe_spi_nand *nand, uint32_t block)
{
	const uint8_t bits = nand->die->features[FE_PROTECTION];
	const unsigned int all = nand->dialect->locks_all;

	return all ? four_bits_protect(bits, block, nand->die_blocks, all)
		   : three_bits_protect(bits, block, nand->die_blocks);
}

bool fe_spi_nand_frozen(const struct fe_spi_nand *nand)
{
	const uint8_t bits = nand->die->features[FE_PROTECTION];
	const bool pin_is_data =
		nand->dialect->quad != FE_QUAD_ALWAYS && fe_spi_nand_quad(&nand->spi);

	return (bits & LOCK_DOWN) || ((bits & OBEYS_WP) && nand->spi.wp_low && !pin_is_data);
}
