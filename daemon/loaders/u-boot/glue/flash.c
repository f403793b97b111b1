/*
 * U-Boot's flash drivers, over /dev/mtdN. Every NAND chip serves `nand`, every NOR chip `sf`, and
 * both serve `mtd` and `ubi`, whatever their bus. So no part is unknown to U-Boot.
 */
#include "glue.h"
#include <dm.h>
#include <nand.h>
#include <spi_flash.h>
#include <dm/lists.h>
#include <dm/device-internal.h>
#include <linux/mtd/rawnand.h>

#define MOST_CHIPS 16

struct chip chips[MOST_CHIPS];
int chip_count;

static struct chip *chip_of(const struct mtd_info *mtd)
{
	struct chip *chip = chips;

	while (chip->mtd != mtd)
		chip++;
	return chip;
}

/* A buffer outside RAM would give the host's EFAULT. Touching it gives a message that helps. */
static void touch(const void *buffer, size_t length)
{
	if (buffer && length) {
		(void)*(const volatile char *)buffer;
		(void)*((const volatile char *)buffer + length - 1);
	}
}

enum writer writer = WRITER_SCRIPT;

/*
 * Linux's tools leave NOR locked. A board's U-Boot unlocks it, when it probes a SPI chip or saves
 * the environment. Doing so only for a write keeps a boot from depending on other blocks.
 */
static void prepare_change(struct chip *chip, u64 offset, u64 length)
{
	static const char *const keys[] = { REPORT_WROTE_MORE, REPORT_SAVED_ENV, NULL };
	static bool reported[ARRAY_SIZE(keys)];
	const u32 block = chip->mtd->erasesize;

	if (!reported[writer])
		report(REPORT_WROTE, "");
	if (!reported[writer] && keys[writer])
		report(keys[writer], "");
	reported[writer] = true;
	if (chip->kind != CHIP_NOR || chip->protected)
		return;
	for (u64 at = offset - offset % block; at < offset + length; at += block)
		if (host_nor_is_locked(chip->fd, at, block) == 1 &&
		    host_nor_lock(chip->fd, at, block, false))
			host_nor_lock(chip->fd, 0, chip->mtd->size, false);
}

static int erase(struct mtd_info *mtd, struct erase_info *request)
{
	struct chip *chip = chip_of(mtd);

	prepare_change(chip, request->addr, request->len);
	for (u64 at = request->addr; at < request->addr + request->len; at += mtd->erasesize) {
		const int result = host_flash_erase(
			chip->fd, at,
			min_t(u64, mtd->erasesize, request->addr + request->len - at));

		if (result) {
			request->state = MTD_ERASE_FAILED;
			request->fail_addr = at;
			return result;
		}
	}
	request->state = MTD_ERASE_DONE;
	return 0;
}

/* ---- NAND ---- */

static struct host_transfer transfer_of(loff_t offset, const struct mtd_oob_ops *ops)
{
	return (struct host_transfer){
		.offset = offset,
		.data = ops->datbuf,
		.length = ops->datbuf ? ops->len : 0,
		.oob = ops->oobbuf,
		.oob_length = ops->oobbuf ? ops->ooblen : 0,
		.mode = ops->mode,
	};
}

static void check_oob_offset(const struct mtd_oob_ops *ops)
{
	if (ops->oobbuf && ops->ooboffs)
		no_verdict("U-Boot used an offset within the OOB, which is not emulated");
}

static int nand_chip_read(struct mtd_info *mtd, loff_t from, struct mtd_oob_ops *ops)
{
	struct host_transfer transfer = transfer_of(from, ops);

	check_oob_offset(ops);
	touch(transfer.data, transfer.length);
	if (transfer.data)
		note_flash_read(map_to_sysmem(transfer.data), transfer.length, mtd, from);

	const int result = host_nand_read(chip_of(mtd)->fd, &transfer);
	if (result && result != -EBADMSG)
		return result;
	ops->retlen = transfer.length;
	ops->oobretlen = transfer.oob_length;
	mtd->ecc_stats.failed += result == -EBADMSG;
	mtd->ecc_stats.corrected += transfer.bitflips;
	return result ?: transfer.bitflips;
}

