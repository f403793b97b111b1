#!/bin/bash
# A guest that boots with no snapshot. Some faults of a boot show only on an idle machine.
# shellcheck disable=SC2119 source=tests/support/guest.sh
. "$(dirname "$0")/../support/guest.sh"
need_guest

# Sets `copy`, a guest whose snapshots are no other suite's.
copy_guest() {
	export XDG_CACHE_HOME=$PWD/cache FLASHEMU_GUEST_ACCEL=tcg
	copy=$XDG_CACHE_HOME/flashemu/guest/x86_64
	mkdir -p "$copy"
	ln -s "$GUEST"/{kernel,base}-* "$copy"
}

test_ten_cold_starts_all_work() {
	copy_guest
	for _ in {1..10}; do
		rm -f "$copy"/booted-*
		expect_status 0 flashemu guest run -- echo started
		expect_equal "$(cat out err)" started
	done
}

# QEMU loads the initramfs at the end of RAM, so the firmware must keep nothing there.
test_the_firmware_leaves_the_end_of_ram_free() {
	expect_status 0 flashemu guest run -- cat /proc/iomem
	expect_text out '00100000-3fffffff : System RAM'
}

test_a_kernel_that_dies_before_its_console_starts_shows_why() {
	copy_guest
	FLASHEMU_GUEST_KERNEL_ARGS=mem=8M expect_status 125 flashemu guest run -- true
	expect_text err "Kernel panic"
	expect_text err "the guest's kernel stopped while it was starting"
}

run_tests "$@"
