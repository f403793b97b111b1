#!/bin/bash
# What `flashemu boot` accepts as a whole kernel, and what it does not.
# shellcheck disable=SC2016 source=tests/support/boot.sh
. "$(dirname "$0")/../support/boot.sh"
need_programs openssl bzip2
need_u_boot

LOAD="nand read $ADDRESS slot_a"

nand_with() {
	[ -f board.img ] || flashemu create "${NAND[@]}" "${BOARD[@]}"
	put slot_a "$1"
}

# overwrite FILE OFFSET, with the standard input.
overwrite() {
	dd of="$1" bs=1 seek=$(($2)) conv=notrunc status=none
}

# The headers are those of Linux's Documentation/arch/arm*/booting.rst.
zimage() {
	random_bytes 20000 "$2" >"$1"
	perl -e 'print pack "V3", 0x016f2818, 0, 20000' | overwrite "$1" 0x24
}

image() {
	random_bytes 20000 "$2" >"$1"
	perl -e 'print pack "Q<6 a4", 0, 0x10000, 0, 0, 0, 0, "ARM\x64"' | overwrite "$1" 8
}

tree() {
	echo "/dts-v1/; / { model = \"$2\"; chosen { bootargs = \"from=tree\"; }; };" | dtc -q -o "$1"
}

overlay() {
	echo '/dts-v1/; /plugin/; &{/chosen} { bootargs = "from=overlay"; };' | dtc -q -o "$1"
}

# part FILE TYPE: for the NODES of fit(). Ends the node before it, and leaves its own open.
part() {
	echo "}; $1 { description = \"$1\"; data = /incbin/(\"$1\"); type = \"$2\"; arch = \"arm\";
		compression = \"none\";"
}

WITH_TREE="$ADDRESS - 0x43000000"
LOAD_BOTH="$LOAD; nand read 0x43000000 slot_b"

nand_with_tree() {
	nand_with "$1"
	tree board.dtb board
	put slot_b board.dtb
}

test_a_fit_boots_and_is_named_with_its_place_and_bootargs() {
	two_fits
	nand_with v1.fit
	boot 0 "setenv bootargs root=/dev/mtdblock4 ro; $LOAD; bootm $ADDRESS" --ram 0x40000000
	expect_equal "$(cat out)" 'booted "v1" (arm FIT) from partition "slot_a"
bootargs: root=/dev/mtdblock4 ro'
	boot 0 "$LOAD; bootm $ADDRESS" --console --expect v2.fit --expect v1.fit
	expect_text out 'sha256+ OK'
	expect_text out 'booted v1.fit (arm FIT)'
	expect_no_text out $'\r\r'
	boot 0 "$LOAD; bootm $ADDRESS" --expect v1
	boot 1 "$LOAD; bootm $ADDRESS" --expect v2.fit
	expect_text err 'none of the expected files'
	mkimage -f auto -A arm -C none -a 0x40008000 -e 0x40008000 -d v1 nameless.fit >/dev/null
	nand_with nameless.fit
	boot 0 "$LOAD; bootm $ADDRESS"
	expect_text out 'booted "kernel-1"'
}

test_a_damaged_fit_fails_with_the_console() {
	two_fits
	printf x | overwrite v1.fit 1000
	nand_with v1.fit
	boot 1 "$LOAD; bootm $ADDRESS"
	expect_text out 'Bad hash value'
	expect_text err 'stopped at its prompt'
}

test_a_large_fit_is_hashed_to_its_end() {
	random_bytes 400001 >large
	fit large.fit large
	nand_with large.fit
	boot 0 "$LOAD; bootm $ADDRESS"
	printf xy | overwrite large.fit 400000
	nand_with large.fit
	boot 1 "$LOAD; bootm $ADDRESS"
	expect_text out 'Bad hash value'
}

test_a_checksum_that_was_not_verified_counts_for_nothing() {
	two_fits
	nand_with v1.fit
	boot 3 "setenv verify n; $LOAD; bootm $ADDRESS"
	expect_text err --expect
	fit bare.fit v1 arm ''
	nand_with bare.fit
	boot 3 "$LOAD; bootm $ADDRESS"
	boot 0 "$LOAD; bootm $ADDRESS" --expect bare.fit
	uimage uImage kernel v1
	nand_with uImage
	boot 3 "setenv verify n; $LOAD; bootm $ADDRESS"
}

