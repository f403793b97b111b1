#!/bin/sh
# One erase fails in the middle of a flashrom write. The chip is left with neither firmware, so
# the updater must not reboot: it must write again until flashrom verifies. Needs flashrom.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

seq 1 200000 | head -c 512K >old.bin
seq 2 200000 | head -c 512K >new.bin
board() { flashemu run --chip MX29F040C --image nor.img "$@"; }
fault='on=erase block=4 nth=1 effect=fail'
write='flashrom -p linux_mtd -w new.bin'

flashemu import --chip MX29F040C --image nor.img old.bin

echo '== The failure: one attempt'
board --fault "$fault" -- sh -c "$write" >log 2>&1 && wrong 'flashrom succeeded'
grep -i 'erase.*failed' log
board -- cat /dev/mtd0 >back.bin
cmp old.bin back.bin && wrong 'the old firmware is whole'
cmp new.bin back.bin && wrong 'the new firmware is whole'

echo '== The fix: a second attempt before any reboot'
flashemu import --image nor.img old.bin
board --fault "$fault" -- sh -c "$write || $write" >log 2>&1
grep VERIFIED log
board -- cmp new.bin /dev/mtd0
