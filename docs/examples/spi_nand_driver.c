/*
 * A small SPI NAND driver, and a test of it on an MX35UF2GE4AC that is made to fail.
 *
 * The driver knows the chip only through spi_transfer(). On a board, that one function would talk
 * to the SPI controller instead.
 */
#include <flashemu/flashemu.h>
#include <flashemu/spi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* ---- The board ---- */

static struct flashemu_spi *bus;

static void spi_transfer(const uint8_t *tx, size_t tx_length, uint8_t *rx, size_t rx_length)
{
	const int status = flashemu_spi_transfer(bus, tx, tx_length, rx, rx_length);

	if (status) {
		fprintf(stderr, "SPI: %s\n", flashemu_strerror(status));
		exit(EXIT_FAILURE);
	}
}

/* ---- The driver ---- */

#define PAGE_SIZE	2048
#define PAGES_PER_BLOCK 64

enum opcode {
	PROGRAM_LOAD = 0x02,
	READ_FROM_CACHE = 0x03,
	WRITE_ENABLE = 0x06,
	GET_FEATURE = 0x0f,
	PROGRAM_EXECUTE = 0x10,
	PAGE_READ = 0x13,
	SET_FEATURE = 0x1f,
	READ_ECCSR = 0x7c,
	READ_ID = 0x9f,
	BLOCK_ERASE = 0xd8,
	RESET = 0xff,
};

#define PROTECTION 0xa0
#define STATUS	   0xc0

#define STATUS_BUSY	  0x01
#define STATUS_E_FAIL	  0x04
#define STATUS_P_FAIL	  0x08
#define STATUS_ECC	  0x30
#define STATUS_ECC_FAILED 0x20

#define COMMAND(...) (const uint8_t[]){ __VA_ARGS__ }, sizeof((const uint8_t[]){ __VA_ARGS__ })

static uint8_t wait_until_ready(void)
{
	uint8_t status;

	do
		spi_transfer(COMMAND(GET_FEATURE, STATUS), &status, 1);
	while (status & STATUS_BUSY);
	return status;
}

/* Runs a command on a page, and returns the status after it. */
static uint8_t execute(uint8_t opcode, uint32_t block, uint32_t page)
{
	const uint32_t row = block * PAGES_PER_BLOCK + page;

	spi_transfer(COMMAND(opcode, (uint8_t)(row >> 16), (uint8_t)(row >> 8), (uint8_t)row), NULL,
		     0);
	return wait_until_ready();
}

static void read_cache(uint16_t column, uint8_t *bytes, size_t length)
{
	spi_transfer(COMMAND(READ_FROM_CACHE, (uint8_t)(column >> 8), (uint8_t)column, 0), bytes,
		     length);
}

static bool nand_probe(void)
{
	uint8_t id[2];

	spi_transfer(COMMAND(RESET), NULL, 0);
	wait_until_ready();
	spi_transfer(COMMAND(READ_ID, 0), id, sizeof(id));
	/* Every block is locked after power-on. */
	spi_transfer(COMMAND(SET_FEATURE, PROTECTION, 0), NULL, 0);
	return id[0] == 0xc2 && id[1] == 0xa6;
}

static bool nand_is_bad(uint32_t block)
{
	uint8_t marker = 0xff;

	for (uint32_t page = 0; page < 2 && marker == 0xff; page++) {
		execute(PAGE_READ, block, page);
		read_cache(PAGE_SIZE, &marker, 1);
	}
	return marker != 0xff;
}

static bool nand_erase(uint32_t block)
{
	spi_transfer(COMMAND(WRITE_ENABLE), NULL, 0);
	return !(execute(BLOCK_ERASE, block, 0) & STATUS_E_FAIL);
}

static bool nand_program(uint32_t block, uint32_t page, const uint8_t *data)
{
	uint8_t load[3 + PAGE_SIZE] = { PROGRAM_LOAD, 0, 0 };

	memcpy(load + 3, data, PAGE_SIZE);
	spi_transfer(COMMAND(WRITE_ENABLE), NULL, 0);
	spi_transfer(load, sizeof(load), NULL, 0);
	return !(execute(PROGRAM_EXECUTE, block, page) & STATUS_P_FAIL);
}

/* Returns the most bits corrected in one segment, or -1 if the data is lost. */
static int nand_read(uint32_t block, uint32_t page, uint8_t *data)
{
	const uint8_t status = execute(PAGE_READ, block, page);
	uint8_t flips;

	read_cache(0, data, PAGE_SIZE);
	spi_transfer(COMMAND(READ_ECCSR, 0), &flips, 1);
	return (status & STATUS_ECC) == STATUS_ECC_FAILED ? -1 : flips & 0x0f;
}

/* Stores a page in the first block from `block` on that takes it, and returns that block. */
static uint32_t nand_store(uint32_t block, const uint8_t *data)
{
	while (nand_is_bad(block) || !nand_erase(block) || !nand_program(block, 0, data))
		block++;
	return block;
}

/* ---- The test ---- */

static int failures;

static void check(bool holds, const char *claim)
{
	printf("%s: %s\n", holds ? "ok" : "FAILED", claim);
	failures += !holds;
}

static void on_event(const struct flashemu_event *event, void *context)
{
	(void)context;
	if (event->kind == FLASHEMU_EVENT_MISUSE)
		check(false, event->reason);
}

static void inject(struct flashemu_chip *chip, const char *verb)
{
	check(flashemu_control(chip, verb, NULL, NULL) == FLASHEMU_OK, verb);
}

static void test(struct flashemu_chip *chip)
{
	uint8_t written[PAGE_SIZE], read[PAGE_SIZE];

	for (size_t i = 0; i < PAGE_SIZE; i++)
		written[i] = (uint8_t)(i * 7);
	check(nand_probe(), "the ID is the MX35UF2GE4AC's");

	inject(chip, "fault on=erase block=2 effect=fail");
	inject(chip, "fault on=program block=3 effect=fail");
	check(nand_store(1, written) == 4,
	      "the driver passes over one marked and two failing blocks");

	inject(chip, "flip block=4 page=0 count=8");
	check(nand_read(4, 0, read) == 8 && memcmp(read, written, PAGE_SIZE) == 0,
	      "8 flipped bits are corrected");
	inject(chip, "flip block=4 page=1 count=9");
	check(nand_read(4, 1, read) == -1, "9 are detected");
	printf("The real chip would have taken %.2f ms.\n", flashemu_time(chip) * 1e3);
}

int main(void)
{
	struct flashemu_error error;
	struct flashemu_config *config = flashemu_config_from_model("MX35UF2GE4AC", &error);
	struct flashemu_chip *chip = NULL;

	if (config && !flashemu_config_set(config, NULL, "bad_blocks", "1", &error))
		chip = flashemu_open(config, NULL, &error);
	flashemu_config_free(config);
	bus = chip ? flashemu_spi_attach(chip, &error) : NULL;
	if (bus && !flashemu_observe(chip, on_event, NULL))
		test(chip);
	else
		check(false, error.message);
	flashemu_spi_free(bus);
	flashemu_close(chip);
	return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
