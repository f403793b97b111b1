#!/bin/bash
# What takes root to set up: a host without FUSE, a chroot, and a daemon that Yama restrains.
# shellcheck source=tests/tools/program.sh
. "$(dirname "$0")/program.sh"

need_fuse
need_programs run-probe unshare busybox
unshare --mount true 2>/dev/null || skip_suite "this needs root"

# Runs a shell command with a /dev of its own, which is empty but for /dev/null.
with_own_dev() {
	unshare --mount sh -ec "mount -t tmpfs none /dev; mknod /dev/null c 1 3; $1"
}

test_a_missing_dev_fuse_gets_advice() {
	expect_status 125 with_own_dev "TMPDIR=. flashemu run ${NAND[*]} -- true"
	expect_text err "modprobe fuse"
	expect_text err "--device /dev/fuse"
	expect_equal "$(echo *)" "err out"
	expect_status 1 with_own_dev "flashemu mount ${NAND[*]} ."
}

test_writing_to_a_device_that_is_not_emulated_creates_no_file() {
	with_own_dev "cp -a /proc/$$/root/dev/fuse /dev; echo real >/dev/mtd0; echo real >/dev/mtd1
		flashemu run ${NAND[*]} -- sh -c 'echo /dev/*; echo >/dev/mtd1; echo >/dev/mtd2
			head -c 2048 /bin/sh >/dev/mtd0'
		echo /dev/*; cat /dev/mtd*" >out
	expect_equal "$(xargs <out)" \
		"/dev/fuse /dev/mtd0 /dev/mtd0ro /dev/null /dev/fuse /dev/mtd0 /dev/mtd1 /dev/null real real"
}

test_a_chroot_sees_the_devices() {
	mkdir root
	cp "$(command -v busybox)" root
	ln -s /dev/mtd0 root/flash
	flashemu run "${NAND[@]}" -- chroot root /busybox head -c 9 ../flash | cmp - <(erased_bytes 9)
}

test_the_supervisor_copies_memory_that_the_daemon_may_not() {
	mkdir m
	run-probe without-ptrace flashemu mount "${NAND[@]}" m
	expect_status 1 run-probe pointers m/mtd0
	expect_text err "Operation not permitted"
	expect_equal "$(field .counts.programs --mount m)" 0
	flashemu run --mount m -- run-probe pointers /dev/mtd0
}

test_a_command_whose_paths_cannot_be_read_is_not_run() {
	expect_status 125 run-probe without-ptrace flashemu run "${NAND[@]}" -- touch ran
	expect_text err ptrace_scope
	[ ! -e ran ] || fail "the command ran unsupervised"
}

run_tests "$@"
