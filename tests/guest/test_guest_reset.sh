#!/bin/bash
# Between the commands of a sweep, a guest is as after power-on.
# The commands in single quotes are for another shell to expand.
# shellcheck disable=SC2016 source=tests/support/guest.sh
. "$(dirname "$0")/../support/guest.sh"
need_programs jq
need_guest

NOTE_BOOT='echo "$FLASHEMU_POINT $(cat /proc/sys/kernel/random/boot_id)" >>boots'
IS_ERASED='[ "$(head -c 2 /dev/mtd0 | od -An -tx1)" = " ff ff" ]'
ERASE_TWO='flash_erase -q /dev/mtd0 0 2'

# How many guests the checks of cut points have seen.
count_guests() {
	awk '$1 ~ /:/ { print $2 }' boots | sort -u | wc -l
}

test_one_guest_serves_every_check_and_keeps_nothing_of_the_last() {
	cat >check <<-EOF
		set -ex
		$NOTE_BOOT
		[ ! -e /dev/ubi0 ]; [ ! -e /tmp/left-$$ ]; [ ! -e /dev/left ]; [ ! -e /mnt/left ]
		[ "\$(hostname)" != left ]; [ "\$(date +%Y)" != 2001 ]
		[ -z "\$(grep ubifs /proc/mounts; pgrep sleep; dmesg | grep UBIFS; ls "\$FLASHEMU_SCRATCH")" ]
		[ ! -e /etc/left ]; [ ! -e /sys/module/loop ]; [ ! -e /sys/module/mtdram ]; [ ! -e /dev/mtd1 ]
		$MOUNT_UBIFS
		[ "\$(cat /mnt/file)" = old ]

		echo changed >/mnt/file
		touch /tmp/left-$$ /dev/left /mnt/left "\$FLASHEMU_SCRATCH/left"
		hostname left
		touch /etc/left
		modprobe mtdram
		echo 3 >/proc/sys/vm/drop_caches
		date -s 2001-01-01
		ubiblock -c /dev/ubi0_1
		losetup -f /mnt/file
	EOF
	expect_status 0 flashemu sweep --guest "${NAND[@]}" --points 3 --depth 1 --check 'sh check' \
		--setup "ubiattach -m 0 && ubimkvol /dev/ubi0 -N data -s 4MiB &&
			ubimkvol /dev/ubi0 -N root -S 1 && mount -t ubifs ubi0:data /mnt &&
			echo old >/mnt/file" \
		--work "$MOUNT_UBIFS && touch /mnt/other"
	[ "$(wc -l <boots)" -ge 4 ]
	expect_equal "$(count_guests)" 1
	no_qemu_is_left
}

test_a_guest_whose_settings_were_changed_is_replaced() {
	local setting
	for setting in /proc/sys/vm/dirty_expire_centisecs /sys/module/flashemu_bridge/parameters/timeout; do
		expect_status 0 flashemu sweep --guest "${NOR[@]}" --point 1:before --work "$ERASE_TWO" --check "
			[ \$(cat $setting) != 77 ] && echo 77 >$setting && $IS_ERASED"
	done
	expect_status 0 flashemu sweep --guest "${NOR[@]}" --point 1:before --work "$ERASE_TWO" \
		--check "busybox ip addr add 10.0.0.1/8 dev lo && $IS_ERASED"
}

# fail_once COMMAND [OPTION...]: the check runs it at one cut, and must work at the others.
fail_once() {
	expect_status 1 flashemu sweep --guest "${NOR[@]}" --set power_cut.unstable_bits=false "${@:2}" \
		--work 'flash_erase -q /dev/mtd0 0 1' --json results.json \
		--check "[ \$FLASHEMU_POINT != 1:early ] || { $1; }; head -c 1 /dev/mtd0 >/dev/null"
	expect_equal "$(jq -r '.failed, .windows[].first' results.json | xargs)" "1 1:early"
}

test_a_reboot_fails_its_own_point_and_the_next_check_works() {
	local way
	for way in 'busybox reboot -f' 'echo b >/proc/sysrq-trigger'; do
		fail_once "$way"
		expect_text out "the check rebooted or powered off"
	done
}

test_every_way_of_asking_for_a_reboot_ends_the_command() {
	local way
	for way in 'busybox poweroff' 'echo o >/proc/sysrq-trigger' 'echo request >/run/initctl' \
		'if command -v systemctl; then systemctl --no-wall reboot; else kill 1; fi'; do
		expect_status 0 flashemu run --guest "${NOR[@]}" -- sh -c "$way; sleep 60; exit 1"
	done
}

test_a_crash_or_a_hang_fails_its_own_point_and_shows_the_kernels_log() {
	fail_once 'echo c >/proc/sysrq-trigger'
	jq -r '.windows[0].output' results.json | grep "sysrq triggered crash"
	fail_once 'echo "the last $((1 + 1))" >/dev/kmsg; sleep 600' --timeout 10s
	jq -r '.windows[0].output' results.json | grep "the last 2"
	no_qemu_is_left
}

test_ctrl_c_ends_the_guests_of_all_workers() {
	mkdir temporary
	set -m
	TMPDIR=$PWD/temporary flashemu sweep --guest "${NOR[@]}" -j 2 --timeout 600s --work "$ERASE_TWO" \
		--check '[ $FLASHEMU_POINT = uncut ] || { touch $FLASHEMU_SCRATCH/waiting; sleep 600; }' >out 2>err &
	wait_until sh -c '[ "$(find temporary -name waiting | wc -l)" = 2 ]'
	kill -INT -- -$!
	expect_exit 130 $!
	no_qemu_is_left
}

# UBI checks all of a static volume when it is first opened. A sweep would take that for the check's
# own reads.
test_the_cleanup_opens_no_volume_that_the_command_left_alone() {
	local chip=(--chip W25N01GV --set blocks=32 --bad-blocks none --image nand.img --guest)
	flashemu run "${chip[@]}" -- sh -c 'ubiattach -m 0 && ubimkvol /dev/ubi0 -N a -t static -S 1 &&
		ubiupdatevol -s 126976 /dev/ubi0_0 /dev/zero' >/dev/null
	flashemu run "${chip[@]}" --trace trace -- ubiattach -m 0 >/dev/null
	# The volume table ends in page 12.
	expect_equal "$(jq -s 'map(select(.kind == "read").page) | max' trace)" 12
}

run_tests "$@"
