#include "commands/dump/device.h"

#include "internal/mtd.h"
#include "os/host.h"
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <libmtd.h>
#include <mtd/mtd-user.h>

#define NOR_PAGE_SIZE 256

struct device {
	const char *path;
	libmtd_t libmtd;
	struct mtd_dev_info info;
	int fd, raw_fd; /* with and without ECC */
};

static bool is_nand(const struct device *device)
{
	return device->info.type == MTD_NANDFLASH || device->info.type == MTD_MLCNANDFLASH;
}

static int attach(struct device *device, struct flashemu_error *error)
{
	const char *path = device->path;
	struct stat node;

	if (stat(path, &node))
		return host_fail(error, "cannot open %s", path);
	if (!S_ISCHR(node.st_mode) || major(node.st_rdev) != FE_MTD_CHAR_MAJOR)
		return fe_invalid(error,
				  "%s is no MTD character device, such as /dev/mtd0; "
				  "to load a dump, use 'flashemu import'",
				  path);

	/* libmtd does not recognise mtdNro, so go by number: each device has two minors. */
	device->libmtd = libmtd_open();
	if (!device->libmtd ||
	    mtd_get_dev_info1(device->libmtd, (int)(minor(node.st_rdev) / 2), &device->info))
		return host_fail(error, "cannot get the geometry of %s", path);

	device->fd = open(path, O_RDONLY | O_CLOEXEC);
	if (device->fd >= 0)
		device->raw_fd = open(path, O_RDONLY | O_CLOEXEC);
	if (device->raw_fd < 0)
		return host_fail(error, "cannot open %s", path);
	if (is_nand(device) && ioctl(device->raw_fd, MTDFILEMODE, MTD_FILE_MODE_RAW) &&
	    errno != EOPNOTSUPP)
		return host_fail(error, "cannot turn off the ECC of %s", path);
	return 0;
}

struct device *device_open(const char *path, struct flashemu_error *error)
{
	struct device *device = calloc(1, sizeof(*device));

	if (!device) {
		(void)fe_no_memory(error);
		return NULL;
	}
	device->path = path;
	device->fd = device->raw_fd = -1;
	if (!attach(device, error))
		return device;
	device_close(device);
	return NULL;
}

void device_close(struct device *device)
{
	if (!device)
		return;
	close_fd(&device->fd);
	close_fd(&device->raw_fd);
	if (device->libmtd)
		libmtd_close(device->libmtd);
	free(device);
}

/* A number in sysfs that libmtd does not read, or 0. */
static unsigned long attribute(const struct device *device, const char *name)
{
	char path[96], text[32];

	snprintf(path, sizeof(path), "/sys/class/mtd/mtd%d/%s", device->info.mtd_num, name);
	return read_text_file(path, text, sizeof(text)) ? strtoul(text, NULL, 10) : 0;
}

static void describe_nand(const struct device *device, bool with_ecc, FILE *out)
{
	const struct mtd_dev_info *info = &device->info;
	const unsigned long strength = with_ecc ? attribute(device, "ecc_strength") : 0;

	fprintf(out, "nand0 = { type = \"nand\"; page_size = %d; oob_size = %d;", info->min_io_size,
		info->oob_size);
	fprintf(out, "block_size = %d; blocks = %d; subpage_size = %d; bits_per_cell = %d;",
		info->eb_size, info->eb_cnt, info->subpage_size,
		info->type == MTD_MLCNANDFLASH ? 2 : 1);
	if (strength)
		fprintf(out,
			"ecc = { algorithm = \"%s\"; strength = %lu; step = %lu; "
			"bitflip_threshold = %lu; };",
			strength > 1 ? "bch" : "hamming", strength,
			attribute(device, "ecc_step_size"), attribute(device, "bitflip_threshold"));
	else
		fputs("ecc = { algorithm = \"none\"; };", out);
}

/* Also for RAM, ROM and DataFlash, whose blocks need not be a power of two. */
static void describe_nor(const struct device *device, FILE *out)
{
	const struct mtd_dev_info *info = &device->info;
	uint64_t covered = 0;
	char regions[FE_MAX_REGIONS * 32] = "";
	size_t length = 0;

	for (int i = 0; i < FE_MIN(info->region_cnt, FE_MAX_REGIONS); i++) {
		struct region_info_user region;

		if (mtd_regioninfo(device->fd, i, &region))
			break;
		covered += (uint64_t)region.numblocks * region.erasesize;
		length += (size_t)snprintf(regions + length, sizeof(regions) - length, "%s%ux%u",
					   i ? "," : "", region.numblocks, region.erasesize);
	}
	fprintf(out, "nor0 = { type = \"nor\"; page_size = %d;",
		FE_MIN(NOR_PAGE_SIZE, info->eb_size & -info->eb_size));

	/* A partition reports the whole of each region that it touches, so they may not add up. */
	if (covered == (uint64_t)info->size)
		fprintf(out, "regions = \"%s\";", regions);
	else
		fprintf(out, "block_size = %d; blocks = %d;", info->eb_size, info->eb_cnt);
}

