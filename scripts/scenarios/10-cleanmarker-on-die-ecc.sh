#!/bin/sh
# flash_erase --jffs2 writes a cleanmarker into the OOB of each block's first page. With on-die
# ECC that also writes the parity of the segment, and the data that follows cannot change it.
# Needs mtd-utils.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

seq 100000 | head -c 128K >data.bin
flash() {
	flashemu run --chip MX35UF2GE4AC --strict -- sh -ec "
		flash_erase --quiet $* /dev/mtd0 0 1
		nandwrite --quiet /dev/mtd0 data.bin
		nanddump --length 131072 --file back.bin /dev/mtd0" 2>log
}

echo '== The failure: with cleanmarkers'
flash --jffs2 && wrong 'no misuse was found'
grep uncorrectable log
grep 'ecc_segment.*nandwrite' log

echo '== The fix: without them'
flash
grep uncorrectable log && wrong 'ECC failed'
cmp data.bin back.bin
echo 'the data is whole, and nothing was misused'
