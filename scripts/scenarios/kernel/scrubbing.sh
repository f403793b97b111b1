#!/bin/bash
# Read disturb builds up until a read reaches bitflip_threshold. UBI then moves the data to a fresh
# block, before there are more bitflips than the ECC can correct.
# shellcheck source=scripts/scenarios/kernel/common.sh
. "$(dirname "$0")/common.sh"

start_chip --chip MX35UF2GE4AC --mtdparts '12m(rootfs)' --bad-blocks none
echo "The ECC corrects $(<"$sys/ecc_strength") bits, and reports from $(<"$sys/bitflip_threshold")"
noise 512 1 >data
make_ubifs
cp data fs/data

for ((millions = 20; ; millions += 20)); do
	[ $millions -le 200 ] || fail "no read reached the threshold"
	umount fs # or the page cache would serve the reads
	ctl disturb 20000000 block=0-95 >/dev/null
	mount -t ubifs "${ubi}_0" fs
	cmp data fs/data
	echo "After $millions million reads of each block: $(<"$sys/corrected_bits") bits corrected"
	! logged 'fixable bit-flip detected' || break
done
expect_log 'scrubbed PEB'

umount_ubifs
mount_ubifs
cmp data fs/data
echo "  the file is intact"
expect "uncorrectable reads" "$(<"$sys/ecc_failures")" 0
expect "bad blocks" "$(<"$sys/bad_blocks")" 0
