#!/bin/bash
# The bridge itself: what the kernel is told, and what it does when the daemon fails it.
# traits: in-guest
# shellcheck source=tests/harness.sh
. "$(dirname "$0")/../harness.sh"

TIMEOUT=/sys/module/flashemu_bridge/parameters/timeout
SMALL=(--chip MX30LF1G18AC --mtdparts '6m(rootfs)' --bad-blocks none)

# start SOURCE...: sets `daemon`. The guest has no other flash, so the devices start at mtd0.
start() {
	mkdir -p flash fs
	modprobe flashemu_bridge
	trap release EXIT
	flashemu mount --bridge "$@" flash >devices
	daemon=$(pgrep -nx flashemu)
}

release() {
	set +e
	echo 20 >$TIMEOUT
	kill -CONT "$daemon"
	umount fs
	ubidetach -m 0
} 2>/dev/null

mount_ubifs() {
	ubiattach -m 0 >/dev/null
	[ -e /dev/ubi0_0 ] || ubimkvol /dev/ubi0 -N data -m >/dev/null
	mount -t ubifs ubi0_0 fs
}

umount_ubifs() {
	umount fs
	ubidetach -m 0
}

expect_eio() {
	expect_failure "$@"
	expect_text err "Input/output error"
}

# A task that waits for the daemon sleeps without being interruptible.
is_waiting() {
	grep -qs channel_call "/proc/$1/stack"
}

# The taint flags are D for an oops and W for a warning.
expect_clean_unload() {
	wait_until modprobe -r flashemu_bridge
	expect_equal "$(grep -c ^mtd /proc/mtd)" 0
	[ $(($(</proc/sys/kernel/tainted) & (1 << 7 | 1 << 9))) = 0 ] || fail "$(dmesg | grep -A30 WARNING)"
}

test_mount_prints_the_devices_that_it_got() {
	modprobe mtdram total_size=128
	start --chip TC58128A --mtdparts '1m(boot)ro,-(data)'
	rmmod mtdram
	expect_equal "$(<devices)" $'/dev/mtd1\n/dev/mtd2'
	expect_equal "$(cat /sys/class/mtd/mtd{1,2}/name)" $'boot\ndata'
	expect_failure flash_erase /dev/mtd1 0 1
	flashemu umount flash
	expect_clean_unload
}

test_without_root_mount_says_so() {
	local program
	program=$(command -v flashemu)
	modprobe flashemu_bridge
	expect_status 1 setpriv --bounding-set -sys_admin "$program" mount --bridge "${SMALL[@]}" .
	expect_text err "--bridge needs root"
	expect_text err "scripts/vm"
}

test_data_flips_and_statistics_are_shared_with_the_mount() {
	local name
	start --chip MX30LF1G18AC --mtdparts '1m(boot),4m(data)' --bad-blocks 2,9,10
	random_bytes $((3 << 20)) >data
	dd if=data of=/dev/mtd1 bs=3M seek=3 oflag=seek_bytes status=none 2>/dev/null &&
		fail "a write at an odd address passed"
	# One request, larger than the daemon's first buffer.
	dd if=data of=/dev/mtd1 bs=3M seek=384K oflag=seek_bytes status=none
	cmp -i 0:384K -n 3M data flash/mtd1
	flashemu ctl --mount flash flip block=11 page=0 count=3
	flashemu ctl --mount flash flip block=12 page=0 count=5
	dd if=/dev/mtd1 bs=128K skip=3 count=1 status=none | cmp -n 128K data
	dd if=/dev/mtd1 of=/dev/null bs=2K skip=256 count=1 status=none
	expect_equal "$(cat /sys/class/mtd/mtd1/{corrected_bits,ecc_failures,bad_blocks} | xargs)" "3 1 2"
	for name in offset size oobavail subpagesize ecc_strength ecc_step_size bitflip_threshold \
		corrected_bits ecc_failures bad_blocks; do
		expect_equal "$(<"/sys/class/mtd/mtd1/$name")" "$(<"flash/sys/mtd1/$name")"
	done
}

# 20 blocks for each 1024 of the chip, however small the partition.
test_ubi_reserves_blocks_for_the_whole_chip() {
	start "${SMALL[@]}"
	ubiattach -m 0
	expect_equal "$(</sys/class/ubi/ubi0/reserved_for_bad)" 20
	expect_status 1 flashemu umount flash
	expect_text err "ubidetach -m 0"
	ubidetach -m 0
	flashemu umount flash
}

test_the_device_gives_eio_from_power_off_to_power_on() {
	start "${SMALL[@]}"
	mount_ubifs
	echo kept | dd of=fs/file conv=fsync status=none
	flashemu ctl --mount flash power off
	expect_eio dd if=/dev/mtd0 of=/dev/null bs=2K count=1
	expect_eio mtd_debug erase /dev/mtd0 0 131072
	expect_failure dd if=/dev/zero of=fs/lost bs=4K count=1 conv=fsync
	umount_ubifs
	expect_failure ubiattach -m 0
	flashemu ctl --mount flash power on
	mount_ubifs
	expect_equal "$(<fs/file)" kept
	expect_equal "$(</sys/class/mtd/mtd0/bad_blocks)" 0
}

