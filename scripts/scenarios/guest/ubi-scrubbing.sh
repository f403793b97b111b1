#!/bin/sh
# A worn chip loses bits as it ages. When a read needs nearly all of the ECC's strength, UBI moves
# the data to a freshly erased block. It can only scrub what somebody reads.
# Needs mtd-utils and QEMU.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

seq 1 99999 | head -c 240K >firmware.bin

# store DAYS...: flashes the firmware. After each period at 105 C, the board boots and reads it.
cat >store <<'END'
trap 'dmesg -t | grep -m 1 "ECC error" >&2 || true' EXIT
flashemu ctl wear 99000 >/dev/null
# This chip ages so fast that the default, 6 of the ECC's 8 bits, would leave little margin.
echo 4 >/sys/class/mtd/mtd0/bitflip_threshold
ubiformat -q -y /dev/mtd0
ubiattach -m 0 >/dev/null
ubimkvol /dev/ubi0 -N firmware -t static -s 240KiB >/dev/null
ubiupdatevol /dev/ubi0_0 firmware.bin
for days; do
	ubidetach -m 0
	flashemu ctl age "${days}d" temp=105 >/dev/null
	ubiattach -m 0 >/dev/null
	cmp firmware.bin /dev/ubi0_0
	# UBI scrubs in the background, so leave the board on until it is quiet.
	before=
	while now=$(dmesg | wc -l) && [ "$now" != "$before" ]; do before=$now && sleep 0.3; done
done
echo "the firmware is whole; UBI scrubbed $(dmesg | grep -c 'scrubbed PEB') blocks"
END
store() {
	flashemu run --guest --chip MX35UF2GE4AC --mtdparts '6m(ubi)' --bad-blocks none -- \
		sh -e store "$@"
}

echo '== The failure: 18 months on the shelf'
store 540 2>log && wrong 'the data lasted'
cat log
grep -q 'ECC error' log

echo '== The fix: the same 18 months, with a boot every 60 days'
store 60 60 60 60 60 60 60 60 60 >log
grep 'UBI scrubbed [1-9]' log
