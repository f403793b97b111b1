/* Remembers what was loaded where, so that the report can say where a kernel came from. */
#include "glue.h"
#include <ubi_uboot.h>

static struct load {
	ulong start, end;
	struct mtd_info *chip; /* or NULL, and then `text` says it */
	u64 offset;
	char text[160];
} loads[16];

static uint count;
static char ubifs_volume[64];

static struct load *add_load(ulong address, ulong length)
{
	struct load *load = &loads[count++ % ARRAY_SIZE(loads)];

	*load = (struct load){ address, address + length };
	return load;
}

void note_flash_read(ulong address, ulong length, struct mtd_info *chip, u64 offset)
{
	struct load *last = &loads[(count - 1) % ARRAY_SIZE(loads)];

	/* U-Boot's own buffers are on the host's stack, or in the heap at the top of RAM. */
	if (address >= mem_malloc_start)
		return;
	if (last->chip == chip && last->end == address) {
		last->end += length;
		return;
	}
	last = add_load(address, length);
	last->chip = chip;
	last->offset = offset;
}

static void note_file(const char *address, const char *file)
{
	snprintf(add_load(hextoul(address, NULL), 1)->text, sizeof(loads->text),
		 "%s in volume \"%s\"", file, ubifs_volume);
}

void note_command(int argc, char *const argv[])
{
	if (argc > 1 && !strcmp(argv[0], "ubifsmount")) {
		const char *colon = strchr(argv[1], ':');

		strlcpy(ubifs_volume, colon ? colon + 1 : argv[1], sizeof(ubifs_volume));
	} else if (argc > 2 && !strcmp(argv[0], "ubifsload")) {
		note_file(argv[1], argv[2]);
	} else if (argc > 4 && !strcmp(argv[0], "load")) {
		note_file(argv[3], argv[4]);
	} else if (argc > 3 && !strcmp(argv[0], "ubi") && !strncmp(argv[1], "read", 4)) {
		snprintf(add_load(hextoul(argv[2], NULL), 1)->text, sizeof(loads->text),
			 "volume \"%s\"", argv[3]);
	}
}

const char *source_of(ulong address)
{
	for (uint age = 1; age <= min_t(uint, count, ARRAY_SIZE(loads)); age++) {
		struct load *load = &loads[(count - age) % ARRAY_SIZE(loads)];

		if (address < load->start || address >= load->end)
			continue;
		if (!load->chip)
			return load->text;

		const u64 offset = load->offset + address - load->start;
		const struct mtd_info *part = partition_at(load->chip, offset);

		if (part == load->chip)
			snprintf(load->text, sizeof(load->text), "%s at %#llx", part->name, offset);
		else
			snprintf(load->text, sizeof(load->text), "partition \"%s\"", part->name);
		return load->text;
	}
	return "RAM";
}
