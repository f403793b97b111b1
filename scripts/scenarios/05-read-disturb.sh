#!/bin/sh
# Reading a NAND page disturbs the others in its block. A boot partition that is never rewritten
# collects bitflips until ECC fails. Rewriting it in time clears them. Needs mtd-utils.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

seq 100000 | head -c 256K >boot.bin
cat >life <<'END'
install() { flash_erase --quiet /dev/mtd0 0 0 && nandwrite --quiet /dev/mtd0 "$1"; }
install boot.bin
threshold=$(cat /sys/class/mtd/mtd0/bitflip_threshold)
for million in $(seq 14); do
	flashemu ctl disturb 1000000 block=0
	nanddump --length 262144 --file back.bin /dev/mtd0 2>ecc.log
	cmp -s boot.bin back.bin || { echo "lost after $million million reads" && exit 1; }

	# nanddump counts per page and the threshold is per ECC step, so this may rewrite early.
	flips=$(awk '/corrected bitflip/ && $2 > most { most = $2 } END { print most + 0 }' ecc.log)
	echo "$million million reads: up to $flips flips in a page"
	if [ "$1" = scrub ] && [ "$flips" -ge "$threshold" ]; then
		install back.bin && echo rewritten
	fi
done
END
board() { flashemu run --chip MT29F32G08CBACA --bad-blocks none --mtdparts '1m(boot)' -- "$@"; }

echo '== The failure: only ever read'
board sh -e life neglect >log && wrong 'the data lasted'
cat log
grep -q '^lost after' log
grep -m 1 uncorrectable ecc.log

echo '== The fix: rewritten at the threshold'
board sh -e life scrub
