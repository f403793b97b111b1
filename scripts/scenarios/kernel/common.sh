# shellcheck shell=bash
# What the kernel scenarios share; copy it along with them. It changes to a new folder, where the
# chip is served on flash/ and the filesystem is mounted on fs/, and cleans up at the end.
#
# The scenarios use only the MTD device that flashemu prints, since /dev/mtd0 may be real flash.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

fail() {
	echo "FAILED: $*" >&2
	exit 1
}

# start_chip SOURCE...: sets `mtd` to the first partition's node, and `sys` to its sysfs folder.
start_chip() {
	mtd=$(flashemu mount --bridge "$@" flash)
	mtd=${mtd%%$'\n'*}
	sys=/sys/class/mtd/${mtd#/dev/}
	forget_log
}

stop_chip() {
	flashemu umount flash
	mtd=
}

ctl() {
	flashemu ctl --mount flash "$@"
}

# Sets `ubi` to the UBI device's node.
attach() {
	local said
	said=$(ubiattach -p "$mtd")
	[[ $said =~ number\ ([0-9]+) ]]
	ubi=/dev/ubi${BASH_REMATCH[1]}
}

detach() {
	ubidetach -p "$mtd"
	ubi=
}

# Attaches, and mounts the first volume.
mount_ubifs() {
	attach
	mount -t ubifs "${ubi}_0" fs
}

umount_ubifs() {
	umount fs
	detach
}

# Formats the device, and mounts an empty UBIFS that leaves UBI a few spare blocks.
make_ubifs() {
	ubiformat -q -y "$mtd"
	attach
	ubimkvol "$ubi" -N data -S $(($(<"/sys/class/ubi/${ubi#/dev/}/avail_eraseblocks") - 4)) >/dev/null
	mount -t ubifs "${ubi}_0" fs
}

mount_jffs2() {
	mount -t jffs2 "mtd${mtd#/dev/mtd}" fs
}

# noise KIB SEED: bytes that do not compress, the same for the same seed.
noise() {
	perl -e 'srand $ARGV[1]; print pack "L*", map { rand 2**32 } 1 .. 256 for 1 .. $ARGV[0]' "$@"
}

# The kernel's messages since start_chip or forget_log.
kernel_log() {
	dmesg -t | awk -v mark="$folder" '$0 == mark { n = 0; next } { line[n++] = $0 }
		END { for (i = 0; i < n; i++) print line[i] }'
}

forget_log() {
	echo "$folder" >/dev/kmsg
}

# logged PATTERN: shows the first few messages that match, and fails if there is none.
logged() {
	kernel_log | awk -v pattern="$1" '$0 ~ pattern && n++ < 3 { print "  kernel: " $0 } END { exit !n }'
}

# expect_log PATTERN: the same, but waits for UBI's background thread.
expect_log() {
	local deadline=$((SECONDS + 60))
	until logged "$1"; do
		[ $SECONDS -lt $deadline ] || fail "the kernel never logged '$1'"
		sleep 0.2
	done
}

# expect WHAT GOT WANT
expect() {
	[ "$2" = "$3" ] || fail "$1: $2, not $3"
	echo "  $1: $2"
}

clean_up() {
	local status=$?
	set +e
	[ $status = 0 ] || kernel_log | tail -n 30 >&2
	! mountpoint -q fs || umount fs
	[ -z "$ubi" ] || detach
	[ -z "$mtd" ] || stop_chip
	cd / && rm -rf --one-file-system "$folder"
}

[ "$EUID" = 0 ] || fail "this needs root; run it as: scripts/vm $0"
# UBIFS does not load its compressors by itself.
modprobe -qa zstd lzo deflate || true
modprobe -a flashemu_bridge ubifs jffs2 ||
	fail "cannot load the modules; see docs/guides/bridge.md, or run this as: scripts/vm $0"

# shellcheck disable=SC2034 # sys is for the scenarios
mtd='' ubi='' sys=''
folder=$(mktemp -d "${TMPDIR:-/tmp}/flashemu-scenario-XXXXXX")
trap clean_up EXIT
cd "$folder"
mkdir flash fs
