# shellcheck shell=bash
# Work in a guest, without KVM. Where the target is a time, that stands as the baseline.
# shellcheck disable=SC2034,SC2154,SC2317 # the variables are shared with scripts/bench

groups+=(guest)

guest_true() {
	flashemu run --guest -c 32.conf -- true
}

# guest_sweep POINTS
guest_sweep() {
	flashemu sweep --guest -c 32.conf -j 1 --points "$1" \
		--setup 'ubiattach -m 0 && ubimkvol /dev/ubi0 -N a -s 4MiB && ubiupdatevol /dev/ubi0_0 old' \
		--work 'ubiattach -m 0 && ubimkvol /dev/ubi0 -N b -s 1MiB' \
		--check 'ubiattach -m 0 && cmp -n 4194304 /dev/ubi0_0 old'
}

guest_1_point() { guest_sweep 1; }
guest_11_points() { guest_sweep 11; }

# nandsim_row NAME WORK TARGET: compares the best times in the file `results`.
nandsim_row() {
	row "$1" "$(sed -n "s/^flashemu $2 //p" results | sort -g | sed -n 1p)" \
		"$(sed -n "s/^nandsim $2 //p" results | sort -g | sed -n 1p)" ms "$3"
}

guest_ubifs_rows() {
	nand_config 512 >64.conf
	flashemu run --guest -c 64.conf -- bash "$source_dir/tests/bench/ubifs.sh" "$rounds" >results
	nandsim_row "guest: UBIFS write 32 MiB" write 2
	nandsim_row "guest: UBIFS read 32 MiB" read 2
}

guest_tool_rows() {
	flashemu run --guest -c nand.conf -- bash "$source_dir/tests/bench/tools.sh" "$rounds" >results
	nandsim_row "guest: nandwrite 128 MiB" nandwrite 1
	nandsim_row "guest: nanddump 128 MiB" nanddump 1
}

# Plain `run` beside nandsim, which only a guest can load.
guest_run_rows() {
	local name ours nandsim
	FLASHEMU_VM_TIMEOUT=3600 "$source_dir/scripts/vm" bash "$source_dir/tests/bench/guest.sh" >results
	while read -r name ours nandsim; do
		row "guest: $name, plain run" "$ours" "$nandsim" ms
	done <results
}

bench_guest() {
	local -x FLASHEMU_GUEST_ACCEL=tcg
	local times
	flashemu guest prepare >/dev/null
	nand_config 256 >32.conf
	nand_config 1024 >nand.conf
	head -c 128M /dev/urandom >data
	head -c 4M data >old

	row "guest: run true" "$(best 1 guest_true)" 4 ms 1
	times=$(best 1 guest_1_point guest_11_points)
	row "guest: UBI point, 4 of 32 MiB" "$(awk '{ print ($2 - $1) / 10 }' <<<"$times")" 1 ms 1
	guest_ubifs_rows
	guest_tool_rows
	guest_run_rows
}
