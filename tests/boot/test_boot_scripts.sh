#!/bin/bash
# The boot script under `flashemu boot`: its commands on the flash, and how it can end.
# shellcheck disable=SC2016 source=tests/support/boot.sh
. "$(dirname "$0")/../support/boot.sh"
need_programs mkfs.ubifs jq
need_u_boot

BOOT_A="nand read $ADDRESS slot_a && bootm $ADDRESS"

# board SOURCE...: with v1.fit in slot a.
board() {
	two_fits
	flashemu create "$@" "${BOARD[@]}"
	put slot_a v1.fit
}

test_mtd_and_nand_read_partitions_and_whole_chips() {
	local load
	board "${NAND[@]}"
	for load in "mtd read slot_a $ADDRESS" "mtd read spi-nand0 $ADDRESS 0x100000 0x1000" \
		"nand read $ADDRESS 0x100000 0x1000" "nand read.e $ADDRESS slot_a"; do
		boot 0 "$load && bootm $ADDRESS"
		expect_text out 'from partition "slot_a"'
	done
}

test_sf_and_mtd_read_nor() {
	local load
	board "${NOR[@]}"
	for load in "mtd read slot_a $ADDRESS" "sf probe 1:0 1000000 && sf read $ADDRESS slot_a" \
		"sf probe && sf read $ADDRESS 0x100000 0x1000"; do
		boot 0 "$load && bootm $ADDRESS"
		expect_text out 'from partition "slot_a"'
	done
}

test_partitions_in_the_environment_override_the_configs() {
	board "${NAND[@]}"
	boot 0 "setenv mtdparts mtdparts=spi0.0:1m(x),1m(linux); nand read $ADDRESS linux; bootm $ADDRESS"
	boot 0 "setenv mtdids nand0=gpmi-nand; $BOOT_A"
}

test_u_boot_reaches_what_linux_cannot() {
	two_fits
	flashemu create --chip W25N01GV --set blocks=64 --bad-blocks none \
		--mtdparts '256k(u-boot)ro,512k@1m(slot_a)' "${BOARD[@]}"
	put slot_a v1.fit
	boot 1 "nand read $ADDRESS slot_a; nand write $ADDRESS 0 0x1000; nand write $ADDRESS 0x400000 0x1000"
	flashemu run "${BOARD[@]}" -- cmp -n "$(stat -c %s v1.fit)" /dev/mtd0ro v1.fit
	boot 0 "nand read $ADDRESS 0x400000 0x1000; bootm $ADDRESS"
	expect_text out 'from nand0 at 0x400000'
}

test_bad_blocks_are_skipped_and_ecc_counts() {
	board "${NAND[@]}" --bad-blocks 8
	boot 0 "nand read $ADDRESS 0x100000 0x1000 && bootm $ADDRESS" --console
	expect_text out 'Skipping bad block 0x00100000'
	flashemu ctl "${BOARD[@]}" flip block=9 page=0 count=1
	boot 0 "$BOOT_A"
	# This page is beyond the FIT, but `nand read` reads the whole partition.
	flashemu ctl "${BOARD[@]}" flip block=9 page=40 count=40
	boot 1 "$BOOT_A"
	expect_text out 'failed -74'
}

test_a_block_that_u_boot_marks_is_bad_at_once_and_after_a_reset() {
	board "${NAND[@]}" --bad-blocks 20,21,127
	boot 1 'nand markbad 0x600000; nand bad'
	expect_equal "$(grep -oE '^ +(0x)?00[0-9a-f]{6}' out | sed s/0x// | xargs)" \
		'00280000 002a0000 00600000 00fe0000'
	boot 1 'nand bad; nand markbad 0x620000; reset'
	grep -qE '^ +(0x)?00620000' out
}

test_ubi_ubifs_and_a_boot_script() {
	board "${NAND[@]}"
	echo "setenv bootargs by=script; ubifsload $ADDRESS /boot/v2.fit && bootm $ADDRESS" >script
	mkdir -p root/boot
	uimage root/boot/boot.scr script script
	cp v2.fit root/boot
	mkfs.ubifs -r root -m 2048 -e 126976 -c 40 -x lzo -o root.ubifs
	ubi_image all.ubi 128KiB 2048 kernel=v1.fit rootfs=root.ubifs
	put ubi all.ubi
	boot 0 "ubi part ubi && ubi read $ADDRESS kernel && bootm $ADDRESS"
	expect_text out 'booted "v1" (arm FIT) from volume "kernel"'
	boot 0 'ubi part ubi; ubifsmount ubi0:rootfs; load ubi 0 0x41000000 /boot/boot.scr; source 0x41000000'
	expect_equal "$(cat out)" 'booted "v2" (arm FIT) from /boot/v2.fit in volume "rootfs"
bootargs: by=script'
	boot 1 "ubi part ubi; ubifsmount ubi0:rootfs; load ubi 0 $ADDRESS $PWD/v1.fit; bootm $ADDRESS"
}

