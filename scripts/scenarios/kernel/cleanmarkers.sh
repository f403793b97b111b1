#!/bin/bash
# Macronix design-in notice, 5-2. JFFS2 writes a cleanmarker into the OOB of a block's first page, and
# the page's data later. On-die ECC covers both, so the second program ruins the parity. JFFS2 gets
# by on its own checksums until a bit flips there.
# shellcheck source=scripts/scenarios/kernel/common.sh
. "$(dirname "$0")/common.sh"

noise 200 1 >data

# write_to MODEL
write_to() {
	echo "JFFS2 on the $1"
	start_chip --chip "$1" --mtdparts '2m(data)' --bad-blocks none
	flash_erase -q --jffs2 "$mtd" 0 0
	mount_jffs2
	cp data fs/data
	umount fs
}

# Flips one bit in the first page of each block that is in use, and mounts again.
flip_and_mount() {
	local block
	for block in {0..15}; do
		if [ "$(od -An -tx2 -j $((block * 64 * 2112)) -N2 flash/*.raw)" != " ffff" ]; then
			ctl flip block="$block" page=0 byte=300 bit=0 >/dev/null
		fi
	done
	mount_jffs2
}

write_to MX35UF2GE4AC
mount_jffs2
cmp data fs/data
expect_log 'returned ECC error'
echo "  with no flip at all, uncorrectable reads: $(<"$sys/ecc_failures"); the file is still intact"
umount fs
flip_and_mount
! cmp -s data fs/data || fail "the file is intact"
expect_log 'CRC'
echo "  after one flip in each first page, the file is damaged"
umount fs
stop_chip

# The host's ECC leaves the cleanmarker out.
write_to MX30LF1G18AC
flip_and_mount
cmp data fs/data
echo "  after the same flips, the file is intact"
expect "uncorrectable reads" "$(<"$sys/ecc_failures")" 0
