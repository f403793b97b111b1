/*
 * The calls that Linux's MTD core offers to the rest of the kernel, with the same checks and
 * results. Offsets count from the device's start. The character device is built on these.
 *
 * Errors and threads are as in mtd.h.
 */
#ifndef FE_MTD_CORE_H
#define FE_MTD_CORE_H

#include "ecc/ecc.h"
#include "mtd/abi.h"
#include "mtd/mtd.h"

/* As struct mtd_oob_ops. A NULL buffer stands for a length of 0. */
struct fe_mtd_io {
	unsigned int mode; /* MTD_OPS_PLACE_OOB, _AUTO_OOB or _RAW */
	size_t length, oob_length;
	uint32_t oob_offset; /* in the first page; among the free bytes for MTD_OPS_AUTO_OOB */
	union {
		void *buffer;	  /* a read */
		const void *data; /* a write */
	};
	union {
		void *oob_buffer;
		const void *oob_data;
	};

	/* Results, set on failure too. */
	size_t done, oob_done;
	struct fe_ecc_result ecc;
};

/*
 * A read also delivers all its data with -EUCLEAN (a step reached bitflip_threshold) and with
 * -EBADMSG (a step was uncorrectable).
 */
int fe_mtd_read_oob(struct fe_mtd *mtd, uint64_t offset, struct fe_mtd_io *io);
int fe_mtd_write_oob(struct fe_mtd *mtd, uint64_t offset, struct fe_mtd_io *io);

static inline bool fe_mtd_read_delivered(int result)
{
	return !result || result == -EUCLEAN || result == -EBADMSG;
}

/* Reads data alone, through ECC. */
int fe_mtd_read(struct fe_mtd *mtd, uint64_t offset, void *buffer, size_t length);

/* As MTD_FAIL_ADDR_UNKNOWN. */
#define FE_MTD_NOWHERE UINT64_MAX

/* `failed_at`, unless NULL, gets the offset of the block that the chip failed to erase. */
int fe_mtd_erase(struct fe_mtd *mtd, uint64_t offset, uint64_t length, uint64_t *failed_at);

/* 1 or 0, from the bad block table. */
int fe_mtd_is_bad(struct fe_mtd *mtd, uint64_t offset);
int fe_mtd_mark_bad(struct fe_mtd *mtd, uint64_t offset);

/* NOR only, on whole blocks. */
int fe_mtd_lock(struct fe_mtd *mtd, uint64_t offset, uint64_t length, bool locked);
/* 1 if every block that the range touches is locked, else 0. */
int fe_mtd_is_locked(struct fe_mtd *mtd, uint64_t offset, uint64_t length);

/* ---- OTP: `area` is MTD_OTP_USER or MTD_OTP_FACTORY. A chip's devices share both. ---- */

/* 0 if the chip lacks the area, in which case the calls below give -EOPNOTSUPP. */
uint32_t fe_mtd_otp_regions(const struct fe_mtd *mtd, int area);
int fe_mtd_otp_info(struct fe_mtd *mtd, int area, uint32_t region, struct otp_info *info);

/* These two stop at the end of the area, and return the count of bytes. */
ssize_t fe_mtd_otp_read(struct fe_mtd *mtd, int area, uint64_t offset, void *buffer, size_t length);
ssize_t fe_mtd_otp_write(struct fe_mtd *mtd, uint64_t offset, const void *data, size_t length);

/* Locks whole regions of the user area, permanently. */
int fe_mtd_otp_lock(struct fe_mtd *mtd, uint64_t offset, uint64_t length);

#endif
