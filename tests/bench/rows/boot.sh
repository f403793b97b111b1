# shellcheck shell=bash
# Real U-Boot as the check.
# shellcheck disable=SC2034,SC2154,SC2317 # the variables are shared with scripts/bench

groups+=(boot)

# A board with a FIT of 32 MiB in the UBI volume `kernel`, and room for another in `spare`.
make_ubi_board() {
	local n
	for n in 1 2; do
		head -c 32M /dev/urandom >Image
		cat >v$n.its <<-'END'
			/dts-v1/;
			/ { description = "bench"; #address-cells = <1>;
			    images { kernel { description = "Linux"; data = /incbin/("Image"); type = "kernel";
			        os = "linux"; arch = "arm"; compression = "none"; load = <0x40008000>;
			        entry = <0x40008000>; hash { algo = "sha256"; }; }; };
			    configurations { default = "only"; only { kernel = "kernel"; }; }; };
		END
		mkimage -f v$n.its v$n.fit >/dev/null
	done
	printf '[%s]\nmode=ubi\nvol_name=%s\nvol_id=%s\nvol_size=33MiB\n%s\n' \
		a kernel 0 image=v1.fit b spare 1 '' >ubi.ini
	ubinize -o factory.ubi -p 128KiB -m 2048 ubi.ini >/dev/null
	flashemu run --chip W25N01GV --bad-blocks none --mtdparts '-(ubi)' --image ubi.img -- \
		ubiformat -qy -f factory.ubi /dev/mtd0
	echo 'bootcmd=ubi part ubi && ubi read 0x44000000 kernel && bootm 0x44000000' >variables
}

boot_once() {
	flashemu boot --image ubi.img --default-env variables --bootm-len 64M
}

hash_once() {
	sha256sum v1.fit
}

boot_sweep() {
	flashemu sweep --image ubi.img --guest --prune -j 2 --boot --default-env variables --bootm-len 64M \
		--work 'ubiattach -m 0 && ubiupdatevol /dev/ubi0_1 v2.fit &&
			ubirename /dev/ubi0 kernel spare spare kernel' >summary
}

bench_boot() {
	local -x FLASHEMU_GUEST_ACCEL=tcg
	local times
	flashemu guest prepare >/dev/null
	make_ubi_board
	boot_once >/dev/null
	times=$(best 1 boot_once hash_once)
	row "boot: 32 MiB in UBI, to sha256sum" "${times% *}" "${times#* }" ms
	row "boot: sweep of 32 MiB in UBI" "$(seconds 1 boot_sweep)" 60 s 1
}
