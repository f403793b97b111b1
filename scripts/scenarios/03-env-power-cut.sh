#!/bin/sh
# fw_setenv erases the environment and then writes it. A power cut between the two loses every
# variable, unless there is a second copy. Needs libubootenv-tool.
set -eu
PATH=$PATH:/usr/sbin
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
wrong() { echo "unexpected: $*" >&2 && exit 1; }

echo 'serial=1234' >defaults
sweep() {
	flashemu sweep --chip MX29F040C \
		--setup 'fw_setenv -c env.config -f defaults slot a' \
		--work 'fw_setenv -c env.config slot b' \
		--check 'fw_printenv -c env.config | grep serial=1234'
}

echo '== The failure: a single environment'
echo '/dev/mtd0 0x40000 0x400 0x10000' >env.config
sweep >log && wrong 'every cut was survived'
cat log
grep -q '^unsafe from the erase of block 4 to the program of block 4' log

echo '== The fix: a redundant one'
echo '/dev/mtd0 0x50000 0x400 0x10000' >>env.config
sweep