test_a_signed_fit_needs_the_right_key() {
	local name
	two_fits
	for name in ours theirs; do
		mkdir $name
		openssl req -batch -x509 -newkey rsa:2048 -nodes -keyout $name/key.key -out $name/key.crt \
			2>/dev/null
		SIGNATURE='signature { algo = "sha256,rsa2048"; key-name-hint = "key";
			sign-images = "kernel"; };' fit $name.fit v1
		tree $name.dtb keys
		mkimage -F -k $name -K $name.dtb -r $name.fit >/dev/null
	done
	nand_with ours.fit
	boot 0 "$LOAD; bootm $ADDRESS" --keys ours.dtb
	expect_no_text out 'not checked'
	boot 1 "$LOAD; bootm $ADDRESS" --keys theirs.dtb
	boot 3 "$LOAD; bootm $ADDRESS"
	expect_text err --keys
	boot 0 "$LOAD; bootm $ADDRESS" --expect ours.fit
	expect_text out 'signature not checked'
	uimage uImage kernel v1
	nand_with uImage
	boot 3 "$LOAD; bootm $ADDRESS" --keys ours.dtb
	boot 0 "$LOAD; bootm $ADDRESS" --keys ours.dtb --expect uImage
	nand_with v1.fit
	boot 1 "$LOAD; bootm $ADDRESS" --keys ours.dtb
	tree none.dtb keys
	boot 3 "$LOAD; bootm $ADDRESS" --keys none.dtb
	expect_text err 'none.dtb has no keys'
}

test_a_uimage_boots_packed_or_not_unless_it_is_damaged() {
	seq 5000 >v1
	gzip -k v1
	xz -k --format=lzma v1
	uimage gzip.img kernel v1.gz -C gzip
	uimage lzma.img kernel v1.lzma -C lzma
	bzip2 -k v1
	uimage bzip2.img kernel v1.bz2 -C bzip2
	uimage none.img kernel v1
	for packer in gzip lzma bzip2 none; do
		nand_with $packer.img
		boot 0 "$LOAD; bootm $ADDRESS" --expect v1
	done
	boot 0 "$LOAD; bootm $ADDRESS"
	expect_text out 'booted "v1" (arm uImage)'
	printf x | overwrite none.img 1000
	nand_with none.img
	boot 1 "$LOAD; bootm $ADDRESS"
	expect_text out 'Bad Data CRC'
}

test_an_image_must_hold_code_and_not_another_file() {
	local file
	two_fits
	gzip -k v1
	uimage uImage kernel v1
	for file in v1.gz:gzip uImage:uImage v1.fit:FIT; do
		fit wrong.fit "${file%:*}"
		nand_with wrong.fit
		boot 1 "$LOAD; bootm $ADDRESS" --expect wrong.fit
		expect_text err "holds ${file#*:}"
	done
}

test_a_kernel_with_no_checksum_needs_expect() {
	local command
	zimage bootz 1
	image booti 2
	for command in bootz booti; do
		nand_with_tree $command
		boot 3 "$LOAD_BOTH; $command $WITH_TREE"
		expect_text err --expect
		boot 0 "$LOAD_BOTH; $command $WITH_TREE" --expect $command --expect board.dtb
		boot 0 "$LOAD_BOTH; $command $WITH_TREE" --expect $command --expect board.dtb --ram 0x40000000
		head -c 4096 $command >start
		nand_with start
		boot 1 "$LOAD_BOTH; $command $WITH_TREE" --expect $command --expect board.dtb
		expect_text err 'is damaged'
	done
}

test_booti_unpacks_an_image() {
	local unpack='setenv kernel_comp_addr_r 0x44000000; setenv kernel_comp_size 0x80000'
	image Image 1
	gzip -k Image
	nand_with_tree Image.gz
	boot 0 "$unpack; $LOAD_BOTH; booti $WITH_TREE" --expect Image.gz --expect board.dtb
	boot 0 "$unpack; $LOAD_BOTH; booti $WITH_TREE" --expect Image --expect board.dtb
	expect_text out '(arm64 Image) from partition "slot_a"'
}

test_an_arm64_kernel_does_not_boot_without_a_device_tree() {
	image Image 1
	nand_with Image
	boot 1 "$LOAD; booti $ADDRESS" --expect Image
	expect_text out 'needs a device tree'
}

