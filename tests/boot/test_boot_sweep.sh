#!/bin/bash
# `flashemu sweep --boot`. The scenario 11-bootcount.sh covers U-Boot's own writes.
# shellcheck disable=SC2016 source=tests/support/boot.sh
. "$(dirname "$0")/../support/boot.sh"
need_u_boot

WRITE_A='flash_erase -q /dev/mtd2 0 1 && nandwrite -qp /dev/mtd2'
WRITE_B='flash_erase -q /dev/mtd3 0 1 && nandwrite -qp /dev/mtd3'
TRY="setenv bootargs slot=\$slot; nand read $ADDRESS slot_\$slot 0x1000 && bootm $ADDRESS"

# board SCRIPT: with v1.fit in slot a, and SCRIPT as the built-in bootcmd.
board() {
	two_fits
	flashemu create "${NAND[@]}" "${BOARD[@]}"
	put slot_a v1.fit
	echo "bootcmd=$1" >defaults
}

# sweep STATUS WORK [OPTION...]
sweep() {
	expect_status "$1" flashemu sweep "${BOARD[@]}" --boot --default-env defaults --work "${@:2}"
}

test_an_update_in_place_fails_and_the_reproducer_fails_too() {
	board "for slot in a; do $TRY; done"
	sweep 1 "$WRITE_A v2.fit" --prune --expect v1.fit --expect v2.fit
	expect_text out 'U-Boot stopped at its prompt'
	expect_text out 'passed: booted v2.fit (arm FIT) from partition "slot_a"'
	expect_status 1 sh -c "$(sed -n '0,/^ *reproduce: /s/^ *reproduce: //p' out)"
	expect_text out 'U-Boot stopped at its prompt'
}

test_pruning_skips_a_slot_that_u_boot_does_not_read_and_changes_no_result() {
	local work="$WRITE_B v2.fit && $WRITE_A v2.fit"
	board "for slot in a; do $TRY; done"
	sweep 1 "$work" --prune -j 2
	grep -qE '[1-9][0-9] inferred' out
	grep -E '^unsafe|passed:' out | sort >pruned
	sweep 1 "$work" -j 2
	expect_equal "$(grep -E '^unsafe|passed:' out | sort)" "$(cat pruned)"
}

test_the_check_runs_after_u_boot_and_knows_what_it_booted() {
	board "for slot in b a; do $TRY; done"
	sweep 1 "$WRITE_B v2.fit" --prune --check '
		case $FLASHEMU_BOOTARGS:$FLASHEMU_BOOTED in
		slot=a:*v1*slot_a*) echo "no root for v1"; exit 7 ;;
		slot=b:*v2*slot_b*) exit 0 ;;
		esac; exit 9'
	expect_text out 'exited with status 7 after U-Boot booted "v1"'
	expect_text out 'no root for v1'
	expect_no_text out 'status 9'
}

test_u_boots_failures_do_not_vouch_for_a_check_that_cannot_fail() {
	board "for slot in a; do $TRY; done"
	set -- "$WRITE_B v2.fit" --points 2 --check
	sweep 0 "$@" true
	expect_text out 'shown: U-Boot fails on damaged flash; the check after it reads no flash'
	expect_no_text out 'the check fails'
	sweep 3 "$@" 'head -c 4096 /dev/mtd2 >/dev/null'
	expect_text out 'the check cannot fail'
	sweep 0 "$@" 'cmp -n 2048 /dev/mtd2 v1.fit'
	expect_text out 'shown: the check fails on damaged flash'
}

test_the_check_sees_what_u_boot_has_written() {
	board "mw.b 0x41000000 55 0x800; nand erase.part ubi; nand write 0x41000000 ubi 0x800; slot=a; $TRY"
	sweep 0 "$WRITE_B v2.fit" --points 2 --depth 1 --check '[ "$(head -c 3 /dev/mtd4)" = UUU ]'
}

test_three_attempts_in_a_redundant_environment_last_for_every_point() {
	board "if test \$left -gt 0; then setexpr left \$left - 1; saveenv; slot=a; $TRY; fi"
	echo left=3 >>defaults
	printf '/dev/mtd1 %s 0x2000 0x20000 2\n' 0 0x40000 >fw_env.config
	mkenvimage -r -s 0x2000 -o env.bin defaults
	put env env.bin
	sweep 0 "$WRITE_B v2.fit" --fw-env fw_env.config --prune --point 1:before
	grep -qE '[1-9][0-9]+ with a second cut' out
}

test_a_script_that_runs_out_of_attempts_is_told_to_reset_them() {
	board "nand read 0x41000000 ubi 0x800; if itest.b *0x41000000 == ff; then \
		mw.b 0x41000000 0 0x800; nand write 0x41000000 ubi 0x800; slot=a; $TRY; fi"
	set -- "$WRITE_B v2.fit" --ram 0x40000000 --point 1:before+later
	sweep 1 "$@"
	expect_text out 'mark each boot as good in --check'
	sweep 0 "$@" --check 'flash_erase -q /dev/mtd4 0 1'
}