/* U-Boot's drivers fill up the last page with FFh, where Linux's refuse a short write. */
static int nand_chip_write(struct mtd_info *mtd, loff_t to, struct mtd_oob_ops *ops)
{
	struct host_transfer transfer = transfer_of(to, ops);
	const ulong length = transfer.length;
	void *padded = NULL;

	check_oob_offset(ops);
	touch(transfer.data, length);
	transfer.length = roundup(length, mtd->writesize >> mtd->subpage_sft);
	if (transfer.length != length) {
		padded = malloc(transfer.length);
		if (!padded)
			return -ENOMEM;
		memset(padded, 0xff, transfer.length);
		transfer.data = memcpy(padded, transfer.data, length);
	}
	prepare_change(chip_of(mtd), to, length);

	const int result = host_nand_write(chip_of(mtd)->fd, &transfer);
	free(padded);
	ops->retlen = result ? 0 : length;
	ops->oobretlen = result ? 0 : transfer.oob_length;
	return result;
}

static int nand_chip_is_bad(struct mtd_info *mtd, loff_t offset)
{
	const struct chip *chip = chip_of(mtd);

	return chip->good && chip->good[offset / mtd->erasesize]
		       ? 0
		       : host_nand_is_bad(chip->fd, offset);
}

static int nand_chip_mark_bad(struct mtd_info *mtd, loff_t offset)
{
	prepare_change(chip_of(mtd), offset, 1);
	if (chip_of(mtd)->good)
		chip_of(mtd)->good[offset / mtd->erasesize] = false;
	return host_nand_mark_bad(chip_of(mtd)->fd, offset);
}

static void note_good_blocks(struct chip *chip)
{
	const char *text = setting(SET_WRITTEN, 0) ? "" : setting(SET_BAD_BLOCKS, chip - chips);

	chip->good = calloc(chip->mtd->size / chip->mtd->erasesize + 1, 1);
	for (ulong first = 0; chip->good && *text;) {
		const ulong end = next_number(&text);

		memset(chip->good + first, true, end - first);
		first = end + 1;
	}
}

static struct mtd_info *new_nand(void)
{
	struct nand_chip *nand = calloc(1, sizeof(*nand));
	struct mtd_info *mtd = nand_to_mtd(nand);

	nand->ecc.layout = calloc(1, sizeof(*nand->ecc.layout));
	mtd->type = MTD_NANDFLASH;
	mtd->flags = MTD_CAP_NANDFLASH;
	mtd->_read_oob = nand_chip_read;
	mtd->_write_oob = nand_chip_write;
	mtd->_block_isbad = nand_chip_is_bad;
	mtd->_block_markbad = nand_chip_mark_bad;
	return mtd;
}

/* ---- NOR ---- */

static int nor_read(struct mtd_info *mtd, loff_t from, size_t length, size_t *done, u_char *data)
{
	touch(data, length);
	note_flash_read(map_to_sysmem(data), length, mtd, from);

	const int result = host_nor_read(chip_of(mtd)->fd, from, data, length);
	*done = result ? 0 : length;
	return result;
}

static int nor_write(struct mtd_info *mtd, loff_t to, size_t length, size_t *done,
		     const u_char *data)
{
	touch(data, length);
	prepare_change(chip_of(mtd), to, length);

	const int result = host_nor_write(chip_of(mtd)->fd, to, data, length);
	*done = result ? 0 : length;
	return result;
}

static int nor_lock(struct spi_nor *nor, loff_t offset, uint64_t length)
{
	chip_of(&nor->mtd)->protected = true;
	return host_nor_lock(chip_of(&nor->mtd)->fd, offset, length, true);
}

static int nor_unlock(struct spi_nor *nor, loff_t offset, uint64_t length)
{
	return host_nor_lock(chip_of(&nor->mtd)->fd, offset, length, false);
}

static struct mtd_info *mtd_of(struct udevice *device)
{
	return &((struct spi_nor *)dev_get_uclass_priv(device))->mtd;
}

static int sf_read(struct udevice *device, u32 offset, size_t length, void *data)
{
	return mtd_read(mtd_of(device), offset, length, &length, data);
}

static int sf_write(struct udevice *device, u32 offset, size_t length, const void *data)
{
	return mtd_write(mtd_of(device), offset, length, &length, data);
}

