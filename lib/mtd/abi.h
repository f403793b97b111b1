/* <mtd/mtd-abi.h> as of Linux 6.1, whatever the age of the installed headers. */
#ifndef FE_MTD_ABI_H
#define FE_MTD_ABI_H

#include <errno.h>
#include <mtd/mtd-abi.h>
#include <sys/ioctl.h>

/* The kernel's ENOTSUPP, which libc does not name but which raw NAND returns to user space. */
#define FE_ENOTSUPP 524

#ifndef OTPERASE
#define OTPERASE _IOW('M', 25, struct otp_info)
#endif

#ifndef MEMREAD
struct mtd_read_req_ecc_stats {
	__u32 uncorrectable_errors, corrected_bitflips, max_bitflips;
};

struct mtd_read_req {
	__u64 start, len, ooblen, usr_data, usr_oob;
	__u8 mode, padding[7];
	struct mtd_read_req_ecc_stats ecc_stats;
};

#define MEMREAD _IOWR('M', 26, struct mtd_read_req)
#endif

#endif