test_preboot_runs_first_and_delays_take_no_time() {
	board "${NAND[@]}"
	boot 0 "sleep 200; nand read $ADDRESS \$slot; bootm $ADDRESS
preboot=setenv slot slot_a
bootdelay=200"
	boot 1 "$BOOT_A
bootdelay=-1"
}

test_every_other_ending_is_a_failure() {
	local script
	board "${NAND[@]}"
	for script in 'true:its prompt' 'poweroff:turned the board off' 'reset:resets again' \
		'while true; do true; done:in a loop' 'while sleep 1; do true; done:10 minutes' \
		'run bootcmd:U-Boot' 'ubi part ubi; ubi create v 1000; ubi read 0 v 10:crashed' \
		"nand erase.part slot_b; reset:resets again"; do
		boot 1 "echo the last words; ${script%:*}"
		expect_text err "${script##*:}"
		expect_equal "$(grep -c 'the last words' out | sed 's/^[1-9][0-9]\+$/1/')" 1
	done
	boot 1 "loop $ADDRESS 10" --timeout 1s
	expect_text err 'booted nothing after 1 s'
}

test_a_command_that_is_missing_gives_no_verdict_until_it_is_stubbed() {
	local script="if gpio input 7; then reset; fi; mmc dev 0; $BOOT_A"
	board "${NAND[@]}"
	boot 3 "$script"
	expect_text err '`gpio input 7`'
	boot 3 "$script" --stub 'gpio input=false'
	expect_text err "--stub 'mmc=true'"
	boot 0 "$script" --stub 'gpio input=false' --stub 'mmc=setenv bootargs stubbed'
	expect_text out 'bootargs: stubbed'
	boot 1 "$script" --stub gpio
	boot 3 "$script" --stub 'gpio set'
	boot 3 "nand unlock; $BOOT_A"
	expect_text err "--stub 'nand unlock=true'"
	boot 3 "ubi part ubi; ubi resize kernel; $BOOT_A"
}

test_other_devices_and_the_hosts_files_are_out_of_reach() {
	local command
	board "${NAND[@]}"
	for command in "load mmc 0:1 $ADDRESS x" 'test -e mmc 0:1 x' "load hostfs - $ADDRESS v1.fit" \
		"save hostfs - $ADDRESS made 10" "host load hostfs - $ADDRESS v1.fit" 'sf probe'; do
		boot 3 "$command; $BOOT_A"
	done
	[ ! -e made ]
	boot 0 "load mmc 0:1 $ADDRESS x || $BOOT_A" --stub 'load mmc=false'
}

test_registers_and_a_wrong_ram_give_no_verdict() {
	board "${NAND[@]}"
	boot 3 "$BOOT_A" --ram 0x80000000
	expect_text err 'address 0x42000000'
	boot 3 "itest.l *0x020d8004 == 0 && $BOOT_A" --ram 0x40000000
	expect_text err 'address 0x20d8004'
	boot 3 "itest.l *0x020d8004 == 0 && $BOOT_A"
	expect_text err 'give --ram'
}

test_the_prompt_takes_commands() {
	board "${NAND[@]}"
	echo "bootcmd=$BOOT_A" >defaults
	expect_status 0 flashemu boot "${BOARD[@]}" --default-env defaults --prompt \
		<<<$'gpio\nsetenv bootargs typed\nboot'
	expect_text out "Unknown command 'gpio'"
	expect_text out 'bootargs: typed'
	expect_status 1 flashemu boot "${BOARD[@]}" --default-env defaults --prompt <<<'mtd list'
	expect_text out '0x000000100000-0x000000180000 : "slot_a"'
}

test_u_boot_reads_only_what_its_script_names() {
	board "${NAND[@]}"
	boot 0 "nand read $ADDRESS slot_a 0x1000; bootm $ADDRESS" --trace trace
	expect_equal "$(jq -c 'select(.kind == "read") | [.block, .page]' trace | tr -d '\n')" '[8,0][8,1]'
}

test_a_power_cut_ends_the_boot() {
	board "${NAND[@]}"
	boot 137 "nand erase.part slot_b; $BOOT_A" --fault 'on=erase effect=power_cut'
}

test_a_live_mount_boots_and_keeps_its_devices() {
	need_fuse
	board "${NAND[@]}"
	mkdir flash
	flashemu mount "${BOARD[@]}" flash
	ls flash >before
	BOARD=(--mount flash)
	boot 0 "$BOOT_A"
	expect_equal "$(ls flash)" "$(cat before)"
}

test_bad_options_are_named() {
	local case
	board "${NAND[@]}"
	: >empty
	for case in '--ram 40000000:1 MiB' '--ram x:--ram' '--expect nothing:No such file' \
		'--expect empty:is empty' '--expect .:regular' '--stub =true:name' \
		"--u-boot .:not U-Boot's source" '--timeout soon:--timeout'; do
		# shellcheck disable=SC2086
		boot 2 true ${case%%:*}
		expect_text err "${case#*:}"
	done
	boot 2 $'true\nsetenv a b'
	expect_text err 'defaults:2: expected NAME=VALUE'
	expect_status 2 flashemu boot "${BOARD[@]}"
	expect_text err --fw-env
}

run_tests "$@"
