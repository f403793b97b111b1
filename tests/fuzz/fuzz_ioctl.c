/* A byte that picks the chip, then calls on its MTD devices: a byte for each, and its operands. */
#include "mtd/abi.h"
#include "mtd/mtd.h"
#include "support.h"
#include <errno.h>
#include <fcntl.h>
#include <linux/blkpg.h>
#include <linux/fs.h>

/* The caller's addresses: the first ones are bad, and an ioctl's structure lies right after. */
#define FIRST_ADDRESS 16
#define MEMORY_SIZE   16384
#define FILES	      2
#define MAX_ERRNO     524

static struct recipe recipes[] = {
	{ .keys = TINY_NAND "mtdparts = \"8k(a),4k(b)ro,-(c)lk\"; bad_blocks = [2];" },
	{ .keys = "model = \"MX35UF2GE4AC\"; pages_per_block = 2; blocks = 4;" },
	{ .keys = "type = \"nand\"; page_size = 1024; pages_per_block = 3; blocks = 4;"
		  "subpage_size = 512; ecc = { strength = 4; layout = \"interleaved\"; };" },
	{ .keys = "type = \"nor\"; regions = \"2x256, 3x1k\";"
		  "otp = { pages = 2; regions = 2; factory_size = 16; };" },
	{ .keys = TINY_NAND "ecc = { algorithm = \"none\"; }; expert_analysis_mode = true;" },
};

static const unsigned int commands[] = {
	MEMGETINFO,	  MEMGETREGIONCOUNT,
	MEMGETREGIONINFO, MEMERASE,
	MEMERASE64,	  MEMREADOOB,
	MEMREADOOB64,	  MEMWRITEOOB,
	MEMWRITEOOB64,	  MEMREAD,
	MEMWRITE,	  MEMLOCK,
	MEMUNLOCK,	  MEMISLOCKED,
	MEMGETBADBLOCK,	  MEMSETBADBLOCK,
	MEMGETOOBSEL,	  ECCGETLAYOUT,
	ECCGETSTATS,	  MTDFILEMODE,
	OTPSELECT,	  OTPGETREGIONCOUNT,
	OTPGETREGIONINFO, OTPLOCK,
	OTPERASE,	  BLKPG,
	BLKRRPART,	  0,
};

struct process {
	struct flashemu_chip *chip;
	struct fe_mtd_table *table;
	struct fe_mtd_file *files[FILES];
	uint8_t memory[MEMORY_SIZE];
};

static bool is_mapped(uint64_t address, size_t length)
{
	return address >= FIRST_ADDRESS && address <= MEMORY_SIZE &&
	       length <= MEMORY_SIZE - address;
}

static int copy_from(void *memory, void *to, uint64_t address, size_t length)
{
	if (!is_mapped(address, length))
		return -EFAULT;
	memcpy(to, (uint8_t *)memory + address, length);
	return 0;
}

static int copy_to(void *memory, uint64_t address, const void *from, size_t length)
{
	if (!is_mapped(address, length))
		return -EFAULT;
	memcpy((uint8_t *)memory + address, from, length);
	return 0;
}

/* A command, an argument, then a length and bytes for the first good address. */
static void call_ioctl(struct process *process, struct fe_mtd_file **file, struct input *input)
{
	const struct fe_caller caller = { copy_from, copy_to, NULL, process->memory };
	const unsigned int command = commands[take_byte(input) % ARRAY_SIZE(commands)];
	const uint8_t argument = take_byte(input);

	memset(process->memory, 0, 512);
	take_bytes(input, process->memory + FIRST_ADDRESS, take_byte(input));
	CHECK(fe_mtd_ioctl(*file, command, argument, &caller) >= -MAX_ERRNO);
	(void)fe_mtd_file_take_rewind(*file);
}

static void call_read(struct process *process, struct fe_mtd_file **file, struct input *input)
{
	const uint16_t offset = take_word(input);
	const size_t length = take_length(input);

	CHECK(fe_mtd_file_read(*file, offset, process->memory + MEMORY_SIZE - length, length) <=
	      (ssize_t)length);
}

static void call_write(struct process *process, struct fe_mtd_file **file, struct input *input)
{
	const uint16_t offset = take_word(input);
	const size_t length = take_length(input);

	CHECK(fe_mtd_file_write(*file, offset, process->memory + MEMORY_SIZE - length, length) <=
	      (ssize_t)length);
}

static void reopen(struct process *process, struct fe_mtd_file **file, struct input *input)
{
	const uint8_t choice = take_byte(input);
	struct fe_mtd *mtd = fe_mtd_get(process->table, choice & 15);
	struct fe_mtd_file *fresh;

	if (mtd && !fe_mtd_open(mtd, choice & 16, choice & 32 ? O_RDONLY : O_RDWR, &fresh)) {
		fe_mtd_close(*file);
		*file = fresh;
	}
}

static void use_sysfs(struct process *process, struct fe_mtd_file **file, struct input *input)
{
	struct fe_mtd *mtd = fe_mtd_of(*file);
	char *value = take_text(input), text[256];
	const char *name;
	bool writable;

	for (size_t i = 0; (name = fe_mtd_attribute(mtd, i, &writable)); i++) {
		if (writable)
			(void)fe_mtd_store(mtd, name, value);
		CHECK(fe_mtd_show(mtd, name, text, sizeof(text)) < (int)sizeof(text));
	}
	free(fe_mtd_proc(process->table));
	free(value);
}

static void event(struct process *process, struct fe_mtd_file **file, struct input *input)
{
	(void)file;
	take_event(input, process->chip);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static void (*const calls[])(struct process *, struct fe_mtd_file **, struct input *) = {
		call_ioctl, call_read, call_write, reopen, use_sysfs, event, call_ioctl, call_ioctl,
	};
	struct input input = { data, size };
	struct process process = { .chip = take_chip(&input, recipes, ARRAY_SIZE(recipes)) };
	struct flashemu_error error;

	process.table = fe_mtd_table_new(&process.chip, 1, NULL);
	CHECK(process.table);
	for (size_t i = 0; i < FILES; i++)
		CHECK(!fe_mtd_open(fe_mtd_get(process.table, 0), false, O_RDWR, &process.files[i]));
	while (input.size) {
		const uint8_t choice = take_byte(&input);

		calls[choice % ARRAY_SIZE(calls)](&process, &process.files[choice >> 7], &input);
		if (fe_mtd_take_host_error(process.table, &error))
			check_failed(error.message, __FILE__, __LINE__);
	}
	for (size_t i = 0; i < FILES; i++)
		fe_mtd_close(process.files[i]);
	fe_mtd_table_free(process.table);
	flashemu_close(process.chip);
	return 0;
}
