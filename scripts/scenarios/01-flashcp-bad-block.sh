#!/bin/sh
# flashcp knows nothing of bad blocks. It works on the chip on your desk, and fails on a board
# that has one in range. nandwrite skips them. Needs mtd-utils.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

seq 100000 | head -c 512K >kernel.bin # four blocks
board() { flashemu run --chip MX30LF1G18AC --mtdparts '1m(kernel)' "$@"; }

echo '== With no bad block, flashcp works'
board --bad-blocks none -- flashcp kernel.bin /dev/mtd0

echo '== The failure: block 2 is bad'
board --bad-blocks 2 -- flashcp kernel.bin /dev/mtd0 2>log && wrong 'flashcp worked'
grep 'Input/output error' log

echo '== The fix: flash_erase and nandwrite'
board --bad-blocks 2 -- sh -ec '
	flash_erase --quiet /dev/mtd0 0 0 # complains of the bad block, then skips it
	nandwrite /dev/mtd0 kernel.bin
	nanddump --quiet --bb=skipbad --length 524288 --file back.bin /dev/mtd0'
cmp kernel.bin back.bin
echo 'the kernel reads back whole'