test_the_other_parts_of_an_image_need_a_verified_checksum_too() {
	two_fits
	tree board.dtb board
	SIGNATURE='fdt = "tree";' fit tree.fit v1 arm 'hash { algo = "sha256"; }; };
		tree { description = "tree"; data = /incbin/("board.dtb"); type = "flat_dt"; arch = "arm";
		compression = "none";'
	nand_with tree.fit
	boot 3 "$LOAD; bootm $ADDRESS"
	expect_text err 'device tree'
	boot 0 "$LOAD; bootm $ADDRESS" --expect tree.fit
	uimage both multi v1:v2
	nand_with both
	boot 0 "$LOAD; bootm $ADDRESS" --expect v1
	boot 3 "setenv verify n; $LOAD; bootm $ADDRESS" --expect v1
	expect_text err initrd
}

test_a_loose_device_tree_must_be_whole() {
	local script="$LOAD; nand read 0x43000000 slot_b; fdt addr 0x43000000; fdt resize"
	script+="; fdt set / serial-number 7; bootz $ADDRESS - 0x43000000"
	zimage zImage 1
	tree one.dtb one
	tree two.dtb two
	nand_with zImage
	put slot_b one.dtb
	boot 3 "$script" --expect zImage
	expect_text err 'name each good device tree'
	boot 0 "$script" --expect zImage --expect one.dtb
	expect_text out 'bootargs: from=tree'
	boot 0 "setenv bootargs from=env; $script" --expect zImage --expect one.dtb
	expect_text out 'bootargs: from=env'
	boot 1 "$script" --expect zImage --expect two.dtb
	head -c -4 one.dtb >cut.dtb
	put slot_b cut.dtb
	boot 1 "$LOAD; nand read 0x43000000 slot_b; bootz $ADDRESS - 0x43000000" --expect zImage
	expect_text err 'device tree from partition "slot_b" that is damaged'
}

test_a_tree_is_known_by_its_contents_and_not_by_its_address() {
	local first='nand read 0x43000000 slot_b; fdt addr 0x43000000'
	zimage zImage 1
	nand_with_tree zImage
	tree other.dtb other
	put ubi other.dtb
	set -- --expect zImage --expect board.dtb
	boot 1 "$LOAD; $first; nand read 0x43000000 ubi 0x800; bootz $WITH_TREE" "$@"
	expect_text err 'device tree from partition "ubi"'
	boot 0 "$LOAD; $first; fdt move 0x43000000 0x44000000 1000; fdt rm /chosen; bootz $ADDRESS - 0x44000000" \
		"$@"
}

test_an_overlay_must_be_known_too() {
	local script="$LOAD_BOTH; fdt addr 0x43000000 1000; nand read 0x44000000 ubi 0x800"
	script+="; fdt apply 0x44000000; bootz $WITH_TREE"
	zimage zImage 1
	nand_with_tree zImage
	overlay cape.dtbo
	put ubi cape.dtbo
	boot 1 "$script" --expect zImage --expect board.dtb
	expect_text err 'an overlay from partition "ubi"'
	boot 0 "$script" --expect zImage --expect board.dtb --expect cape.dtbo
	expect_text out 'bootargs: from=overlay'
	flashemu run "${BOARD[@]}" -- flash_erase -q /dev/mtd4 0 1
	boot 1 "$script" --expect zImage --expect board.dtb --expect cape.dtbo
	expect_text err 'without the overlay from partition "ubi"'
	boot 0 "$script" --expect zImage --expect board.dtb
}

test_a_fits_overlays_and_loadables_need_a_right_hash() {
	local hash='hash { algo = "sha256"; };' nodes
	two_fits
	tree board.dtb board
	overlay cape.dtbo
	nodes="$hash $(part board.dtb flat_dt) load = <0x43000000>; $hash $(part cape.dtbo flat_dt)"
	SIGNATURE='fdt = "board.dtb", "cape.dtbo";' fit bare.fit v1 arm "$nodes"
	SIGNATURE='fdt = "board.dtb", "cape.dtbo";' fit hashed.fit v1 arm "$nodes $hash"
	nand_with bare.fit
	boot 3 "$LOAD; bootm $ADDRESS"
	nand_with hashed.fit
	boot 0 "$LOAD; bootm $ADDRESS" --kernel-arch arm
	expect_text out 'bootargs: from=overlay'
	sed -i s/from=overlay/from=OVERLAY/ hashed.fit
	nand_with hashed.fit
	boot 1 "$LOAD; bootm $ADDRESS"
	expect_text err '"cape.dtbo" is damaged'

	SIGNATURE='loadables = "v2";' fit firmware.fit v1 arm "$hash $(part v2 firmware)"
	nand_with firmware.fit
	boot 3 "$LOAD; bootm $ADDRESS"
	expect_text err 'no hash of "v2"'
}

test_a_tree_in_a_uimage_needs_no_expect_and_is_missed_if_u_boot_drops_it() {
	two_fits
	uimage uImage kernel v1
	nand_with_tree uImage
	# Today's mkimage takes flat_dt for a FIT, so this sets the header's type and CRC.
	uimage tree.img firmware board.dtb -a 0x44000000
	perl -MCompress::Zlib -0777 -pi -e 'vec($_, 30, 8) = 8; vec($_, 1, 32) = 0;
		vec($_, 1, 32) = crc32(substr $_, 0, 64)' tree.img
	put slot_b tree.img
	boot 0 "$LOAD_BOTH; bootm $WITH_TREE"
	printf x | overwrite tree.img 130
	put slot_b tree.img
	boot 1 "$LOAD_BOTH; bootm $WITH_TREE"
	expect_text err 'without the device tree from partition "slot_b"'
	# Many scripts fall back to this.
	boot 1 "$LOAD; bootm $ADDRESS" --expect uImage --expect board.dtb
	expect_text err 'none of the expected device trees'
}

test_an_appended_tree_is_checked_although_expect_names_the_bare_zimage() {
	zimage zImage 1
	tree one.dtb one
	tree two.dtb two
	cat zImage one.dtb >both
	nand_with both
	boot 3 "$LOAD; bootz $ADDRESS" --expect zImage
	expect_text err 'device tree appended to the zImage'
	boot 0 "$LOAD; bootz $ADDRESS" --expect both
	boot 0 "$LOAD; bootz $ADDRESS" --expect zImage --expect one.dtb
	boot 1 "$LOAD; bootz $ADDRESS" --expect zImage --expect two.dtb
	uimage uImage kernel both
	nand_with uImage
	boot 0 "$LOAD; bootm $ADDRESS" --expect zImage
	boot 3 "setenv verify n; $LOAD; bootm $ADDRESS" --expect zImage
	head -c -20 both >torn
	nand_with torn
	boot 1 "$LOAD; bootz $ADDRESS" --expect zImage
	nand_with zImage
	boot 1 "$LOAD; bootz $ADDRESS" --expect zImage --expect both
	boot 3 "$LOAD; bootz $ADDRESS" --expect zImage
	expect_text err --atags
	boot 0 "$LOAD; bootz $ADDRESS" --expect zImage --atags
	head -c 4096 zImage >start
	boot 3 "$LOAD; bootz $ADDRESS" --expect start --atags
	expect_text err 'first 4096 of the 20000 bytes'
}

test_bootm_step_by_step_is_checked_as_closely() {
	local start="setenv bootargs from=env; $LOAD_BOTH; bootm start $WITH_TREE"
	two_fits
	nand_with_tree v1.fit
	boot 3 "$start; bootm loados; bootm go"
	expect_text err 'name each good device tree'
	set -- --expect v1.fit --expect board.dtb
	boot 0 "$start; bootm loados; bootm go" "$@"
	expect_text out 'bootargs: from=tree'
	boot 0 "$start; bootm loados; bootm fdt; bootm prep; fdt rm / model; bootm go" "$@"
	expect_text out 'bootargs: from=env'
	boot 1 "$start; bootm prep; bootm go" "$@"
	expect_text err 'without having loaded it'
	boot 1 "$start; bootm loados; mw.b 0x40008100 0 10; bootm prep; bootm go" "$@"
	expect_text err overwritten
	boot 3 "$start; bootm loados; bootm ramdisk && bootm go" "$@"
	expect_text err "--stub 'bootm ramdisk=true'"
	boot 1 "$LOAD; bootm start $ADDRESS 0x43000000; bootm loados; bootm go"
	expect_text err 'an earlier step'
	head -c -4 board.dtb >cut.dtb
	put slot_b cut.dtb
	boot 1 "$start; bootm loados; bootm go" "$@"
	expect_text err 'that is damaged'
}

test_a_kernel_over_8_mib_needs_the_boards_limit() {
	local size
	for size in 8388608 8388609; do
		head -c $size /dev/zero | gzip -1 >$size.gz
		uimage $size kernel $size.gz -C gzip
	done
	nand_with 8388608
	boot 0 "$LOAD; bootm $ADDRESS"
	nand_with 8388609
	boot 3 "$LOAD; bootm $ADDRESS"
	expect_text err --bootm-len
	boot 0 "$LOAD; bootm $ADDRESS" --bootm-len 0x1000000
	boot 1 "$LOAD; bootm $ADDRESS" --bootm-len 8M
	expect_text out 'Must RESET'
	boot 2 true --bootm-len 64
}

test_an_images_own_addresses_must_make_sense() {
	two_fits
	uimage uImage kernel v1 -e 0x40108000
	nand_with_tree uImage
	boot 1 "$LOAD; bootm $ADDRESS"
	expect_text err 'would jump to 0x40108000'
	uimage uImage kernel v1 -a 0x70008000 -e 0x70008000
	nand_with uImage
	boot 3 "$LOAD; bootm $ADDRESS"
	expect_text err '--ram START:SIZE'
	boot 3 "$LOAD; bootm $ADDRESS" --ram 0x40000000
	boot 0 "$LOAD; bootm $ADDRESS" --ram 0x40000000:1G
	uimage uImage kernel v1 -a 0x43000000 -e 0x43000000
	nand_with uImage
	boot 1 "$LOAD_BOTH; bootm $WITH_TREE" --expect uImage --expect board.dtb
	uimage uInitrd ramdisk v2
	put slot_b uInitrd
	boot 1 "$LOAD_BOTH; bootm $ADDRESS 0x43000000"
	expect_text err 'overwritten its initrd'
}

test_an_initrd_needs_a_checksum_or_expect() {
	local script="$LOAD_BOTH; bootz $ADDRESS 0x43000000"
	two_fits
	zimage zImage 1
	nand_with zImage
	put slot_b v1
	set -- --atags --expect zImage
	boot 3 "$script:9c4" "$@"
	expect_text err 'name each good initrd'
	boot 0 "$script:9c4" "$@" --expect v1
	boot 0 "$script:80000" "$@" --expect v1
	boot 1 "$script:800" "$@" --expect v1
	expect_text err 'only 2048 of the 2500 bytes'
	cat v1 v2 >both
	put slot_b both
	boot 3 "$script:1388" "$@" --expect v1
	uimage uInitrd ramdisk v1
	put slot_b uInitrd
	boot 0 "$script" "$@"
}

test_a_kernel_for_another_architecture_is_refused_and_the_script_goes_on() {
	two_fits
	fit mips.fit v2 mips
	nand_with mips.fit
	put slot_b v1.fit
	boot 1 "$LOAD; bootm $ADDRESS" --kernel-arch arm
	expect_text out 'Unsupported Architecture'
	boot 0 "$LOAD; bootm $ADDRESS; nand read $ADDRESS slot_b; bootm $ADDRESS" --kernel-arch arm64
	expect_text out 'from partition "slot_b"'
	boot 3 "$LOAD; bootm $ADDRESS" --kernel-arch z80
}

test_another_system_than_linux_gives_no_verdict() {
	two_fits
	uimage uImage kernel v1 -O vxworks
	nand_with uImage
	boot 3 "$LOAD; bootm $ADDRESS"
	expect_text err VxWorks
}

test_ram_may_start_at_0_or_above_4_gib() {
	two_fits
	uimage uImage kernel v1 -a 0x8000 -e 0x8000
	nand_with uImage
	boot 0 'nand read 0x2000000 slot_a; bootm 0x2000000' --ram 0 --expect v1
	image Image 1
	nand_with_tree Image
	boot 0 'nand read 0x880000000 slot_a; nand read 0x883000000 slot_b; booti 0x880000000 - 0x883000000' \
		--ram 0x880000000:256M --expect Image --expect board.dtb
}

run_tests "$@"
