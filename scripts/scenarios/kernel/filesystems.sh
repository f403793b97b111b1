#!/bin/bash
# UBIFS on SPI NAND with factory bad blocks, and JFFS2 on NOR and on small-page NAND. The files
# survive a restart of the daemon.
# shellcheck source=scripts/scenarios/kernel/common.sh
. "$(dirname "$0")/common.sh"

mkdir -p files/etc
noise 200 1 >files/firmware.bin
echo board-7 >files/etc/hostname

echo "UBIFS on the MX35UF2GE4AC"
start_chip --chip MX35UF2GE4AC --image ubifs.img --mtdparts '12m(rootfs)' --bad-blocks 3,17,40
make_ubifs
expect "bad blocks that UBI found" "$(<"/sys/class/ubi/${ubi#/dev/}/bad_peb_count")" 3
cp -r files/. fs
umount_ubifs
stop_chip

start_chip --image ubifs.img
mount_ubifs
diff -r files fs
echo "  the files are intact after a restart"
umount_ubifs
stop_chip

# jffs2_on MODEL [OPTION...]
jffs2_on() {
	echo "JFFS2 on the $1"
	start_chip --image "$1.img" --chip "$@"
	mount_jffs2
	cp -r files/. fs
	umount fs
	stop_chip

	start_chip --image "$1.img"
	mount_jffs2
	diff -r files fs
	echo "  the files are intact after a restart"
	umount fs
	stop_chip
}

jffs2_on MX29F040C
jffs2_on TC58128A --mtdparts '1m(data)' --bad-blocks 5,30
