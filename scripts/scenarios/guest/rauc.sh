#!/bin/sh
# RAUC installs a verity bundle on a board with A/B slots and a redundant environment, all in UBI.
# After each cut, real U-Boot picks a slot, and the check runs in that slot's root on the flash.
#
# RAUC and U-Boot are safe, but libubootenv 0.3.2 is not: if an update of one environment volume was
# interrupted, it reads neither. The board then boots, and can never be updated again. A boot script
# that counts its attempts cures that, since `saveenv` rewrites the damaged copy before Linux starts.
#
# Needs rauc, squashfs-tools, mtd-utils, u-boot-tools, openssl, QEMU and ./debian-root.
# ARCH=arm64 makes it an ARM board. Arguments, such as --budget 2min, go to the sweeps.
set -eu
PATH=$PATH:/usr/sbin
arch=${ARCH:-amd64}
debian=$("$(dirname "$0")/debian-root" "$arch" rauc dbus-daemon libubootenv-tool mtd-utils)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

cat >board.conf <<END
chips = { nand = { model = "W25N01GV"; mtdparts = "10m(ubi)"; bad_blocks = "none"; }; };
boot = { fw_env = "fw_env.config"; expect = ["v1.fit", "v2.fit"]; };
sweep = {
  rootfs = "rootfs";
  arch = "$(echo "$arch" | sed s/amd64/x86_64/)";
  setup = "ubiformat -qy /dev/mtd0 -f factory.ubi";
  work = "ubiattach -m 0 && rauc install update.raucb";
  boot = true;
  check = "sh -e check";
  prune = true;
  jobs = "auto";
};
END
printf '/dev/ubi0:env%s 0 0x2000 0x1f000\n' 0 1 >fw_env.config

# This runs in the root that U-Boot's bootargs name. That must be whole, belong to the kernel that
# booted, and be able to read the environment.
cat >check <<'END'
read -r version </etc/version
case $FLASHEMU_BOOTED in
*"$version.fit"*) ;;
*) echo "the root $version has another kernel" && exit 1 ;;
esac
cmp "$version.squashfs" "/dev/ubi0_${FLASHEMU_BOOTARGS##*ubiblock0_}"
order=$(fw_printenv BOOT_ORDER)
echo "$version runs, with $order"
END

# The system in which the update runs. Put your own in its place.
openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=update -keyout key.pem -out cert.pem 2>/dev/null
cp -a "$debian" rootfs
mkdir -p rootfs/etc/rauc
cp cert.pem rootfs/etc/rauc
cp fw_env.config rootfs/etc
echo 'root:x:0:0::/:/bin/sh' >rootfs/etc/passwd # D-Bus looks its user up.
cat >rootfs/etc/rauc/system.conf <<'END'
[system]
compatible=board
bootloader=uboot
statusfile=/tmp/status
[keyring]
path=cert.pem
[slot.rootfs.0]
device=/dev/ubi0_4
type=ubivol
bootname=A
[slot.rootfs.1]
device=/dev/ubi0_5
type=ubivol
bootname=B
[slot.kernel.0]
device=/dev/ubi0_2
type=ubivol
parent=rootfs.0
[slot.kernel.1]
device=/dev/ubi0_3
type=ubivol
parent=rootfs.1
END

# A guest runs no init, so this wrapper gives `rauc` a bus and its service. It stops them
# afterwards, since a sweep waits for every process of the work.
mv rootfs/usr/bin/rauc rootfs/usr/bin/rauc.real
cat >rootfs/usr/bin/rauc <<'END'
#!/bin/sh -e
export DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/bus
dbus-daemon --config-file /etc/bus.conf --address $DBUS_SYSTEM_BUS_ADDRESS &
bus=$!
trap 'kill $bus' EXIT
until [ -S /run/bus ]; do kill -0 $bus; sleep 0.1; done
rauc.real service --override-boot-slot A &
service=$!
trap 'kill $service $bus' EXIT
until rauc.real status >/dev/null 2>&1; do kill -0 $service; sleep 0.1; done
rauc.real "$@"
END
chmod +x rootfs/usr/bin/rauc
cat >rootfs/etc/bus.conf <<'END'
<busconfig>
  <listen>unix:path=/run/bus</listen>
  <policy context="default">
    <allow own="*"/> <allow send_destination="*"/> <allow receive_sender="*"/>
  </policy>
