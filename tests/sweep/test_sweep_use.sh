#!/bin/bash
# The production sweep, and what both sweeps do with files, terminals, signals and bad usage.
# traits: no-fuse
# shellcheck disable=SC2016 source=tests/support/sweep.sh
. "$(dirname "$0")/../support/sweep.sh"
need_programs nanddump script setsid

test_a_production_sweep_names_the_seeds_whose_chips_fail() {
	local seed expected=() chip=(--chip TC58V64B --bad-blocks random:20 --mtdparts '256k(a)')
	local check='test "$(cat /sys/class/mtd/mtd0/bad_blocks)" = 0'
	for seed in {5..12}; do
		flashemu run "${chip[@]}" --seed "$seed" -- sh -c "$check" || expected+=("$seed")
	done
	((${#expected[@]} > 0 && ${#expected[@]} < 8))

	expect_status 1 flashemu sweep "${chip[@]}" --seed 5 --seeds 8 -j 3 --keep kept \
		--setup 'echo $FLASHEMU_SEED >"$FLASHEMU_SCRATCH/seed"' \
		--work 'nandwrite -qp /dev/mtd0 "$FLASHEMU_SCRATCH/seed"' \
		--check 'head -n 1 /dev/mtd0 | grep -x $FLASHEMU_SEED >>seen && '"$check" \
		--junit junit.xml --html page.html
	expect_text out "${#expected[@]} of 8 seeds failed: ${expected[*]}"
	expect_equal "$(sort -nu seen | xargs)" "$(echo {5..12})"
	expect_equal "$(xpath junit.xml '//testcase[failure]/@name' | grep -Eo '[0-9]+' | xargs)" "${expected[*]}"
	expect_text page.html "seed ${expected[0]} fails"
	expect_equal "$(find kept -type f | wc -l)" ${#expected[@]}

	expect_status 1 sh -c "$(reproducers | tail -n 1)"
	expect_text out "1 of 1 seed failed: ${expected[-1]}"
	expect_status 1 flashemu run --image "kept/seed-${expected[0]}.img" -- sh -c "$check"
}

test_a_production_sweep_stops_a_seed_at_its_first_failure_and_spares_the_image() {
	flashemu create --chip TC58V64B --bad-blocks none --image source.img
	cp source.img before.img
	expect_status 1 flashemu sweep --image source.img --seeds 4 --shard 2/2 \
		--work 'test $FLASHEMU_SEED != 2' --check 'echo $FLASHEMU_SEED >>checked; '"$SOUND"
	expect_text out 'seed 2 fails: the work exited with status 1'
	expect_equal "$(cat checked)" 3
	expect_text err 'without the data in source.img'
	cmp source.img before.img
}

test_a_seed_is_reproduced_when_the_options_are_for_a_later_chip() {
	echo 'chips = { a = { model = "MX29F040C"; }; b = { model = "TC58V64B"; }; };' >two.conf
	expect_status 1 flashemu sweep -c two.conf --on b --seed 5 --seeds 2 --work true \
		--check 'test $FLASHEMU_SEED != 6 && '"$SOUND"
	expect_text out '1 of 2 seeds failed: 6'
	expect_status 1 sh -c "$(reproducers)"
	expect_text out '1 of 1 seed failed: 6'
}

test_any_output_stays_text_and_is_bounded() {
	{
		printf '<script>&"]]>\0\033[2J\377\357\277\276\302\233 é\n10%%\r99%%\r\n'
		random_bytes 2000000
		printf '\nthe end'
	} >noise
	expect_status 1 flashemu sweep "${NOR[@]}" --work "$ONE_PROGRAM" --point 1:early \
		--check "$FAIL_IF_CUT || ! cat noise # <b>" --junit junit.xml --html page.html
	expect_text out '| <script>&"]]>\x00\x1b[2J\xff\xef\xbf\xbe\xc2\x9b é'
	expect_text out '| 99%'
	expect_text out "| [$(($(wc -c <noise) - 4096)) bytes left out]"
	expect_text out '| the end'
	(($(wc -c <out) < 20000))
	xpath junit.xml 'string(//failure)' >failure
	expect_text failure '<script>&"]]>\x00'
	expect_text failure "$(reproducers)"
	expect_equal "$(xpath junit.xml 'concat(//testsuite/@tests, "/", //testsuite/@failures)')" 1/1
	expect_text page.html 'unsafe early in the program of block 0 page 0'
	expect_no_text page.html '<script>&'
}

test_a_check_that_passes_on_uncorrectable_pages_gets_no_verdict() {
	local options blind='the check cannot fail: it still passes when what it reads is damaged'
	tiny_nand
	random_bytes 512 >kernel
	set -- flashemu sweep -c tiny.conf --work 'nandwrite -q /dev/mtd0 kernel' \
		--junit junit.xml --html page.html
	for options in -j1 --prune; do
		expect_status 3 "$@" "$options" --check 'nanddump -q -l 512 /dev/mtd0 >/dev/null'
		expect_text out "no verdict: $blind"
		expect_no_text out 'points passed'
		expect_text page.html "$blind"
		xpath junit.xml 'string(//error/@message)' | grep -F "$blind"
	done
	expect_status 1 "$@" --check 'nanddump -q -l 512 /dev/mtd0 | cmp kernel'
	expect_no_text out 'cannot fail'

	expect_status 3 flashemu sweep -c tiny.conf --seeds 1 --check 'nanddump -q -l 512 /dev/mtd0 >/dev/null' \
		--work 'nandwrite -q /dev/mtd0 kernel && flashemu ctl flip block=0 page=0 count=10'
	expect_text out "$blind"
}

test_a_check_that_never_reads_the_flash_gets_no_verdict() {
	local file
	expect_status 3 flashemu sweep "${NOR[@]}" --work "$ONE_PROGRAM" \
		--check 'grep mtd0 /proc/mtd' --junit junit.xml --html page.html
	for file in out junit.xml page.html; do
		expect_text "$file" 'the check read no page of the flash'
	done
}

# Starts a sweep in a process group of its own, and returns once its third check is hanging.
start_hanging_sweep() {
	mkdir temporary
	mkfifo hanging
	TMPDIR=$PWD/temporary setsid flashemu sweep "${NOR[@]}" --work "$ONE_PROGRAM" --timeout 10min \
		--junit junit.xml --html page.html --check '
		touch "$FLASHEMU_SCRATCH/litter"
		case $FLASHEMU_POINT in
		1:early) exit 1 ;;
		1:midway) echo $$ >hanging && exec sleep 1000 ;;
		esac' >out 2>err &
	sweep=$!
	read -r -t 100 check <>hanging
}

nothing_is_left() {
	[ ! -e "/proc/$check" ] && [ -z "$(ls -A temporary)" ] && ! grep -qF "$PWD" /proc/mounts
}

test_ctrl_c_cleans_up_and_prints_what_was_found() {
	local sweep check status=0
	start_hanging_sweep
	kill -INT -- -"$sweep"
	wait "$sweep" || status=$?
	expect_equal $status 130
	expect_text out 'unsafe at least early in the program of block 0 page 0: 1 of 2 points'
	expect_text out '(interrupted with 2 to go)'
	xpath junit.xml 'string(//system-out)' | grep -F "left out: 2 of the work's 4 cuts"
	nothing_is_left
}

test_a_killed_sweep_leaves_no_half_report_and_its_workers_clean_up() {
	local sweep check
	echo earlier >page.html
	start_hanging_sweep
	kill -KILL "$sweep"
	expect_equal "$(echo junit.xml* page.html*) $(cat page.html)" 'junit.xml* page.html earlier'
	for _ in {1..600}; do
		nothing_is_left && return
		sleep 0.1
	done
	fail "left behind: $(ls -A temporary)"
}

test_a_signal_during_the_work_stops_the_sweep() {
	mkfifo working
	expect_status 143 sh -c '{ cat working; kill $$; } & exec "$@"' sh \
		flashemu sweep "${NOR[@]}" --work ': >working; sleep 1000' --check 'touch checked'
	expect_text out 'interrupted before the first cut'
	[ ! -e checked ]
}

test_a_terminal_shows_progress_and_the_time_left() {
	script -qec "flashemu sweep ${NOR[*]} --work '$ONE_PROGRAM' --check 'sleep 0.3; $SOUND'" screen >/dev/null
	grep -Eq '[1-3]/4 cuts, 0 failed, [0-9]+:[0-9]{2} left' screen
}

test_bad_usage_is_refused_before_anything_runs() {
	refused() {
		expect_status "$1" flashemu sweep --image seed-1.img --work 'touch ran' --check true "${@:3}"
		expect_text err "$2"
		[ ! -e ran ]
	}
	local value
	flashemu create "${NOR[@]}" --image seed-1.img
	cp seed-1.img before.img
	for value in 0/2 3/2 1 1/0 -1/2 1/2x; do refused 2 '--shard takes I/N' --shard "$value"; done
	for value in 0:early 1 1:soon :late; do refused 2 '--point takes' --point "$value"; done
	for value in 0 -1 soon; do refused 2 '--timeout takes' --timeout "$value"; done
	for value in points seeds jobs; do refused 2 "--$value" "--$value" 0; done
	refused 2 'does not go with' --seeds 2 --points 2
	for value in 1:early+ 1:early+2 +1:late 1:late+1:late+1:late; do
		refused 2 '--point takes' --point "$value"
	done
	for value in 0 3; do refused 2 --depth --depth "$value"; done
	for value in --prune --depth=2 --record=r; do refused 2 'does not go with' --seeds 2 "$value"; done
	refused 2 'give each shard --replay' --guest --shard 1/2
	refused 2 'names too' --junit results --record ./results
	refused 2 'is a flashemu image' --record before.img
	refused 3 'cannot write missing/record' --record missing/record
	refused 2 'needs --check' --check ' '
	refused 2 'is a flashemu image' --junit ./seed-1.img
	refused 2 'is a flashemu image' --html before.img
	refused 2 'names too' --junit results --html ./results
	refused 2 '--junit needs a path' --junit -
	for value in block=1 ops=0 ops=3-2 partition=; do
		refused 2 '--only takes' --only "$value"
		refused 2 '--accept takes' --accept "$value"
	done
	refused 2 '--budget takes' --budget soon
	refused 2 'does not go with' --replay r
	refused 3 'cannot write missing/page.html' --html missing/page.html
	refused 3 before.img --keep before.img
	cmp seed-1.img before.img

	expect_status 2 flashemu run "${NOR[@]}" -- flashemu sweep "${NOR[@]}" --work true --check true \
		--junit /dev/mtd0
	expect_text err '/dev/mtd0 is a storage device'
	expect_status 2 flashemu sweep "${NOR[@]}" --work "$ONE_PROGRAM" --check true --point 2:late
	expect_text err 'the work made 1 operation'
}

test_a_report_that_cannot_be_written_fails_but_loses_no_result() {
	expect_status 3 flashemu sweep "${NOR[@]}" --work "$ONE_PROGRAM" --check "$SOUND" --points 1 \
		--junit /dev/full
	expect_text err 'cannot write /dev/full: No space left'
	expect_text out '1 of 1 point passed'
}

run_tests "$@"
