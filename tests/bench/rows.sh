# shellcheck shell=bash
# The rows of scripts/bench, in groups. Each bench_GROUP runs in an empty folder.
# shellcheck disable=SC2034,SC2154 # the variables are shared with scripts/bench

groups=(library tools start huge scale sweep guest)

# nand_config BLOCKS [IMAGE]: 2048+64 x 64 with BCH-8 and no errors; 1024 blocks are 128 MiB.
nand_config() {
	cat <<-EOF
		chips = { nand0 = {
		  type = "nand"; page_size = 2048; oob_size = 64; pages_per_block = 64; blocks = $1;
		  ecc = { algorithm = "bch"; strength = 8; step = 512; }; ${2:+image = \"$2\";}
		}; };
	EOF
}

library_row() {
	local times
	rm -f nand.img
	times=$(bench-library "$1" nand.conf mapped ${cpu:+"$cpu"})
	row "$2" "${times% *}" "${times#* }" ms "$3"
}

bench_library() {
	nand_config 1024 nand.img >nand.conf
	library_row read "library: read 128 MiB" 4
	library_row write "library: erase and program 128 MiB" 10
	library_row flips "library: read 4096 flipped pages" 0.1
}

before_write_chip() { rm -f nand.img; }
write_chip() { flashemu run -c nand.conf -- nandwrite -q /dev/mtd0 data; }
write_null() { null-server "$PWD/null" nandwrite -q /dev/mtd0 data; }
dump_chip() { flashemu run -c nand.conf -- nanddump -q /dev/mtd0; }
dump_null() { null-server "$PWD/null" nanddump -q /dev/mtd0; }

bench_tools() {
	mkdir null
	nand_config 1024 nand.img >nand.conf
	head -c 128M /dev/urandom >data
	compare "run: nandwrite 128 MiB" 1.15 1 write_chip write_null
	compare "run: nanddump 128 MiB" 1.15 1 dump_chip dump_null
	dump_chip | cmp - data
}

start_chip() { flashemu run --chip MX35UF2GE4AC -- true; }
start_supervised() { null-server "$PWD/null" true; }
start_null() { null-server "$PWD/null"; }

bench_start() {
	mkdir null
	compare "run -- true" 2 40 start_chip start_null
	compare "run -- true, beside a null run" '' 40 start_chip start_supervised
}

# use_chip NAME [WRAPPER...]
use_chip() {
	rm -f "$1.img"
	"${@:2}" flashemu create -c "$1.conf" &&
		"${@:2}" flashemu run --image "$1.img" -- true &&
		"${@:2}" flashemu info --image "$1.img" &&
		"${@:2}" flashemu ctl --image "$1.img" age 10y
}
use_huge() { use_chip huge; }
use_usual() { use_chip usual; }

bench_huge() {
	nand_config $((8 << 20)) huge.img >huge.conf
	nand_config 2048 usual.img >usual.conf
	compare "1 TiB: create, open, info, age" 10 3 use_huge use_usual
	use_chip huge /usr/bin/time -f %M -a -o memory >/dev/null
	row "1 TiB: memory" "$(sort -n memory | awk 'END { print $1 / 1024 }')" 64 MiB 1
	row "1 TiB: disk" "$(du -k huge.img | awk '{ print $1 / 1024 }')" 16 MiB 1
}

write_and_dump() {
	flashemu run -c nand.conf -- \
		sh -c "nandwrite -q /dev/mtd0 $1 && nanddump -q -l $(stat -c %s "$1") /dev/mtd0"
}
before_much_data() { rm -f nand.img; }
before_some_data() { rm -f nand.img; }
much_data() { write_and_dump much; }
some_data() { write_and_dump some; }

bench_scale() {
	nand_config 2048 nand.img >nand.conf
	head -c 160M /dev/urandom >much
	head -c 16M much >some
	compare "ten times the data" 11 1 much_data some_data
}

sweep_points() {
	flashemu sweep --image nand.img --work 'flash_erase -q /dev/mtd0 0 4 &&
		nandwrite -q /dev/mtd0 update' --check true -j 1 --points "$1"
}
many_points() { sweep_points 300; }
some_points() { sweep_points 30; }
run_on_image() { flashemu run --image nand.img -- true; }

# The chip holds 32 MiB, none of which a cut point should have to copy.
bench_sweep() {
	local times point
	head -c 32M /dev/urandom >data
	head -c 512K data >update
	flashemu run --chip MX35UF2GE4AC --bad-blocks none --image nand.img -- \
		nandwrite -q /dev/mtd0 data
	times=$(best 1 many_points some_points)
	row "ten times the sweep points" "${times% *}" "${times#* }" ms 11
	point=$(echo "$times" | awk '{ print ($1 - $2) / (300 - 30) }')
	times=$(best 40 run_on_image)
	row "sweep: one point" "$point" "$times" ms 2
}

bench_guest() {
	local name ours nandsim
	nand_config 1024 >nand.conf
	head -c 128M /dev/urandom >data
	FLASHEMU_VM_TIMEOUT=3600 "$source_dir/scripts/vm" bash "$source_dir/tests/bench/guest.sh" >results
	while read -r name ours nandsim; do
		row "guest: $name 128 MiB" "$ours" "$nandsim" ms
	done <results
}
