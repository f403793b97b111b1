#include "spi.h"

static struct recipe recipes[] = {
	{ .keys = "model = \"MX35UF2GE4AC\"; bad_blocks = [2];" },
	{ .keys = "model = \"W25N01GV\"; bad_blocks = [2];" },
	{ .keys = "model = \"MX35UF2GE4AC-XDJ4\"; blocks = 3; ecc = { strength = 4; };" },
	{ .keys = TINY_NAND "bus = \"spi-nand\";" },
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	drive_spi(&(struct input){ data, size }, recipes, ARRAY_SIZE(recipes));
	return 0;
}
