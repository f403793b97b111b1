#!/bin/sh
# SWUpdate installs a signed update on a board with A/B volumes and a redundant environment, all in
# UBI. After each cut real U-Boot must boot a kernel, and Linux must be able to read the environment.
#
# It cannot always: if an update of one environment volume was interrupted, libubootenv 0.3.2 reads
# neither. The config accepts that known failure by its message, so only a new one fails the sweep,
# as an update of the volume that boots does. rauc.sh shows a boot script that cures it.
#
# Needs mtd-utils, u-boot-tools, cpio, openssl, QEMU and ./debian-root.
# Arguments, such as --budget 2min, go to the sweeps.
set -eu
PATH=$PATH:/usr/sbin
debian=$("$(dirname "$0")/debian-root" amd64 swupdate libubootenv-tool mtd-utils)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

# The check runs with U-Boot's bootargs, so UBI is attached. Do not shrink the partition: a cut can
# leave a corrupted block, and UBI refuses to attach once one block in 20 is so.
cat >board.conf <<'END'
chips = { nand = { model = "W25N01GV"; mtdparts = "8m(ubi)"; bad_blocks = "none"; }; };
boot = { fw_env = "fw_env.config"; expect = ["v1.fit", "v2.fit"]; };
sweep = {
  rootfs = "rootfs";
  setup = "ubiformat -qy /dev/mtd0 -f factory.ubi";
  work = "ubiattach -m 0 && swupdate -B uboot -H board:1 -k cert.pem -i update.swu";
  boot = true;
  check = "fw_printenv slot";
  accept = ["says=Cannot read default environment"];
  prune = true;
  jobs = "auto";
};
END
printf '/dev/ubi0:env%s 0 0x2000 0x1f000\n' 0 1 >fw_env.config

# The system in which the update runs. Put your own in its place.
cp -a "$debian" rootfs
cp fw_env.config rootfs/etc
mkdir -p rootfs/var/lock

for version in v1 v2; do
	{ echo $version && seq 999; } >Image
	mkimage -f auto -A arm -C none -a 0x40008000 -e 0x40008000 -d Image $version.fit >/dev/null
done

# The update writes slot B, and then selects it.
cat >sw-description <<END
software = {
  version = "2"; hardware-compatibility = [ "1" ];
  images = ({ filename = "v2.fit"; type = "ubivol"; volume = "kernel_B";
              sha256 = "$(sha256sum v2.fit | cut -d ' ' -f 1)"; });
  bootenv = ({ name = "slot"; value = "B"; });
};
END
openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=update -keyout key.pem -out cert.pem 2>/dev/null
openssl cms -sign -binary -nosmimecap -noattr -outform DER -signer cert.pem -inkey key.pem \
	-in sw-description -out sw-description.sig
printf '%s\n' sw-description sw-description.sig v2.fit | cpio --quiet -o -H crc >update.swu

# factory SLOT: makes factory.ubi, for a board that boots from that slot.
factory() {
	mkenvimage -r -s 0x2000 -o env.bin - <<-END
		slot=$1
		bootargs=ubi.mtd=ubi
		bootcmd=ubi part ubi && ubi read 0x42000000 kernel_\$slot && bootm 0x42000000
	END
	printf '[%s]\nmode=ubi\nvol_id=%s\nvol_name=%s\nvol_type=%s\nvol_size=124KiB\nimage=%s\n' \
		0 0 env0 dynamic env.bin \
		1 1 env1 dynamic env.bin \
		2 2 kernel_A static v1.fit \
		3 3 kernel_B static v1.fit >ubi.ini
	ubinize -p 128KiB -m 2048 -o factory.ubi ubi.ini >/dev/null
}

echo '== The failure: the board boots from the slot that the update writes'
factory B
status=0
flashemu sweep -c board.conf "$@" >log || status=$?
cat log
[ $status = 1 ] || wrong "the sweep exited with $status"
grep -q 'failed: damaged volume' log || wrong 'U-Boot always found a kernel'

echo "== The fix: it boots from the other. Only libubootenv's windows are left."
factory A
flashemu sweep -c board.conf "$@"