test_a_new_kernel_for_another_architecture_does_not_boot() {
	board "for slot in a; do $TRY; done"
	fit mips.fit v2 mips
	sweep 3 "$WRITE_A mips.fit" --points 2
	expect_text out 'Unsupported Architecture'
}

# update STATUS OLD NEW [OPTION...]: slot a holds OLD, and the work writes NEW to slot b.
update() {
	put slot_a "$2"
	sweep "$1" "$WRITE_B $3" --points 2 --expect "$2" --expect "$3" "${@:4}"
}

test_a_new_kernel_must_not_lose_its_device_tree() {
	board "for slot in b a; do $TRY; done"
	echo '/dts-v1/; / { };' | dtc -q -o board.dtb
	SIGNATURE='fdt = "tree";' fit tree.fit v1 arm '}; tree { data = /incbin/("board.dtb");
		description = "tree"; type = "flat_dt"; arch = "arm"; compression = "none";'
	update 3 tree.fit v2.fit
	expect_text out 'with no device tree'
	update 0 tree.fit v2.fit --atags
}

test_a_new_compression_or_hash_must_be_in_the_boards_u_boot() {
	board "for slot in b a; do $TRY; done"
	xz -k --format=lzma v2
	uimage lzma.img kernel v2.lzma -C lzma
	fit sha512.fit v2 arm 'hash { algo = "sha512"; };'
	update 3 v1.fit lzma.img
	expect_text err '--built-with lzma'
	update 3 v1.fit sha512.fit --built-with lzma
	expect_text err '--built-with sha512'
	update 0 v1.fit sha512.fit --built-with lzma,sha512
	update 0 lzma.img lzma.img
}

test_a_new_fit_that_is_signed_otherwise_needs_the_keys() {
	local name
	board "for slot in b a; do $TRY; done"
	for name in old:ours new:ours other:theirs; do
		SIGNATURE="signature { algo = \"sha256,rsa2048\"; key-name-hint = \"${name#*:}\"; };" \
			fit "${name%:*}.fit" v2
	done
	update 0 old.fit new.fit
	for name in other v2; do
		update 3 old.fit $name.fit
		expect_text err 'not signed with the key "ours"'
	done
}

test_a_missing_command_on_any_path_gives_no_verdict() {
	board "for slot in a; do $TRY; done; tftpboot"
	sweep 3 "$WRITE_A v2.fit" --prune
	expect_text err '`tftpboot`'
	# The control damages the kernel, and must not stumble over the same command.
	sweep 0 "$WRITE_B v2.fit" --prune
}

test_a_torn_initrd_is_a_failure_once_expect_names_the_good_ones() {
	board "nand read $ADDRESS slot_a; nand read 0x43000000 slot_b; bootm $ADDRESS 0x43000000:9c4"
	put slot_b v1
	sweep 3 "$WRITE_B v2" --prune
	expect_text err 'name each good initrd'
	sweep 1 "$WRITE_B v2" --prune --expect v1.fit --expect v1 --expect v2
	expect_text out 'an initrd from partition "slot_b" that is damaged'
}

test_a_work_that_rewrites_the_boot_loader_does_not_pass() {
	local name work='flash_erase -q /dev/mtd0 0 1 && nandwrite -qp /dev/mtd0 v2'
	board "for slot in a; do $TRY; done"
	for name in NAND.SPL u-boot; do
		BOARD=(--image board.img --mtdparts "1m($name),512k(slot_a)")
		sweep 3 "$work" --prune
		expect_text out "--accept partition=$name"
	done
	sweep 0 "$work" --prune --accept partition=u-boot
	expect_no_text out warning
	echo '/dev/mtd0 0x40000 0x2000 0x20000 2' >fw_env.config
	sweep 0 'flash_erase -q /dev/mtd0 0x40000 1' --prune --fw-env fw_env.config
	for name in u-boot-env splash; do
		BOARD=(--image board.img --mtdparts "1m($name),512k(slot_a)")
		sweep 0 "$work" --prune
	done
}

test_seeds_boot_too() {
	board "for slot in a; do $TRY; done"
	expect_status 0 flashemu sweep "${NAND[@]}" --bad-blocks random:1 --seeds 2 --boot \
		--work "$WRITE_A v1.fit" --default-env defaults
	expect_text out 'booted "v1"'
}

test_the_options_need_each_other() {
	expect_status 2 flashemu sweep "${NAND[@]}" --work true --check true --ram 0
	expect_text err '--ram needs --boot'
	expect_status 2 flashemu sweep "${NAND[@]}" --work true --boot
	expect_text err --fw-env
}

run_tests "$@"
