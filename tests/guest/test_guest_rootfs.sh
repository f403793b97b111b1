#!/bin/bash
# --rootfs, with root file systems made from Debian's packages.
# The commands in single quotes are for another shell to expand.
# shellcheck disable=SC2016 source=tests/support/guest.sh
. "$(dirname "$0")/../support/guest.sh"
# shellcheck source=tests/support/rootfs.sh
. "$SOURCE_DIR/tests/support/rootfs.sh"
need_programs qemu-system-aarch64 busybox mksquashfs
need_guest --arch arm64
need_guest

# Two files and a link, with not even /dev.
make_busybox_root() {
	mkdir -p root/bin
	cp "$(command -v busybox)" root/bin
	ln -s /bin/busybox root/bin/sh
	echo board-7 >root/name
}

fingerprint() {
	find "$1" -printf '%p %y %m %s %T@ %C@\n' | sort
}

test_a_root_with_only_busybox_is_used_and_never_changed() {
	make_busybox_root
	# As for a user who has unpacked Debian's `mount`: it must not lose root's rights.
	cp "$(command -v busybox)" root/bin/id
	[ $UID != 0 ] || chown -hR 1000 root
	chmod u+s root/bin/id
	fingerprint root >before
	expect_status 137 env --ignore-signal=CHLD flashemu run --rootfs root "${NOR[@]}" -- sh -ec '
		busybox cat /name >seen
		[ ! -e /usr/bin/env ]
		[ "$(/bin/id -u)" = 0 ]
		echo changed >/name
		busybox rm /bin/sh
		! (echo changed >root/name) 2>/dev/null || exit 1
		busybox mount -t jffs2 mtd0 /mnt
		flashemu info --map >info
		flashemu ctl nonsense || echo $? >>statuses
		flashemu ctl --image other.img power off || echo $? >>statuses
		flashemu export dump || echo $? >>statuses
		flashemu ctl power off
		touch after'
	expect_equal "$(cat seen statuses | xargs)" "board-7 2 2 2"
	expect_text info MX29F040C
	expect_text err "unknown verb 'nonsense'"
	expect_text err "leave out --image"
	expect_text err "only 'flashemu ctl' and 'flashemu info'"
	[ ! -e after ]
	fingerprint root | diff before -
}

test_a_tar_file_is_unpacked_once_and_again_when_it_changes() {
	export XDG_CACHE_HOME=$PWD/cache
	mkdir -p cache/flashemu/guest
	ln -s "$GUEST" cache/flashemu/guest
	make_busybox_root
	mv root/bin/sh .
	tar -C root -czf first.tar.gz .
	ln -s first.tar.gz root.tar.gz
	expect_status 125 flashemu run --rootfs root.tar.gz "${NOR[@]}" -- true
	expect_text err "unpacking $PWD/first.tar.gz"
	expect_status 125 flashemu run --rootfs root.tar.gz "${NOR[@]}" -- true
	expect_text err "root.tar.gz has no shell"
	expect_no_text err unpacking

	mv sh root/bin
	tar -C root -czf root.tar.gz .
	expect_status 0 flashemu run --rootfs root.tar.gz "${NOR[@]}" -- sh -c \
		'busybox cat /name; ! busybox rm first.tar.gz && ! (echo >root.tar.gz)'
	expect_equal "$(<out)" board-7
	cp first.tar.gz second.tar.gz
	ln -sf second.tar.gz root.tar.gz
	expect_status 125 flashemu run --rootfs root.tar.gz "${NOR[@]}" --module none.ko -- true
	expect_text err "unpacking $PWD/second.tar.gz"
	expect_equal "$(find cache/flashemu/guest/rootfs -name busybox ! -path '*/.flashemu-mapped/*' | wc -l)" 1
}

test_tar_files_and_squashfs_images_are_roots_with_their_owners_and_modes() {
	export XDG_CACHE_HOME=$PWD/cache
	mkdir -p cache/flashemu/guest
	ln -s "$GUEST" cache/flashemu/guest
	make_busybox_root
	mksquashfs root root.sqfs -quiet -no-progress -p 'console c 600 0 0 5 1' \
		-root-uid 0 -p 'name m 644 0 0' \
		-p 'bin/su f 4111 7 8 cat root/bin/busybox' >/dev/null
	tar -C root -cf root.tar --owner 0 --group 0 .
	tar -C root -rf root.tar --owner 7 --group 8 --mode 4111 --transform s/busybox/su/ bin/busybox
	for file in root.sqfs root.tar; do
		expect_status 0 flashemu run --rootfs "$file" "${NOR[@]}" -- sh -ec '
			busybox cat /name; busybox stat -c "%u:%g:%a" /bin/su; busybox stat -c %u /name
			busybox readlink /bin/sh; busybox ls -A /bin; ! busybox grep " / .*nosuid" /proc/mounts'
		expect_equal "$(xargs <out)" "board-7 7:8:4111 0 /bin/busybox busybox sh su"
	done
	head -c 100000 root.sqfs >short.sqfs
	expect_status 125 flashemu run --rootfs short.sqfs "${NOR[@]}" -- true
	expect_text err "cannot unpack $PWD/short.sqfs"
}

