/* A byte that picks the chip, then steps on its bus: a byte for each, and its operands. */
#include "support.h"

static struct recipe recipes[] = {
	{ .keys = "model = \"TC58V64B\"; bad_blocks = [2];" },
	{ .keys = "model = \"TH58DVM92A1XB11\"; bad_blocks = [2];" },
	{ .keys = "model = \"TC58NVG0S3A\"; bad_blocks = [2];" },
	{ .keys = "model = \"MT29F2G08ABAEA\"; bad_blocks = [2]; pairing = \"dist3\";" },
	{ .keys = "type = \"nand\"; bus = \"parallel-nand\"; page_size = 256;"
		  "pages_per_block = 3; blocks = 5; onfi = true;" },
	{ .keys = TINY_NAND "bus = \"parallel-nand\"; ecc = { algorithm = \"on-die\"; };" },
};

enum step {
	COMMAND,
	ADDRESS,
	DELAY, /* a power of 2 in nanoseconds */
	SELECT,
	WRITE_PROTECT,
	WRITE, /* a length and one byte */
	READ,  /* a length */
	READY,
	EVENT,
	STEPS,
};

static int take_step(struct input *input, struct flashemu_chip *chip, struct flashemu_nand *nand)
{
	static uint8_t buffer[MAX_LENGTH];
	const enum step step = take_byte(input) % STEPS;
	const size_t length = step == WRITE || step == READ ? take_length(input) : 0;
	uint8_t *bytes = buffer + sizeof(buffer) - length; /* so that ASan sees an overrun */

	switch (step) {
	case COMMAND:
		return flashemu_nand_command(nand, take_byte(input));
	case ADDRESS:
		return flashemu_nand_address(nand, take_byte(input));
	case DELAY:
		return flashemu_nand_delay(nand, UINT64_C(1) << take_byte(input) % 64);
	case SELECT:
		return flashemu_nand_select(nand, take_byte(input) & 1);
	case WRITE_PROTECT:
		flashemu_nand_write_protect(nand, take_byte(input) & 1);
		return 0;
	case WRITE:
		return flashemu_nand_write(nand, memset(bytes, take_byte(input), length), length);
	case READ:
		return flashemu_nand_read(nand, bytes, length);
	case READY:
		return flashemu_nand_ready(nand);
	default:
		take_event(input, chip);
		return 0;
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct input input = { data, size };
	struct flashemu_chip *chip = take_chip(&input, recipes, ARRAY_SIZE(recipes));
	struct flashemu_nand *nand = flashemu_nand_attach(chip, NULL);

	while (nand && input.size)
		check_chip_status(take_step(&input, chip, nand));
	flashemu_nand_free(nand);
	flashemu_close(chip);
	return 0;
}