</busconfig>
END

# Two releases, each a kernel and a root that has little but a shell and fw_printenv.
mkdir -p root/dev root/proc root/sys root/run root/tmp root/var/lock
(
	cd rootfs
	cp -a --parents -t ../root bin lib lib64 etc/fw_env.config usr/bin/busybox usr/bin/sh usr/bin/cmp \
		usr/bin/fw_printenv
	for library in ld-linux libc.so libresolv libubootenv libyaml libz.so; do
		find usr/lib* -name "$library*" -exec cp -a --parents -t ../root {} +
	done
)
for version in v1 v2; do
	echo $version >root/etc/version
	mksquashfs root $version.squashfs -quiet -no-progress -all-root
	{ echo $version && seq 999; } >Image
	mkimage -f auto -A arm -C none -a 0x40008000 -e 0x40008000 -d Image $version.fit >/dev/null
done

mkdir bundle
cp v2.fit bundle/kernel.img
cp v2.squashfs bundle/rootfs.img
cat >bundle/manifest.raucm <<'END'
[update]
compatible=board
version=2
[bundle]
format=verity
[image.kernel]
filename=kernel.img
[image.rootfs]
filename=rootfs.img
END
rauc bundle --cert cert.pem --key key.pem bundle update.raucb >log 2>&1 || wrong "$(cat log)"

# volume ID NAME TYPE SIZE IMAGE
volume() {
	printf '[%s]\nmode=ubi\nvol_id=%s\nvol_name=%s\nvol_type=%s\nvol_size=%s\n' "$2" "$1" "$2" "$3" "$4"
	echo "image=$5"
}

# factory COMMAND: makes factory.ubi. Its boot script runs COMMAND when it has counted an attempt.
factory() {
	mkenvimage -r -s 0x2000 -o env.bin - <<-END
		BOOT_ORDER=A B
		BOOT_A_LEFT=3
		BOOT_B_LEFT=3
		bootcmd=ubi part ubi; for slot in \$BOOT_ORDER; do run try_\$slot; done
		try_A=if test \$BOOT_A_LEFT -gt 0; then setexpr BOOT_A_LEFT \$BOOT_A_LEFT - 1; $1; root=4; run start; fi
		try_B=if test \$BOOT_B_LEFT -gt 0; then setexpr BOOT_B_LEFT \$BOOT_B_LEFT - 1; $1; root=5; run start; fi
		start=setenv bootargs rauc.slot=\$slot ubi.mtd=ubi ubi.block=0,\$root root=/dev/ubiblock0_\$root; ubi read 0x42000000 kernel_\$slot && bootm 0x42000000
	END
	{
		volume 0 env0 dynamic 8KiB env.bin
		volume 1 env1 dynamic 8KiB env.bin
		volume 2 kernel_A static 124KiB v1.fit
		volume 3 kernel_B static 124KiB v1.fit
		volume 4 root_A static 2MiB v1.squashfs
		volume 5 root_B static 2MiB v1.squashfs
	} >ubi.ini
	ubinize -p 128KiB -m 2048 -o factory.ubi ubi.ini >/dev/null
}

echo '== The failure: a boot script that never saves the environment. Its windows are accepted.'
factory true
flashemu sweep -c board.conf --accept command=fw_setenv "$@" >log || wrong "$(cat log)"
cat log
grep -q 'Cannot read environment' log || wrong 'this libubootenv reads the good copy'

echo '== The fix: a boot script that saves its count of attempts'
factory saveenv
flashemu sweep -c board.conf "$@"
