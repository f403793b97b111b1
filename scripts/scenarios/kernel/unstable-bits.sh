#!/bin/bash
# The power fails at the very end of a program, of the second copy of UBIFS's master node. The page
# reads well during the recovery, so it is kept, and fails later. The other copy saves the mount.
# shellcheck source=scripts/scenarios/kernel/common.sh
. "$(dirname "$0")/common.sh"

noise 6 1 >data
start_chip --chip MX35UF2GE4AC --mtdparts '9m(rootfs)' --bad-blocks none
make_ubifs
cp data fs/data
umount_ubifs

echo "The power fails while a mount updates the master node"
attach
ctl fault on=program nth=2 effect=power_cut progress=0.95 >/dev/null
! mount -t ubifs "${ubi}_0" fs 2>/dev/null || fail "the power stayed on"
expect_log 'writing [0-9]+ bytes to LEB 2:'
detach
ctl power on >/dev/null
mount_ubifs
expect_log 'recovery completed'
expect "uncorrectable reads" "$(<"$sys/ecc_failures")" 0
umount_ubifs

echo "Three reads later"
for _ in 1 2 3; do
	dd if="$mtd" of=/dev/null bs=1M status=none
done
mount_ubifs
expect_log 'ubi[0-9]+ error: .*ECC error'
cmp data fs/data
echo "  UBIFS mounts, and the file is intact"
