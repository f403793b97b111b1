#include "devfs/kinds.h"
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>

#define FOLDER	   (S_IFDIR | 0500)
#define READABLE   (S_IFREG | 0400)
#define WRITABLE   (S_IFREG | 0600)
#define LINK	   (S_IFLNK | 0777)
#define SYSFS_SIZE 4096

static uint32_t chip_limit(const struct board *board)
{
	return (uint32_t)board->count;
}

static bool describe_raw(const struct board *board, uint32_t index, struct node_info *info)
{
	if (index >= board->count)
		return false;

	const struct fe_spec *spec = board->chips[index]->spec;
	snprintf(info->name, sizeof(info->name), "%s", spec->name);
	info->size = raw_file_size(spec);
	return true;
}

/* The SPI chips get the chip selects of bus 0 in the board's order. */
static uint32_t spi_chips_before(const struct board *board, size_t index)
{
	uint32_t count = 0;

	for (size_t i = 0; i < FE_MIN(index, board->count); i++)
		count += board->chips[i]->spec->bus == FE_BUS_SPI_NAND ||
			 board->chips[i]->spec->bus == FE_BUS_SPI_NOR;
	return count;
}

static bool describe_spidev(const struct board *board, uint32_t index, struct node_info *info)
{
	const uint32_t select = spi_chips_before(board, index);

	snprintf(info->name, sizeof(info->name), "spidev0.%u", select);
	return spi_chips_before(board, index + 1) > select;
}

static dev_t spidev_device(uint32_t index)
{
	return makedev(SPIDEV_MAJOR, index);
}

static bool describe_bufsiz(const struct board *board, uint32_t index, struct node_info *info)
{
	(void)index;
	info->size = SYSFS_SIZE;
	return spi_chips_before(board, board->count) > 0;
}

static uint32_t mtd_limit(const struct board *board)
{
	return fe_mtd_limit(board->mtd);
}

static bool describe_mtd(const struct board *board, uint32_t index, struct node_info *info)
{
	struct fe_mtd *mtd = fe_mtd_get(board->mtd, index);

	if (!mtd)
		return false;
	snprintf(info->name, sizeof(info->name), "mtd%u", index);
	info->size = S_ISREG(info->mode) ? fe_mtd_info(mtd).size : 0;
	return true;
}

static dev_t mtd_device(uint32_t index)
{
	return makedev(FE_MTD_CHAR_MAJOR, 2 * index);
}

static dev_t mtd_ro_device(uint32_t index)
{
	return makedev(FE_MTD_CHAR_MAJOR, 2 * index + 1);
}

static uint32_t attribute_limit(const struct board *board)
{
	(void)board;
	return 1 << NODE_INDEX_SHIFT;
}

static bool describe_attribute(const struct board *board, uint32_t index, struct node_info *info)
{
	struct attribute attribute;

	if (!attribute_find(board, index, &attribute))
		return false;
	snprintf(info->name, sizeof(info->name), "%s", attribute.name);
	info->mode = attribute.writable ? WRITABLE : READABLE;
	info->size = SYSFS_SIZE;
	return true;
}

static bool describe_block(const struct board *board, uint32_t index, struct node_info *info)
{
	if (!describe_mtd(board, index, info))
		return false;
	snprintf(info->name, sizeof(info->name), "mtdblock%u", index);
	return true;
}

static dev_t block_device(uint32_t index)
{
	return makedev(MTD_BLOCK_MAJOR, index);
}

