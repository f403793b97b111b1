#!/bin/bash
# One block goes bad in a program and another in an erase. UBI moves the data and marks both, and
# UBIFS never notices.
# shellcheck source=scripts/scenarios/kernel/common.sh
. "$(dirname "$0")/common.sh"

noise 300 1 >data
start_chip --chip MX35UF2GE4AC --image chip.img --mtdparts '12m(rootfs)' --bad-blocks none
make_ubifs

echo "A program fails in the middle of a block"
ctl fault on=program page=30 nth=1 effect=go_bad >/dev/null
dd if=data of=fs/first conv=fsync status=none
expect_log 'recover PEB [0-9]+, move data to PEB'
expect_log 'data was successfully recovered'
expect_log 'mark PEB [0-9]+ as bad'
expect_log 'PEBs left in the reserve'
expect "bad blocks" "$(<"$sys/bad_blocks")" 1

echo "An erase fails"
forget_log
ctl fault on=erase nth=1 effect=go_bad >/dev/null
cp data fs/second
umount fs # UBIFS commits, and gives back a block of its log
expect_log 'failed to erase PEB'
expect_log 'mark PEB [0-9]+ as bad'
detach
stop_chip

echo "After a restart"
start_chip --image chip.img
mount_ubifs
expect "bad blocks" "$(<"$sys/bad_blocks")" 2
cmp data fs/first
cmp data fs/second
echo "  the files are intact"