static int sf_erase(struct udevice *device, u32 offset, size_t length)
{
	return mtd_erase(mtd_of(device), &(struct erase_info){ .addr = offset, .len = length });
}

static const struct dm_spi_flash_ops sf_ops = {
	.read = sf_read,
	.write = sf_write,
	.erase = sf_erase,
};

U_BOOT_DRIVER(flashemu_nor) = { .name = "flashemu_nor", .id = UCLASS_SPI_FLASH, .ops = &sf_ops };

static struct mtd_info *new_nor(void)
{
	struct udevice *device;

	if (device_bind_driver(gd->dm_root, "flashemu_nor", "nor", &device) || device_probe(device))
		no_verdict("this U-Boot cannot add a NOR chip");

	struct spi_nor *nor = dev_get_uclass_priv(device);
	nor->dev = device;
	nor->flash_lock = nor_lock;
	nor->flash_unlock = nor_unlock;
	nor->mtd.type = MTD_NORFLASH;
	nor->mtd.flags = MTD_CAP_NORFLASH;
	nor->mtd._read = nor_read;
	nor->mtd._write = nor_write;
	return &nor->mtd;
}

/*
 * The config does not say how the chips are wired. A lone one answers to any bus and chip select,
 * and several are counted by the sum of the two.
 */
int __wrap_spi_flash_probe_bus_cs(uint bus, uint select, struct udevice **device)
{
	const int count = uclass_id_count(UCLASS_SPI_FLASH);

	if (select == CONFIG_ENV_SPI_CS)
		select = hextoul(setting(SET_ENV_NOR, 0), NULL);
	else if (count == 1)
		bus = select = 0;
	if (uclass_get_device(UCLASS_SPI_FLASH, bus + select, device))
		no_verdict("the boot script uses the SPI flash %u:%u, which is not in the config",
			   bus, select);
	return 0;
}

struct spi_flash *__wrap_spi_flash_probe(uint bus, uint select, uint speed, uint mode)
{
	struct udevice *device;

	__wrap_spi_flash_probe_bus_cs(bus, select, &device);
	return dev_get_uclass_priv(device);
}

/* ---- Both ---- */

static void add_chip(struct chip *chip, const char *text)
{
	static int nands, nors;
	char name[32];

	chip->kind = next_number(&text);
	snprintf(name, sizeof(name), "/dev/mtd%lu", next_number(&text));
	chip->fd = host_flash_open(name);
	if (chip->fd < 0)
		no_verdict("U-Boot cannot open %s", name);

	struct mtd_info *mtd = chip->mtd = chip->kind == CHIP_NOR ? new_nor() : new_nand();
	mtd->size = next_number(&text);
	mtd->erasesize = next_number(&text);
	mtd->writebufsize = next_number(&text);

	const ulong subpage = next_number(&text);
	mtd->oobsize = next_number(&text);
	mtd->oobavail = next_number(&text);
	mtd->ecc_strength = next_number(&text);
	mtd->ecc_step_size = next_number(&text);
	mtd->bitflip_threshold = next_number(&text);
	mtd->_erase = erase;
	chip->parts = text;

	if (chip->kind != CHIP_NOR) {
		mtd->writesize = mtd->writebufsize;
		mtd->subpage_sft = ffs(mtd->writesize / subpage) - 1;
		mtd_to_nand(mtd)->subpagesize = subpage;
		mtd_to_nand(mtd)->ecc.layout->oobavail = mtd->oobavail;
		note_good_blocks(chip);
		nand_register(nands++, mtd);
		return;
	}

	struct spi_nor *nor = container_of(mtd, struct spi_nor, mtd);
	snprintf(name, sizeof(name), "nor%d", nors++);
	nor->name = mtd->name = strdup(name);
	nor->size = mtd->size;
	nor->erase_size = nor->sector_size = mtd->erasesize;
	nor->page_size = mtd->writebufsize;
	mtd->writesize = 1;
	add_mtd_device(mtd);
}

/* U-Boot calls this just before it loads the environment. */
void board_nand_init(void)
{
	for (const char *text; (text = setting(SET_CHIP, chip_count));)
		add_chip(&chips[chip_count++], text);
}
