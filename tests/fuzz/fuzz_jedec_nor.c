/* A byte that picks the chip, then steps on its bus: a byte for each, and its operands. */
#include "support.h"

static struct recipe recipes[] = {
	{ .keys = "model = \"MX29F040C\";" },
	{ .keys = "model = \"MX29F040C\"; regions = \"16k, 2x8k, 32k, 2x64k\";" },
	{ .keys = "type = \"nor\"; bus = \"jedec-nor\"; page_size = 16; block_size = 48; blocks = "
		  "99;" },
};

enum step {
	WRITE,	 /* an address and a byte */
	COMMAND, /* the two unlock cycles, then a byte for the first of their addresses */
	UNLOCK,
	DELAY, /* a power of 2 in nanoseconds */
	READ,
	READ_BYTES, /* an address and a length */
	EVENT,
	STEPS,
};

static uint32_t take_address(struct input *input)
{
	const uint32_t low = take_word(input);

	return low | (uint32_t)take_byte(input) << 16;
}

static int unlock(struct flashemu_nor *nor)
{
	check_chip_status(flashemu_nor_write(nor, 0x555, 0xaa));
	return flashemu_nor_write(nor, 0x2aa, 0x55);
}

static int read_bytes(struct flashemu_nor *nor, uint32_t address, size_t length)
{
	static uint8_t buffer[MAX_LENGTH];

	return flashemu_nor_read_bytes(nor, address, buffer + sizeof(buffer) - length, length);
}

static int take_step(struct input *input, struct flashemu_chip *chip, struct flashemu_nor *nor)
{
	const enum step step = take_byte(input) % STEPS;
	const bool addressed = step == WRITE || step == READ || step == READ_BYTES;
	const uint32_t address = addressed ? take_address(input) : 0;

	switch (step) {
	case WRITE:
		return flashemu_nor_write(nor, address, take_byte(input));
	case COMMAND:
		check_chip_status(unlock(nor));
		return flashemu_nor_write(nor, 0x555, take_byte(input));
	case UNLOCK:
		return unlock(nor);
	case DELAY:
		return flashemu_nor_delay(nor, UINT64_C(1) << take_byte(input) % 64);
	case READ:
		return flashemu_nor_read(nor, address);
	case READ_BYTES:
		return read_bytes(nor, address, take_length(input));
	default:
		take_event(input, chip);
		return 0;
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct input input = { data, size };
	struct flashemu_chip *chip = take_chip(&input, recipes, ARRAY_SIZE(recipes));
	struct flashemu_nor *nor = flashemu_nor_attach(chip, NULL);

	while (nor && input.size)
		check_chip_status(take_step(&input, chip, nor));
	flashemu_nor_free(nor);
	flashemu_close(chip);
	return 0;
}