/* Follows udev: a character that is unsafe in a path becomes an underscore. */
static bool name_for_link(const struct board *board, uint32_t index, char name[NODE_NAME_SIZE])
{
	struct fe_mtd *mtd = fe_mtd_get(board->mtd, index);

	if (!mtd)
		return false;
	snprintf(name, NODE_NAME_SIZE, "%s", fe_mtd_info(mtd).name);
	for (char *c = name; *c; c++)
		if (isascii(*c) && !isalnum((unsigned char)*c) && !strchr("#+-.:=@", *c))
			*c = '_';
	return *name && strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

/* Of several devices with one name, the first gets the link. */
static bool describe_name_link(const struct board *board, uint32_t index, struct node_info *info)
{
	char other[NODE_NAME_SIZE];

	if (!name_for_link(board, index, info->name))
		return false;
	for (uint32_t i = 0; i < index; i++)
		if (name_for_link(board, i, other) && strcmp(other, info->name) == 0)
			return false;
	info->size = (uint64_t)snprintf(info->target, sizeof(info->target), "../../mtd%u", index);
	return true;
}

static bool describe_subsystem_link(const struct board *board, uint32_t index,
				    struct node_info *info)
{
	(void)board, (void)index;
	info->size = (uint64_t)snprintf(info->target, sizeof(info->target), "/sys/class/mtd");
	return true;
}

static bool describe_device_link(const struct board *board, uint32_t index, struct node_info *info)
{
	struct fe_mtd *mtd = fe_mtd_get(board->mtd, index >> NODE_INDEX_SHIFT);

	if (mtd)
		info->size = (uint64_t)snprintf(info->target, sizeof(info->target),
						NODE_CHIPS_PATH "/%s",
						fe_mtd_info(mtd).chip->spec->name);
	return mtd;
}

static bool describe_chip(const struct board *board, uint32_t index, struct node_info *info)
{
	if (index < board->count)
		snprintf(info->name, sizeof(info->name), "%s", board->chips[index]->spec->name);
	return index < board->count;
}

#define PUBLIC .is_public = true
#define IN_RUN .only_in_run = true, PUBLIC

/* Kinds that need no lock come first: `control` must open while an operation holds the lock. */
const struct node_type node_types[NODE_KINDS] = {
	[NODE_ROOT] = { 0, FOLDER, .name = "" },
	[NODE_CONTROL] = { NODE_ROOT, WRITABLE, &control_file, .name = "control" },
	[NODE_STATUS] = { NODE_ROOT, READABLE, &status_file, .name = "status.json" },
	[NODE_SYS] = { NODE_ROOT, FOLDER, .name = "sys", PUBLIC },
	[NODE_PROC] = { NODE_ROOT, FOLDER, .name = "proc", PUBLIC },
	[NODE_PROC_MTD] = { NODE_PROC, READABLE, &proc_mtd_file, .name = "mtd", PUBLIC },
	[NODE_RAW] = { NODE_ROOT, READABLE, &raw_file, ".raw", chip_limit, describe_raw,
		       .is_volatile = false },
	[NODE_SPIDEV] = { NODE_ROOT, WRITABLE, &spidev_file, "", chip_limit, describe_spidev,
			  .device = spidev_device },
	[NODE_SPIDEV_BUFSIZ] = { NODE_ROOT, READABLE, &spidev_bufsiz_file, "spidev.bufsiz",
				 .describe = describe_bufsiz, PUBLIC },
	[NODE_MTD] = { NODE_ROOT, WRITABLE, &mtd_file, "", mtd_limit, describe_mtd,
		       .is_volatile = true, .device = mtd_device },
	[NODE_MTD_RO] = { NODE_ROOT, READABLE, &mtd_file, "ro", mtd_limit, describe_mtd,
			  .is_volatile = true, .device = mtd_ro_device },
	[NODE_SYS_MTD] = { NODE_SYS, FOLDER, NULL, "", mtd_limit, describe_mtd, .is_volatile = true,
			   PUBLIC },
	[NODE_SYS_MTD_RO] = { NODE_SYS, FOLDER, NULL, "ro", mtd_limit, describe_mtd,
			      .is_volatile = true, PUBLIC },
	[NODE_ATTRIBUTE] = { NODE_SYS_MTD, READABLE, &attribute_file, "", attribute_limit,
			     describe_attribute, .is_volatile = true, PUBLIC },
	[NODE_ATTRIBUTE_RO] = { NODE_SYS_MTD_RO, READABLE, &ro_dev_file, .name = "dev", PUBLIC },
	[NODE_MTD_BLOCK] = { NODE_ROOT, WRITABLE, &block_file, "", mtd_limit, describe_block,
			     .is_volatile = true, .device = block_device, .only_in_run = true },
	[NODE_UDEV] = { NODE_ROOT, FOLDER, .name = "mtd", IN_RUN },
	[NODE_BY_NAME] = { NODE_UDEV, FOLDER, .name = "by-name", PUBLIC },
	[NODE_NAME_LINK] = { NODE_BY_NAME, LINK, NULL, "", mtd_limit, describe_name_link,
			     .is_volatile = true, PUBLIC },
	[NODE_SUBSYSTEM_LINK] = { NODE_SYS_MTD, LINK, .name = "subsystem",
				  .describe = describe_subsystem_link, IN_RUN },
	[NODE_SUBSYSTEM_LINK_RO] = { NODE_SYS_MTD_RO, LINK, .name = "subsystem",
				     .describe = describe_subsystem_link, IN_RUN },
	[NODE_DEVICE_LINK] = { NODE_SYS_MTD, LINK, .name = "device",
			       .describe = describe_device_link, .is_volatile = true, IN_RUN },
	[NODE_DEVICE_LINK_RO] = { NODE_SYS_MTD_RO, LINK, .name = "device",
				  .describe = describe_device_link, .is_volatile = true, IN_RUN },
	[NODE_CHIPS] = { NODE_ROOT, FOLDER, .name = "devices", IN_RUN },
	[NODE_CHIP] = { NODE_CHIPS, FOLDER, NULL, "", chip_limit, describe_chip, PUBLIC },
	[NODE_MODALIAS] = { NODE_CHIP, READABLE, &modalias_file, .name = "modalias", PUBLIC },
};
