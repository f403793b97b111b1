#include "spi.h"

enum step {
	TRANSFER, /* a length, the bytes to send, and a length to receive */
	DELAY,	  /* a power of 2 in nanoseconds */
	SELECT,
	EXCHANGE, /* a length and the bytes */
	FILL,	  /* a length and one byte */
	WRITE_PROTECT,
	HOLD,
	CLOCK,
	EVENT,
	STEPS,
};

static int take_step(struct input *input, struct flashemu_chip *chip, struct flashemu_spi *spi)
{
	static uint8_t tx[MAX_LENGTH], rx[MAX_LENGTH];
	const enum step step = take_byte(input) % STEPS;

	if (step == EVENT) {
		take_event(input, chip);
		return 0;
	}
	if (step == TRANSFER || step == EXCHANGE || step == FILL) {
		const size_t length = take_length(input);
		uint8_t *bytes = tx + sizeof(tx) - length; /* so that ASan sees an overrun */

		if (step == FILL)
			memset(bytes, take_byte(input), length);
		else
			take_bytes(input, bytes, length);
		if (step != TRANSFER)
			return flashemu_spi_exchange(spi, bytes, bytes, length);

		const size_t wanted = take_length(input);

		return flashemu_spi_transfer(spi, bytes, length, rx + sizeof(rx) - wanted, wanted);
	}

	const uint8_t operand = take_byte(input);

	if (step == DELAY)
		return flashemu_spi_delay(spi, UINT64_C(1) << operand % 64);
	if (step == SELECT)
		return flashemu_spi_select(spi, operand & 1);
	if (step == WRITE_PROTECT)
		flashemu_spi_write_protect(spi, operand & 1);
	else if (step == HOLD)
		flashemu_spi_hold(spi, operand & 1);
	else
		flashemu_spi_set_clock(spi, UINT32_MAX >> operand % 32);
	return 0;
}

void drive_spi(struct input *input, struct recipe *recipes, size_t count)
{
	struct flashemu_chip *chip = take_chip(input, recipes, count);
	struct flashemu_spi *spi = flashemu_spi_attach(chip, NULL);

	while (spi && input->size)
		check_chip_status(take_step(input, chip, spi));
	flashemu_spi_free(spi);
	flashemu_close(chip);
}
