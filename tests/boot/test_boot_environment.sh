#!/bin/bash
# U-Boot's environment in NAND, NOR and UBI, as fw_env.config describes it and Linux's tools write it.
# shellcheck disable=SC2016 source=tests/support/boot.sh
. "$(dirname "$0")/../support/boot.sh"
need_u_boot

BOOT=(flashemu boot "${BOARD[@]}" --fw-env fw_env.config)

# variables [LINE...]: slot a, and a fallback to it after two tries of another.
variables() {
	printf '%s\n' "bootcmd=mtd read \$slot $ADDRESS && bootm $ADDRESS; reset" slot=slot_a bootlimit=2 \
		'altbootcmd=setenv slot slot_a; setenv upgrade_available; saveenv; run bootcmd' "$@" >variables
}

# board SOURCE...: with v1.fit in slot a, and nothing in b.
board() {
	two_fits
	flashemu create "$@" "${BOARD[@]}"
	put slot_a v1.fit
	variables
}

linux() {
	flashemu run "${BOARD[@]}" -- "$1" -c fw_env.config "${@:2}"
}

# expect_rollback [COMMAND]: Linux tries slot b, and COMMAND runs. U-Boot then counts three starts,
# goes back to slot a, and saves that.
expect_rollback() {
	linux fw_setenv -f variables slot slot_b 2>/dev/null
	linux fw_setenv upgrade_available 1
	"$@"
	expect_status 0 "${BOOT[@]}"
	expect_text out 'from partition "slot_a", after 2 resets'
	expect_equal "$(linux fw_printenv slot bootcount)" $'slot=slot_a\nbootcount=3'
}

test_bootcount_in_nand() {
	board "${NAND[@]}"
	echo '/dev/mtd1 0 0x2000 0x20000 2' >fw_env.config
	expect_rollback
}

test_bootcount_in_two_copies_in_nand() {
	board "${NAND[@]}"
	printf '/dev/mtd1 %s 0x2000 0x20000 2\n' 0 0x40000 >fw_env.config
	expect_rollback
}

lock_the_first_mib() {
	boot 1 'sf probe && sf protect lock 0 0x100000 && poweroff'
	expect_text err 'turned the board off'
}

test_bootcount_in_nor_that_is_locked() {
	board "${NOR[@]}"
	echo '/dev/mtd1 0 0x2000 0x10000' >fw_env.config
	expect_rollback lock_the_first_mib
}

test_bootcount_in_two_copies_in_nor() {
	board "${NOR[@]}"
	printf '/dev/mtd1 %s 0x2000 0x10000\n' 0 0x10000 >fw_env.config
	expect_rollback
}

test_a_bad_block_is_skipped_within_the_sector_count() {
	board "${NAND[@]}" --bad-blocks 2
	echo '/dev/mtd1 0 0x2000 0x20000 2' >fw_env.config
	expect_rollback
}

test_a_lost_environment_falls_back_to_the_default() {
	board "${NAND[@]}"
	echo '/dev/mtd1 0 0x2000 0x20000 2' >fw_env.config
	expect_status 1 "${BOOT[@]}"
	expect_text out 'bad CRC'
	expect_text err 'no valid environment and no --default-env'
	expect_status 0 "${BOOT[@]}" --default-env variables
	linux fw_setenv -f variables slot slot_b 2>/dev/null
	expect_status 1 "${BOOT[@]}" --default-env variables
}

test_a_big_endian_environment_is_not_taken_for_a_lost_one() {
	board "${NAND[@]}"
	echo '/dev/mtd1 0 0x2000 0x20000 2' >fw_env.config
	mkenvimage -b -s 0x2000 -o env variables
	put env env
	expect_status 3 "${BOOT[@]}" --default-env variables
	expect_text err 'byte order'
	printf '/dev/mtd1 %s 0x2000 0x20000 2\n' 0 0x40000 >fw_env.config
	mkenvimage -b -r -s 0x2000 -o env variables
	put env env
	expect_status 3 "${BOOT[@]}" --default-env variables
}