test_a_ubi_that_stays_attached_over_a_power_cut_cannot_touch_the_chip() {
	start "${SMALL[@]}"
	mount_ubifs
	echo kept | dd of=fs/file conv=fsync status=none
	flashemu ctl --mount flash power off
	flashemu ctl --mount flash power on
	expect_failure dd if=/dev/zero of=fs/lost bs=4K count=1 conv=fsync
	umount_ubifs
	mount_ubifs
	expect_equal "$(cat fs/*) $(</sys/class/mtd/mtd0/bad_blocks)" "kept 0"
}

test_killing_the_daemon_ends_requests_with_eio() {
	local writer
	start "${SMALL[@]}" --image chip.img
	mount_ubifs
	echo kept | dd of=fs/file conv=fsync status=none
	echo 600 >$TIMEOUT
	kill -STOP "$daemon"
	dd if=/dev/zero of=fs/lost bs=4K count=1 conv=fsync 2>writer.err &
	writer=$!
	wait_until is_waiting $writer
	kill -KILL "$daemon"
	! wait $writer || fail "the write succeeded"
	expect_eio dd if=/dev/mtd0 of=/dev/null bs=2K count=1
	expect_failure modprobe -r flashemu_bridge
	umount_ubifs
	expect_clean_unload

	fusermount3 -uz flash
	start --image chip.img
	mount_ubifs
	expect_equal "$(<fs/file)" kept
}

test_a_daemon_that_hangs_is_given_up_for_good() {
	start "${SMALL[@]}"
	mount_ubifs
	kill -STOP "$daemon"
	echo 1 >$TIMEOUT
	expect_eio dd if=/dev/mtd0 of=/dev/null bs=2K count=1
	expect_failure dd if=/dev/zero of=fs/lost bs=4K count=1 conv=fsync
	umount_ubifs
	kill -CONT "$daemon"
	expect_eio dd if=/dev/mtd0 of=/dev/null bs=2K count=1
	expect_equal "$(<flash/sys/mtd0/bad_blocks)" 0
	flashemu umount flash
	expect_clean_unload
}

test_a_slow_chip_is_not_taken_for_a_hung_daemon() {
	start --chip MX29F040C --set timing=real --set times.erase=2s --set times.program=100ms
	echo 1 >$TIMEOUT
	flash_erase -q /dev/mtd0 0 1
}

test_wrong_descriptions_and_replies_are_refused() {
	modprobe flashemu_bridge
	bridge_impostor
	expect_clean_unload
}

scanned_pages() {
	awk '/^pgscan_(kswapd|direct) / { pages += $2 } END { print pages }' /proc/vmstat
}

# Huge pages take all memory but 32 MiB, and the file has 64. Pages stay dirty for as long as
# UBIFS has room for them, which is about a third of the memory that is left.
test_writeback_goes_on_when_memory_runs_out() {
	local before task fields pieces=()
	start --chip MX30LF1G18AC --mtdparts '16m(rootfs)' --bad-blocks none
	expect_equal "$(<"/proc/$daemon/oom_score_adj")" -1000
	for task in "/proc/$daemon"/task/*; do
		read -ra fields <"$task/stat"
		[ $((fields[8] & 0x80000)) != 0 ] || fail "a thread lacks PF_MEMALLOC_NOIO"
	done
	mount_ubifs
	perl -e 'print pack("L*", map { rand 2**32 } 1 .. 64), "\0" x 3840 for 1 .. 256' >piece
	for _ in {1..64}; do pieces+=(piece); done

	sysctl vm.{nr_hugepages,min_free_kbytes,dirty_ratio,dirty_background_ratio} >settings
	trap 'sysctl -qp settings; release' EXIT
	sysctl -q vm.min_free_kbytes=4096 vm.dirty_ratio=100 vm.dirty_background_ratio=100
	awk '/^MemAvailable/ { print int($2 / 2048) - 16 }' /proc/meminfo >/proc/sys/vm/nr_hugepages
	echo 300 >$TIMEOUT
	before=$(scanned_pages)
	cat "${pieces[@]}" >fs/big
	[ $(($(scanned_pages) - before)) -gt 4096 ] || fail "memory never ran short"
	sysctl -qp settings

	umount fs
	mount -t ubifs ubi0_0 fs
	cat "${pieces[@]}" | cmp - fs/big
}

[ -n "${FLASHEMU_VM:-}" ] || skip_suite "this loads kernel modules; run it with scripts/vm"
dmesg -n 1 # the serial console is slow
modprobe -a zstd lzo deflate ubifs
run_tests "$@"