static struct flashemu_config *make_config(const struct device *device, bool with_ecc,
					   struct flashemu_error *error)
{
	char text[1024] = "";
	FILE *out = fmemopen(text, sizeof(text) - 1, "w");

	if (!out) {
		(void)fe_no_memory(error);
		return NULL;
	}
	fputs("chips = {", out);
	if (is_nand(device))
		describe_nand(device, with_ecc, out);
	else
		describe_nor(device, out);
	fputs("}; };\n", out);
	fclose(out);

	struct flashemu_config *config = flashemu_config_from_string(text, error);
	struct fe_spec *spec = config ? fe_config_spec(config, 0, error) : NULL;

	if (!spec) {
		flashemu_config_free(config);
		return NULL;
	}
	free(spec);
	return config;
}

struct flashemu_config *device_config(const struct device *device, struct flashemu_error *error)
{
	struct flashemu_config *config = make_config(device, true, error);

	if (config)
		return config;

	/*
	 * This happens with on-die ECC whose parity is hidden, and would not fit the visible OOB.
	 */
	config = make_config(device, false, error);
	if (config)
		say("warning: the ECC of %s cannot be modelled; the clone has none", device->path);
	else
		fe_error_prefix(error, "cannot model %s", device->path);
	return config;
}

int device_check_geometry(const struct device *device, const struct fe_spec *spec,
			  struct flashemu_error *error)
{
	const struct mtd_dev_info *info = &device->info;
	const bool nand = is_nand(device);

	if (nand != (spec->type == FE_NAND) || spec->size != (uint64_t)info->size)
		return fe_invalid(error, "%s is %s of %s, and chip '%s' is %s of %s", device->path,
				  fe_format_size((uint64_t)info->size).text, nand ? "NAND" : "NOR",
				  spec->name, fe_format_size(spec->size).text,
				  spec->type == FE_NAND ? "NAND" : "NOR");
	if (nand && (spec->page_size != (uint32_t)info->min_io_size ||
		     spec->oob_size != (uint32_t)info->oob_size ||
		     spec->block_size != (uint32_t)info->eb_size))
		return fe_invalid(error,
				  "%s has pages of %d+%d bytes in blocks of %d, and chip '%s' has "
				  "%u+%u in %u",
				  device->path, info->min_io_size, info->oob_size, info->eb_size,
				  spec->name, spec->page_size, spec->oob_size, spec->block_size);
	return 0;
}

int device_is_bad(struct device *device, uint32_t block, struct flashemu_error *error)
{
	const int bad = is_nand(device) ? mtd_is_bad(&device->info, device->fd, (int)block) : 0;

	if (bad < 0)
		return host_fail(error, "cannot ask %s about block %u", device->path, block);
	return bad > 0;
}

/* Uses pread(), since libmtd assumes equal blocks and NOR may have several sizes. */
static int read_at(const struct device *device, int fd, uint64_t address, void *data, size_t length,
		   struct flashemu_error *error)
{
	for (size_t done = 0; done < length;) {
		const ssize_t count =
			pread(fd, (uint8_t *)data + done, length - done, (off_t)(address + done));

		if (!count)
			errno = ENODATA;
		if (count <= 0)
			return host_fail(error, "cannot read %s at 0x%" PRIx64, device->path,
					 address + done);
		done += (size_t)count;
	}
	return 0;
}

int device_read_raw(struct device *device, uint64_t address, void *data, size_t length,
		    struct flashemu_error *error)
{
	return read_at(device, device->raw_fd, address, data, length, error);
}

int device_read_oob(struct device *device, uint64_t address, void *oob,
		    struct flashemu_error *error)
{
	if (mtd_read_oob(device->libmtd, &device->info, device->raw_fd, address,
			 (uint64_t)device->info.oob_size, oob))
		return host_fail(error, "cannot read the OOB of %s at 0x%" PRIx64, device->path,
				 address);
	return 0;
}

int device_read_page(struct device *device, uint64_t address, void *data,
		     struct flashemu_error *error)
{
	struct mtd_ecc_stats before = { 0 }, after = { 0 };

	ioctl(device->fd, ECCGETSTATS, &before);

	const int status =
		read_at(device, device->fd, address, data, (size_t)device->info.min_io_size, error);

	ioctl(device->fd, ECCGETSTATS, &after);
	return status ? status : after.failed != before.failed;
}