test_one_copy_in_ubi_under_each_of_its_names() {
	local device
	board "${NAND[@]}"
	mkenvimage -s 0x2000 -o env variables
	ubi_image all.ubi 128KiB 2048 other=v2 env=env
	put ubi all.ubi
	for device in /dev/ubi0_1 /dev/ubi0:env /dev/mtd4:env; do
		echo "$device 0x0 0x2000 0x1f000" >fw_env.config
		expect_status 0 "${BOOT[@]}"
	done
	echo '/dev/ubi0_0 0x0 0x2000 0x1f000' >fw_env.config
	expect_status 1 "${BOOT[@]}"
}

test_bootcount_in_two_copies_in_ubi_of_which_one_is_damaged() {
	board "${NAND[@]}"
	variables slot=slot_b upgrade_available=1
	mkenvimage -r -s 0x2000 -o env variables
	ubi_image all.ubi 128KiB 2048 env0=v2 env1=env
	put ubi all.ubi
	printf '/dev/ubi0:env%s 0x0 0x2000 0x1f000\n' 0 1 >fw_env.config
	expect_status 0 "${BOOT[@]}"
	expect_text out 'from partition "slot_a", after 2 resets'
	expect_status 0 "${BOOT[@]}"
	expect_no_text out reset
}

test_a_config_gives_the_options_and_the_environment_may_be_on_another_chip() {
	two_fits
	variables
	mkdir board
	echo '/dev/mtd3 0 0x2000 0x10000' >board/fw_env.config
	cat >board/board.conf <<-'END'
		chips = {
		  nand = { model = "MT29F2G08ABAEA"; image = "nand.img"; mtdparts = "1m(slot_a),-(slot_b)"; };
		  nor = { model = "W25Q128JV"; image = "nor.img"; mtdparts = "256k(u-boot),768k(env)"; };
		};
		boot = { fw_env = "fw_env.config"; expect = ["../v1.fit"]; };
	END
	BOARD=(-c board/board.conf)
	put slot_a v1.fit
	mkenvimage -s 0x2000 -o env variables
	put env env
	expect_status 0 flashemu boot "${BOARD[@]}"
	expect_text out 'v1.fit (arm FIT)'
}

test_files_are_read_as_people_save_them() {
	board "${NAND[@]}"
	printf '\xef\xbb\xbf# device offset size\r\n\r\n\t/dev/mtd/by-name/env\t0\t2000 20000 2 # one' \
		>fw_env.config
	sed 's/$/\r/; 1s/^/# the defaults\r\n/' variables | iconv -t UTF-16 >defaults
	expect_status 0 "${BOOT[@]}" --default-env defaults
	mkenvimage -s 0x2000 -o env variables
	put env env
	expect_status 0 "${BOOT[@]}"
}

test_a_bad_fw_env_config_is_refused_with_its_line() {
	local text said
	board "${NAND[@]}"
	while IFS='|' read -r text said; do
		printf '%b\n' "$text" >fw_env.config
		expect_status 2 "${BOOT[@]}"
		expect_text err "$said"
	done <<-'END'
		# nothing|names no device
		/dev/mtd1 0|:1: expected DEVICE OFFSET SIZE
		/dev/mtd1 0 8k|'8k' is not a number
		/dev/mtd1 -0x2000 0x2000|is not a number
		/dev/mtd9 0 0x2000|the board has no /dev/mtd9
		/dev/mmcblk0 0 0x2000|must be on the flash
		/dev/ubi0 0 0x2000|must be on the flash
		/dev/mtd1 0xbf000 0x2000|does not fit
		/dev/mtd4 0 0x400000|the size must be
		/dev/ubi0_0 0x800 0x2000|the offset must be 0
		/dev/mtd1 0 0x2000\n/dev/mtd1 0x40000 0x4000|:2: the two copies differ in size
		/dev/mtd1 0 0x2000\n/dev/ubi0_0 0 0x2000|both copies on one chip
		/dev/ubi0_0 0 2000\n/dev/ubi0_1 0 2000\n/dev/ubi0_2 0 2000|:3: U-Boot has at most two
		uboot:\n  size: 0x2000|YAML
	END
}

run_tests "$@"
