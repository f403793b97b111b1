/* The chip under test in the bus tests, and an SPI host that speaks in hex. */
#ifndef TEST_BUS_RIG_H
#define TEST_BUS_RIG_H

#include "support.h"

#include <flashemu/nand.h>
#include <flashemu/nor.h>
#include <flashemu/spi.h>

/* NOLINTBEGIN(bugprone-macro-parentheses): `row` is a name to declare */
#define EACH(row, table)                                                                           \
	for (__typeof__(&(table)[0]) row = (table); row < (table) + ARRAY_SIZE(table); row++)
/* NOLINTEND(bugprone-macro-parentheses) */

extern struct rig {
	struct flashemu_chip *chip;
	/* Whichever the chip has: */
	struct flashemu_spi *spi;
	struct flashemu_nand *nand;
	struct flashemu_nor *nor;
	struct misuse_log misuse;
} rig;

/* Replaces the rig's chip with a model that has no bad blocks, and any further keys. */
void rig_open(const char *model, const char *keys);

/* As a teardown, it fails the test if a misuse was not expected. */
int rig_close(void **state);
#define rig_test(test) cmocka_unit_test_teardown(test, rig_close)

/* There has been one protocol mistake since the last call, with this in its reason. */
void expect_misuse(const char *part);

/* Nanoseconds on the virtual clock. */
uint64_t now(void);

/* Reads text such as "9f 00" or "9f00", and returns the number of bytes. */
size_t from_hex(const char *text, uint8_t *bytes, size_t size);
void assert_hex(const void *bytes, const char *hex);

/* Each is one command, given in hex after printf() has formatted it. */
void spi_send(const char *format, ...) FE_PRINTF(1, 2);
void spi_send_data(const void *data, size_t length, const char *format, ...) FE_PRINTF(3, 4);
void spi_receive(void *buffer, size_t length, const char *format, ...) FE_PRINTF(3, 4);
uint8_t spi_byte(const char *format, ...) FE_PRINTF(1, 2);
void spi_expect(const char *command, const char *reply);

/* Polls, a few times at most, and returns the status. */
uint8_t spi_wait(void);

/* The chip stays busy for `ns`, give or take a microsecond. */
void spi_expect_busy_for(uint64_t ns);

/* SPI NAND. Each waits and returns the status. */
uint8_t spi_nand_read(uint32_t row);
uint8_t spi_nand_program(uint32_t row, const void *data, size_t length);
uint8_t spi_nand_erase(uint32_t row);

#endif
