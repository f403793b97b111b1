#!/bin/bash
# The power is cut at a seeded point while files are being replaced, 20 times over. After each cut
# UBIFS recovers, with every file that it had synced.
#
# Usage: power-cuts.sh [SEED [OPTION...]], such as: power-cuts.sh 7 --set power_cut.unstable_bits=true
# shellcheck source=scripts/scenarios/kernel/common.sh
. "$(dirname "$0")/common.sh"

seed=${1:-1}
for version in {0..6}; do
	noise $((20 + 9 * version)) "$version" >"version$version"
done
start_chip --chip MX35UF2GE4AC --mtdparts '9m(rootfs)' --bad-blocks 3,17 --seed "$seed" \
	--set power_cut.unstable_bits=false "${@:2}"
make_ubifs

# Writes files with new names until the power goes. `synced` gets those that UBIFS has promised.
synced=() next=0
write_until_the_cut() {
	local last=$((next + 100))
	while dd if="version$((next % 7))" of="fs/$next" bs=128k conv=fsync status=none 2>/dev/null; do
		synced+=($((next++)))
		[ $next -lt $last ] || fail "the power never went"
	done
	next=$((next + 1))
}

for cut in {1..20}; do
	# Most writes are programs, so every fourth cut waits for an erase.
	seed=$(((seed * 1103515245 + 12345) % 2147483648))
	rule="on=program nth=$((1 + (seed >> 16) % 80))"
	[ $((cut % 4)) != 0 ] || rule="on=erase nth=1"
	ctl fault "$rule effect=power_cut" >/dev/null
	write_until_the_cut

	umount_ubifs
	ctl power on >/dev/null
	forget_log
	mount_ubifs
	logged 'recovery completed' >/dev/null || fail "UBIFS saw no need to recover"
	for file in "${synced[@]}"; do
		cmp "version$((file % 7))" "fs/$file"
	done
	echo "Cut $cut ($rule): ${#synced[@]} synced files are intact"
done
expect "bad blocks" "$(<"$sys/bad_blocks")" 2