# flash_and_mount ARCH MACHINE: the host makes a UBI image, which that architecture's tools flash.
flash_and_mount() {
	local root
	root=$(debian_rootfs "$1" busybox-static mtd-utils libc6)
	mkdir files
	random_bytes 200000 >files/firmware
	mkfs.ubifs -r files -m 2048 -e 126976 -c 40 -o data.ubifs
	printf '%s\n' '[data]' mode=ubi image=data.ubifs vol_id=0 vol_name=data vol_size=4MiB >ubi.ini
	ubinize -m 2048 -p 128KiB -o data.ubi ubi.ini >/dev/null
	flashemu run --rootfs "$root" "${NAND[@]}" --bad-blocks 4 --image nand.img -- sh -ec '
		uname -m >machine
		busybox modprobe dm-verity
		flash_erase -q /dev/mtd0 0 0
		nandwrite -q --oob -s $((127 << 17)) /dev/mtd0 /dev/null
		ubiformat -qy /dev/mtd0 -f data.ubi
		'"$MOUNT_UBIFS"'
		cmp /mnt/firmware files/firmware
		nanddump -q --oob -l 2048 -f page /dev/mtd0
		echo "written on $(uname -m)" >/mnt/note'
	expect_equal "$(<machine)" "$2"
	flashemu run --image nand.img -- nanddump -q --oob -l 2048 /dev/mtd0 | cmp - page
	flashemu export --image nand.img dump
	grep -qa "written on $2" dump
}

test_an_arm64_root_flashes_and_mounts_a_chip() {
	flash_and_mount arm64 aarch64
}

test_an_armhf_root_flashes_and_mounts_a_chip() {
	flash_and_mount armhf armv8l
}

# Each architecture has its own numbers for the calls that show which files are logs.
sweep_root() {
	random_bytes 4096 1 >old
	random_bytes 4096 2 >new
	expect_status 1 flashemu sweep --rootfs "$(debian_rootfs "$1" busybox-static mtd-utils libc6)" \
		"${NOR[@]}" --setup 'flashcp old /dev/mtd0' --work 'flashcp new /dev/mtd0' --points 3 \
		--check 'test -e tested; cat <read; for name in log tested read; do echo >>$name; done
			cmp -n 4096 /dev/mtd0 old || cmp -n 4096 /dev/mtd0 new'
	expect_text out "differ"
	[[ -s log && ! -e tested && ! -e read ]]
}

test_an_armhf_root_is_swept() {
	sweep_root armhf
}

test_an_arm64_root_is_swept() {
	sweep_root arm64
}

test_a_root_that_cannot_run_is_refused_with_the_reason() {
	refused() {
		expect_status 125 flashemu run --rootfs "$1" "${NOR[@]}" --image nor.img -- true
		expect_text err "$2"
		[ ! -e nor.img ]
	}
	export XDG_CACHE_HOME=$PWD/cache
	make_busybox_root
	refused none "cannot use the root file system none"
	refused /dev/null "neither a folder nor a file"
	refused root/name "as a tar file"
	tar -cPf up.tar --transform 's,^,../../,' root/name
	refused up.tar "Member name contains '..'"
	mkdir outside
	ln -s "$PWD/outside" link
	tar -cf link.tar --transform 's,^root,link,' link root/name
	refused link.tar "as a tar file"
	rmdir outside
	tar -czf root.tgz root
	mkdir tools
	ln -s "$(command -v flashemu)" "$(command -v tar)" "$(command -v chmod)" "$(command -v find)" \
		"$(command -v rm)" tools
	expect_status 125 env PATH="$PWD/tools" flashemu run --rootfs root.tgz "${NOR[@]}" -- true
	expect_text err "gzip is missing; run 'sudo apt-get install gzip'"
	expect_status 125 env -C root flashemu run --rootfs . "${NOR[@]}" -- true
	expect_text err "start it outside"
	# e_machine 243 is RISC-V.
	printf '\363' | dd of=root/bin/busybox bs=1 seek=18 conv=notrunc status=none
	refused root "is built for RISC-V, but a guest's architecture is x86_64, arm64 or armhf"
	echo text >root/bin/busybox
	refused root "not an ELF file"
	# The link is absolute, and must not find the host's busybox.
	rm root/bin/busybox
	refused root "has no shell"
}

run_tests "$@"
