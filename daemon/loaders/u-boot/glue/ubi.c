/* UBI: finds the partition and the volumes that fw_env.config knows only by Linux's numbers. */
#include "glue.h"
#include <mtd.h>
#include <ubi_uboot.h>

/* A partition's first blocks may be erased or torn. */
#define BLOCKS_TO_TRY 4

static char env_partition[64], env_vid_offset[16];

/* Returns the offset of the VID headers, or 0 if the partition does not hold UBI. */
static u32 vid_offset_in(struct mtd_info *part)
{
	struct ubi_ec_hdr header;
	int tried = 0;
	size_t done;

	for (u64 at = 0; at < part->size && tried < BLOCKS_TO_TRY; at += part->erasesize) {
		if (mtd_block_isbad(part, at))
			continue;
		tried++;
		mtd_read(part, at, sizeof(header), &done, (u_char *)&header);
		if (done == sizeof(header) && be32_to_cpu(header.magic) == UBI_EC_HDR_MAGIC &&
		    be32_to_cpu(header.hdr_crc) ==
			    crc32(UBI_CRC32_INIT, &header, UBI_EC_HDR_SIZE_CRC))
			return be32_to_cpu(header.vid_hdr_offset);
	}
	return 0;
}

/* Unless the partition is named, ubiN is the Nth with UBI, counted from 0, or else the last. */
static void search_partitions(const char *named)
{
	ulong wanted = named ? 0 : hextoul(setting(SET_ENV_UBI, 0), NULL);
	struct mtd_info *part;

	mtd_probe_devices();
	for (int i = 0; i < chip_count; i++) {
		list_for_each_entry(part, &chips[i].mtd->partitions, node) {
			const u32 offset =
				named && strcmp(named, part->name) ? 0 : vid_offset_in(part);

			if (!offset)
				continue;
			strlcpy(env_partition, part->name, sizeof(env_partition));
			sprintf(env_vid_offset, "%u", offset);
			if (!wanted--)
				return;
		}
	}
}

/* The board's U-Boot needs no search, so a sweep makes one only in its first boot. */
static void find_env_partition(void)
{
	const char *named = setting(KEY_ENV_PARTITION, 0), *offset = setting(KEY_ENV_VID, 0);

	if (offset) {
		strlcpy(env_partition, named, sizeof(env_partition));
		strlcpy(env_vid_offset, offset, sizeof(env_vid_offset));
		return;
	}
	search_partitions(named);
	if (!*env_partition)
		return;
	report(KEY_ENV_PARTITION, env_partition);
	report(KEY_ENV_VID, env_vid_offset);
}

/* Of the callers of the next three functions, only the environment's driver is in another file. */
REAL(ubi_part);
int __wrap_ubi_part(const char *name, const char *vid_offset)
{
	if (!*env_partition)
		find_env_partition();
	if (*env_partition)
		return __real_ubi_part(env_partition, env_vid_offset);
	puts("No partition holds UBI\n");
	return ENODEV;
}

/* The build calls the volumes "0" and "1". */
static const char *env_volume(const char *copy)
{
	const char *name = setting(SET_ENV_VOLUME, *copy - '0');

	if (*name != '#')
		return name;

	const ulong number = dectoul(name + 1, NULL);
	const struct ubi_device *ubi = ubi_devices[0];
	return number < ubi->vtbl_slots && ubi->volumes[number] ? ubi->volumes[number]->name : name;
}

/* Newer versions have one argument more, and passing it to an older one does no harm. */
int __real_ubi_volume_read(const char *volume, void *buffer, ulong third, ulong fourth);
int __wrap_ubi_volume_read(const char *volume, void *buffer, ulong third, ulong fourth)
{
	return __real_ubi_volume_read(env_volume(volume), buffer, third, fourth);
}

int __real_ubi_volume_write(const char *volume, void *buffer, ulong third, ulong fourth);
int __wrap_ubi_volume_write(const char *volume, void *buffer, ulong third, ulong fourth)
{
	return __real_ubi_volume_write(env_volume(volume), buffer, third, fourth);
}

/*
 * With fastmap built in, UBI sets blocks aside for one, and may then refuse a flash that a kernel
 * without fastmap has filled. So this U-Boot has fastmap only if the flash does.
 */
REAL(ubi_wl_init);
int __wrap_ubi_wl_init(struct ubi_device *ubi, struct ubi_attach_info *found)
{
	if (ubi->fm_disabled)
		ubi->fm_size = 0;
	return __real_ubi_wl_init(ubi, found);
}

/* U-Boot has no background thread, so UBI makes its repairs within these two. */
REAL(ubi_init);
int __wrap_ubi_init(void)
{
	return AS_WRITER(WRITER_UBI, __real_ubi_init());
}

REAL(ubi_wl_scrub_peb);
int __wrap_ubi_wl_scrub_peb(struct ubi_device *ubi, int block)
{
	return AS_WRITER(WRITER_UBI, __real_ubi_wl_scrub_peb(ubi, block));
}
