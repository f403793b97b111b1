#!/bin/sh
# The power fails just before a program ends. The page verifies on the next boot, but its cells
# are barely charged, and later reads fail. Rewrite the last page written after every unclean
# shutdown, however good it looks. Needs mtd-utils.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

seq 1000 | head -c 2048 >page.bin
board() { flashemu run --chip MX30LF1G18AC --image nand.img --bad-blocks none "$@"; }
verify() {
	board -- nanddump --startaddress "$1" --length 2048 --file back.bin /dev/mtd0 2>ecc.log
	cmp page.bin back.bin
}

echo '== The cut, and a first read that verifies'
board --fault 'on=program effect=power_cut progress=0.95' -- nandwrite /dev/mtd0 page.bin &&
	wrong 'the power stayed on'
verify 0
cp back.bin rescued.bin

echo '== The failure: later reads'
for _ in 1 2 3 4 5; do verify 0 >/dev/null || true; done
verify 0 && wrong 'the page lasted'
grep uncorrectable ecc.log

echo '== The fix: what the first read gave, written to a fresh block'
board -- flash_erase --quiet /dev/mtd0 0x20000 1
board -- nandwrite --quiet --start 0x20000 /dev/mtd0 rescued.bin
for _ in 1 2 3 4 5 6; do verify 0x20000; done
echo 'the copy lasts'
