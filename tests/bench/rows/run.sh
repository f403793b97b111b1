# shellcheck shell=bash
# Tools under `run`, a program's other files, and the start.
# shellcheck disable=SC2034,SC2154 # the variables are shared with scripts/bench

groups+=(tools crowded files start)

# What the functions below measure: `run`'s options, and the device.
way=()
device=/dev/mtd0

before_write_chip() { rm -f nand.img; }
write_chip() { flashemu run -c nand.conf "${way[@]}" -- nandwrite -q $device data; }
dump_chip() { flashemu run -c nand.conf "${way[@]}" -- nanddump -q -l $((64 << 20)) -f dump $device; }
before_dump_chip() { rm -f dump; }
before_copy_plain() { rm -f copy; }
copy_plain() { dd if=data of=copy bs=2048 status=none; }

# tools_beside_dd LABEL OPTION...
tools_beside_dd() {
	local write dump plain
	way=("${@:2}")
	read -r write dump plain <<<"$(best 1 write_chip dump_chip copy_plain)"
	cmp dump data
	row "nandwrite 64 MiB$1" "$write" "$plain" ms 3
	row "nanddump 64 MiB$1" "$dump" "$plain" ms 3
}

bench_tools() {
	local parts=(--mtdparts '1m(boot),-(data)')
	nand_config 1024 nand.img >nand.conf
	head -c 64M /dev/urandom >data
	device=/dev/mtd0
	tools_beside_dd ''
	tools_beside_dd ', no FUSE' --no-fuse
	device=/dev/mtd1
	tools_beside_dd ', parts' "${parts[@]}"
	tools_beside_dd ', parts, no FUSE' "${parts[@]}" --no-fuse
}

# both_tools CPUS COPIES OPTION...: so many at once, each on a chip of its own.
both_tools() {
	seq "$2" | taskset -c "$1" xargs -P "$2" -I{} flashemu run -c nand.conf "${@:3}" -- \
		sh -ec 'nandwrite -q /dev/mtd0 data; nanddump -q /dev/mtd0'
}
crowd_fast() { both_tools "$cpus" "$copies"; }
crowd_slow() { both_tools "$cpus" "$copies" --no-preload; }

# The fast path spins while it waits, which must cost nothing where no core is free.
bench_crowded() {
	local all cpus copies
	all=$(taskset -cp $$ | sed 's/.*: //')
	nand_config 128 >nand.conf
	head -c 16M /dev/urandom >data
	cpus=${all%%[,-]*} copies=1
	compare "one core, beside --no-preload" 1 1 crowd_fast crowd_slow
	cpus=$all copies=$((2 * $(nproc)))
	compare "2 runs a core, the same" 1 1 crowd_fast crowd_slow
}

tar_plain() { tar -cf tree.tar -C /usr include; }
tar_in_run() { flashemu run --chip W25Q128JV "${way[@]}" -- tar -cf tree.tar -C /usr include; }

bench_files() {
	way=()
	compare "tar of /usr/include" '' 1 tar_in_run tar_plain
	way=(--no-fuse)
	compare "tar, no FUSE" '' 1 tar_in_run tar_plain
	way=(--no-fuse --no-preload)
	compare "tar, no FUSE, no preload" '' 1 tar_in_run tar_plain
}

start_chip() { flashemu run --chip MX35UF2GE4AC "${way[@]}" -- true; }
start_null() { null-server "$PWD/null" true; }

# A start is short, so it takes many short turns to cancel a slow spell of the machine.
bench_start() {
	local rounds=$((rounds * 8))
	mkdir null
	way=()
	compare "run -- true" 1.3 20 start_chip start_null
	way=(--no-fuse)
	compare "run -- true, no FUSE" 1.3 20 start_chip start_null
}
