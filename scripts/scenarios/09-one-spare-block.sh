#!/bin/sh
# A partition with one spare block holds its image on most chips. In production some have two
# factory bad blocks there, within the datasheet's limit. Needs mtd-utils.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

seq 100000 | head -c 384K >kernel.bin # 48 blocks of 8 KiB
produce() { # new chips come erased
	flashemu sweep --chip TC58V64B --bad-blocks random:20 --mtdparts "64k(boot),$1(kernel)" \
		--seeds 6 -j auto \
		--work 'nandwrite --quiet /dev/mtd1 kernel.bin' \
		--check 'nanddump --quiet --bb=skipbad --length 393216 /dev/mtd1 | cmp - kernel.bin'
}

echo '== The failure: 49 blocks'
produce 392k >log && wrong 'it fitted on every chip'
cat log
grep -q '^[1-5] of 6 seeds failed' log # some chips, not all

echo '== The fix: 56 blocks; "flashemu plan" works out such sizes'
produce 448k
