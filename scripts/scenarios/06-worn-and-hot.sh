#!/bin/sh
# Cells leak faster when they are worn, and much faster when they are hot. Data that a new chip
# keeps is lost on one at the end of its rated life, unless it is refreshed. Needs mtd-utils.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

seq 100000 | head -c 128K >data.bin

# store CYCLES DAYS...: after each period at 105 C, reads the data and writes it back.
cat >store <<'END'
flashemu ctl wear "$1"
shift
cp data.bin back.bin
for days; do
	flash_erase --quiet /dev/mtd0 0 1
	nandwrite --quiet /dev/mtd0 back.bin
	flashemu ctl age "${days}d" temp=105
	nanddump --length 131072 --file back.bin /dev/mtd0 2>ecc.log
done
cmp data.bin back.bin && echo 'the data is whole'
END
store() { flashemu run --chip MX35UF2GE4AC -- sh -e store "$@"; }

echo '== Two years at 105 C on a new chip'
store 0 728

echo '== The failure: the same after 99,000 cycles'
store 99000 728 && wrong 'the data lasted'
grep -m 1 uncorrectable ecc.log

echo '== The fix: refreshed every quarter'
store 99000 91 91 91 91 91 91 91 91
