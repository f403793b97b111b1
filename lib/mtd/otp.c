/* The one-time programmable areas. On NAND a page's OOB follows its data, and no ECC applies. */
#include "mtd/device.h"

/* The bytes of an OTP page that a program can reach: all but the hidden parity. */
static uint32_t page_bytes(const struct fe_spec *spec)
{
	return spec->page_size + spec->oob_size;
}

static uint32_t area_size(const struct fe_spec *spec, int area)
{
	return area == MTD_OTP_FACTORY ? spec->otp.factory_size
				       : spec->otp.pages * page_bytes(spec);
}

uint32_t fe_mtd_otp_regions(const struct fe_mtd *mtd, int area)
{
	const struct fe_spec *spec = mtd->flash->spec;

	if (!area_size(spec, area))
		return 0;
	return area == MTD_OTP_FACTORY ? 1 : FE_MAX(spec->otp.regions, 1);
}

/* Returns the size of each of the area's regions, if the area can be used now. */
static ssize_t open_area(struct fe_mtd *mtd, int area)
{
	const uint32_t regions = fe_mtd_otp_regions(mtd, area);

	if (!regions)
		return -EOPNOTSUPP;

	const int result = fe_flash_ready(mtd->flash);

	return result ? result : (ssize_t)(area_size(mtd->flash->spec, area) / regions);
}

static uint32_t clip(const struct fe_spec *spec, int area, uint64_t offset, size_t length)
{
	const uint32_t size = area_size(spec, area);

	return offset < size ? (uint32_t)FE_MIN(length, size - offset) : 0;
}

int fe_mtd_otp_info(struct fe_mtd *mtd, int area, uint32_t region, struct otp_info *info)
{
	const ssize_t size = open_area(mtd, area);

	if (size < 0)
		return (int)size;
	if (region >= fe_mtd_otp_regions(mtd, area))
		return -EINVAL;
	*info = (struct otp_info){
		.start = region * (uint32_t)size,
		.length = (uint32_t)size,
		.locked = area == MTD_OTP_FACTORY || fe_array_otp_locked(mtd->flash->array, region),
	};
	return 0;
}

/* Reads into `buffer`, or programs `data`. */
static ssize_t transfer(struct fe_flash *flash, uint32_t offset, uint8_t *buffer,
			const uint8_t *data, uint32_t length)
{
	const uint32_t per_page = page_bytes(flash->spec);

	for (uint32_t done = 0; done < length;) {
		const uint32_t column = (offset + done) % per_page;
		const uint32_t at = (offset + done) / per_page * flash->spec->raw_size + column;
		const uint32_t count = FE_MIN(length - done, per_page - column);
		const int status = data ? fe_array_otp_program(flash->array, at, data + done, count)
					: fe_array_otp_read(flash->array, at, buffer + done, count);

		if (status < 0)
			return fe_flash_errno(flash, status);
		done += count;
	}
	return length;
}

ssize_t fe_mtd_otp_read(struct fe_mtd *mtd, int area, uint64_t offset, void *buffer, size_t length)
{
	const ssize_t region_size = open_area(mtd, area);
	const uint32_t count = clip(mtd->flash->spec, area, offset, length);

	if (region_size < 0 || !count)
		return FE_MIN(region_size, 0);
	if (area == MTD_OTP_USER)
		return transfer(mtd->flash, (uint32_t)offset, buffer, NULL, count);
	fe_array_factory_data(mtd->flash->array, (uint32_t)offset, buffer, count);
	return count;
}

ssize_t fe_mtd_otp_write(struct fe_mtd *mtd, uint64_t offset, const void *data, size_t length)
{
	const ssize_t region_size = open_area(mtd, MTD_OTP_USER);
	const uint32_t count = clip(mtd->flash->spec, MTD_OTP_USER, offset, length);

	if (region_size < 0 || !length)
		return FE_MIN(region_size, 0);
	if (!count)
		return -ENOSPC;

	const uint32_t start = (uint32_t)offset, size = (uint32_t)region_size;

	/* One locked region refuses the whole write. */
	for (uint32_t region = start / size; region * size < start + count; region++)
		if (fe_array_otp_locked(mtd->flash->array, region))
			return -EROFS;
	return transfer(mtd->flash, start, NULL, data, count);
}

int fe_mtd_otp_lock(struct fe_mtd *mtd, uint64_t offset, uint64_t length)
{
	const ssize_t region_size = open_area(mtd, MTD_OTP_USER);

	if (region_size < 0 || !length)
		return (int)FE_MIN(region_size, 0);

	const uint32_t size = (uint32_t)region_size;
	int status = 0;

	if (clip(mtd->flash->spec, MTD_OTP_USER, offset, length) != length || offset % size ||
	    length % size)
		return -EINVAL;
	for (uint64_t at = offset; !status && at < offset + length; at += size)
		status = fe_array_otp_lock(mtd->flash->array, (uint32_t)(at / size));
	return fe_flash_errno(mtd->flash, status);
}
