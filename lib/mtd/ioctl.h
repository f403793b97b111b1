/*
 * What the dispatcher and the handlers of the ioctls share. The dispatcher copies the argument in
 * and out, so a handler only touches the caller's memory for the buffers that it points to.
 */
#ifndef FE_MTD_IOCTL_H
#define FE_MTD_IOCTL_H

#include "mtd/device.h"
#include <linux/blkpg.h>

struct fe_ioctl {
	struct fe_mtd_file *file;
	struct fe_mtd *mtd;
	const struct fe_caller *caller;
	unsigned int command;
	uint64_t argument;
	/* What the argument points to: fetched before the handler runs, or zero. */
	union {
		uint8_t bytes[sizeof(struct nand_ecclayout_user)]; /* the largest */
		int number;
		uint64_t offset;
		struct mtd_info_user info;
		struct erase_info_user range;
		struct erase_info_user64 range64;
		struct region_info_user region;
		struct mtd_oob_buf oob;
		struct mtd_oob_buf64 oob64;
		struct mtd_read_req read;
		struct mtd_write_req write;
		struct nand_oobinfo oobinfo;
		struct nand_ecclayout_user layout;
		struct mtd_ecc_stats stats;
		struct blkpg_ioctl_arg blkpg;
	};
};

static inline int fe_copy_in(const struct fe_ioctl *call, void *to, uint64_t address, size_t length)
{
	return length ? call->caller->from(call->caller->context, to, address, length) : 0;
}

static inline int fe_copy_out(const struct fe_ioctl *call, uint64_t address, const void *from,
			      size_t length)
{
	return length ? call->caller->to(call->caller->context, address, from, length) : 0;
}

/* Announces a later fe_copy_out(). A bad address is reported only by that copy, as in Linux. */
static inline int fe_will_copy_out(const struct fe_ioctl *call, uint64_t address, size_t length)
{
	if (!length || !call->caller->will_write)
		return 0;

	const int result = call->caller->will_write(call->caller->context, address, length);

	return result == -EFAULT ? 0 : result;
}

/* transfer.c: the calls that carry buffers. */
int fe_ioctl_read_oob(struct fe_ioctl *call);
int fe_ioctl_write_oob(struct fe_ioctl *call);
int fe_ioctl_read(struct fe_ioctl *call);
int fe_ioctl_write(struct fe_ioctl *call);

#endif
