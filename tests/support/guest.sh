# shellcheck shell=bash
# What the suites of --guest share. A boot takes seconds, so a test asks much of each guest.
# shellcheck disable=SC2034 source=tests/harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../harness.sh"

NAND=(--chip MX35UF2GE4AC --set blocks=128 --bad-blocks none)
NOR=(--chip MX29F040C)
MAKE_UBIFS='ubiattach -m 0 >/dev/null && ubimkvol /dev/ubi0 -N data -m >/dev/null &&
	mount -t ubifs ubi0:data /mnt'
MOUNT_UBIFS='ubiattach -m 0 >/dev/null && mount -t ubifs ubi0:data /mnt'

# need_guest [OPTION...]: sets GUEST to its folder, and KERNEL to its kernel's.
# shellcheck disable=SC2120
need_guest() {
	local said
	[ "$(uname -m)" = x86_64 ] || skip_suite "these tests expect an x86-64 host"
	need_programs qemu-system-x86_64 ubiattach
	said=$(flashemu guest prepare "$@" 2>&1) || skip_suite "${said##*$'\n'}"
	GUEST=${said##*$'\n'}
	KERNEL=$(printf '%s\n' "$GUEST"/kernel-* | sort -V | tail -n 1)
}

# need_spi_kernels: sets KERNELS to the options for each kernel whose SPI drivers are tested. Those
# are the distribution's own and Linux 6.12, which is NEWEST.
need_spi_kernels() {
	need_guest --spi
	KERNELS=(--spi) NEWEST=--spi
	grep -q '^6\.12\.' "$GUEST"/kernel-*/release && return
	NEWEST='--spi --kernel 6.12'
	KERNELS+=("$NEWEST")
	flashemu guest prepare --spi --kernel 6.12 >/dev/null 2>&1 || skip_suite "there is no Linux 6.12"
}

# expect_exit STATUS PROCESS
expect_exit() {
	local status=0
	wait "$2" || status=$?
	expect_equal $status "$1"
}

# QEMU's arguments name the current folder, which is the test's own.
no_qemu_is_left() {
	! pgrep -f "^qemu-system.*path=${PWD}[,/]" >/dev/null
}
