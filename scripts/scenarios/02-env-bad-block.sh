#!/bin/sh
# A U-Boot environment has one NAND block, and on this board that block is bad. The last column of
# fw_env.config gives it room to move. Needs libubootenv-tool.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

echo 'bootdelay=3' >defaults
board() {
	flashemu run --chip MX30LF1G18AC --image nand.img --bad-blocks 4 \
		--mtdparts '512k(u-boot),256k(env)' -- "$@"
}

echo '== The failure: one sector'
#     device    offset size   sector  sectors
echo '/dev/mtd1 0x0    0x4000 0x20000 1' >fw_env.config
board fw_setenv -c fw_env.config -f defaults serial 1234 && wrong 'it was saved'
board fw_printenv -c fw_env.config -f defaults | grep serial=1234 && wrong 'it was saved'

echo '== The fix: a spare sector'
echo '/dev/mtd1 0x0    0x4000 0x20000 2' >fw_env.config
board fw_setenv -c fw_env.config -f defaults serial 1234
board fw_printenv -c fw_env.config | grep serial=1234
