/* The text of /sys/class/mtd/mtdN/ and /proc/mtd. */
#include "mtd/device.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int show_dev(const struct fe_mtd_info *info, char *text, size_t size)
{
	return snprintf(text, size, "%d:%u\n", FE_MTD_CHAR_MAJOR, 2 * info->index);
}

static int show_uevent(const struct fe_mtd_info *info, char *text, size_t size)
{
	return snprintf(text, size, "MAJOR=%d\nMINOR=%u\nDEVNAME=mtd%u\nDEVTYPE=mtd\n",
			FE_MTD_CHAR_MAJOR, 2 * info->index, info->index);
}

static int show_name(const struct fe_mtd_info *info, char *text, size_t size)
{
	return snprintf(text, size, "%s\n", info->name);
}

static int show_type(const struct fe_mtd_info *info, char *text, size_t size)
{
	static const char *const names[] = {
		[MTD_NORFLASH] = "nor",
		[MTD_NANDFLASH] = "nand",
		[MTD_MLCNANDFLASH] = "mlc-nand",
	};

	return snprintf(text, size, "%s\n", names[info->type]);
}

static int show_flags(const struct fe_mtd_info *info, char *text, size_t size)
{
	return snprintf(text, size, "0x%x\n", info->flags);
}

static int show_size(const struct fe_mtd_info *info, char *text, size_t size)
{
	return snprintf(text, size, "%" PRIu64 "\n", info->size);
}

static int show_offset(const struct fe_mtd_info *info, char *text, size_t size)
{
	return snprintf(text, size, "%" PRIu64 "\n", info->offset);
}

/* As the kernel's kstrtouint() with base 0. */
static int store_threshold(struct fe_mtd *mtd, const char *text)
{
	const char *digits = text + (text[0] == '+');
	char *end;

	if (!isdigit((unsigned char)digits[0]))
		return -EINVAL;
	errno = 0;

	const unsigned long long value = strtoull(digits, &end, 0);

	if (errno)
		return -errno;
	if (end[end[0] == '\n'])
		return -EINVAL;
	if (value > UINT32_MAX)
		return -ERANGE;
	/* Catch up with a power cycle now, or it would undo the new value later. */
	(void)fe_flash_ready(mtd->flash);
	mtd->info.bitflip_threshold = (uint32_t)value;
	return 0;
}

#define MEMBER(name) .member = offsetof(struct fe_mtd_info, name)

static const struct attribute {
	const char *name;
	int (*show)(const struct fe_mtd_info *info, char *text, size_t size);
	size_t member; /* without `show`: a uint32_t, in decimal */
	int (*store)(struct fe_mtd *mtd, const char *text);
} attributes[] = {
	{ "dev", .show = show_dev },
	{ "uevent", .show = show_uevent },
	{ "name", .show = show_name },
	{ "type", .show = show_type },
	{ "flags", .show = show_flags },
	{ "size", .show = show_size },
	{ "erasesize", MEMBER(erasesize) },
	{ "writesize", MEMBER(writesize) },
	{ "subpagesize", MEMBER(subpagesize) },
	{ "oobsize", MEMBER(oobsize) },
	{ "oobavail", MEMBER(oobavail) },
	{ "numeraseregions", MEMBER(numeraseregions) },
	{ "ecc_strength", MEMBER(ecc_strength) },
	{ "ecc_step_size", MEMBER(ecc_step_size) },
	{ "corrected_bits", MEMBER(corrected) },
	{ "ecc_failures", MEMBER(failed) },
	{ "bad_blocks", MEMBER(badblocks) },
	{ "bbt_blocks", MEMBER(bbtblocks) },
	{ "bitflip_threshold", MEMBER(bitflip_threshold), .store = store_threshold },
	{ "offset", .show = show_offset }, /* last, as only a partition has it */
};

static size_t attribute_count(const struct fe_mtd *mtd)
{
	return ARRAY_SIZE(attributes) - (mtd->info.partition && !mtd->deleted ? 0 : 1);
}

static const struct attribute *find_attribute(const struct fe_mtd *mtd, const char *name)
{
	for (size_t i = 0; i < attribute_count(mtd); i++)
		if (!strcmp(attributes[i].name, name))
			return &attributes[i];
	return NULL;
}

const char *fe_mtd_attribute(struct fe_mtd *mtd, size_t index, bool *writable)
{
	if (index >= attribute_count(mtd))
		return NULL;
	if (writable)
		*writable = attributes[index].store;
	return attributes[index].name;
}

int fe_mtd_show(struct fe_mtd *mtd, const char *attribute, char *text, size_t size)
{
	const struct attribute *found = find_attribute(mtd, attribute);

	if (!found)
		return -ENOENT;

	const struct fe_mtd_info info = fe_mtd_info(mtd);
	uint32_t value;

	if (found->show)
		return found->show(&info, text, size);
	memcpy(&value, (const char *)&info + found->member, sizeof(value));
	return snprintf(text, size, "%u\n", value);
}

int fe_mtd_store(struct fe_mtd *mtd, const char *attribute, const char *text)
{
	const struct attribute *found = find_attribute(mtd, attribute);

	if (!found)
		return -ENOENT;

	const int result = found->store ? found->store(mtd, text) : -EACCES;

	return result ? result : (int)strlen(text);
}

char *fe_mtd_proc(struct fe_mtd_table *table)
{
	char *text = NULL;
	size_t length;
	FILE *stream = open_memstream(&text, &length);

	if (!stream)
		return NULL;
	fputs("dev:    size   erasesize  name\n", stream);
	for (uint32_t i = 0; i < table->limit; i++) {
		const struct fe_mtd *mtd = table->devices[i];

		if (mtd)
			fprintf(stream, "mtd%u: %08" PRIx64 " %08x \"%s\"\n", i, mtd->info.size,
				mtd->info.erasesize, mtd->name);
	}
	if (fclose(stream)) {
		free(text);
		return NULL;
	}
	return text;
}
