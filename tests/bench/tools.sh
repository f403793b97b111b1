#!/bin/bash
# Runs under `run --guest`: tools.sh ROUNDS
# Prints the seconds of nandwrite and nanddump on flashemu's mtd0, and on nandsim with the same ECC.
set -euo pipefail
TIMEFORMAT=%3R

# measure NAME MTD_NUMBER
measure() {
	flash_erase -q "/dev/mtd$2" 0 0
	printf '%s nandwrite ' "$1"
	time nandwrite -q "/dev/mtd$2" /dev/shm/data
	printf '%s nanddump ' "$1"
	time nanddump -q "/dev/mtd$2" >/dev/null
}

cp data /dev/shm/data
modprobe nandsim id_bytes=0xec,0xf1,0x00,0x95,0x40 bch=8
for ((round = 0; round < $1; round++)); do
	measure flashemu 0 2>&1
	measure nandsim 1 2>&1
done
