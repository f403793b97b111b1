#!/bin/bash
# sweep --record: saving the work, running from it, and refusing a file that will not do.
# traits: no-fuse
# shellcheck disable=SC2016 source=tests/support/sweep.sh
. "$(dirname "$0")/../support/sweep.sh"

# It never writes the same twice.
WORK='echo work >>log; echo "$$" | dd of=/dev/mtd0 bs=256 seek=1 status=none'
CHECK='head -c 3 /dev/mtd0 | grep -q old && head -c 300 /dev/mtd0 | cksum >"sum-$FLASHEMU_POINT"'

record() {
	flashemu sweep "${@:-${NOR[@]}}" --setup 'echo setup >>log; printf old >/dev/mtd0' \
		--work "$WORK" --check "$CHECK" --record work.rec --points 3
}

replay() {
	flashemu sweep "${@:-${NOR[@]}}" --check "$CHECK" --replay work.rec --points 3
}

test_a_second_sweep_runs_from_the_record_with_no_setup_and_no_work() {
	expect_status 0 record
	cat sum-* >first
	cp work.rec before.rec
	chmod a-w work.rec
	rm sum-*
	expect_status 0 replay
	cat sum-* | cmp - first
	rm sum-*
	expect_status 0 flashemu sweep "${NOR[@]}" --check "$CHECK" --record work.rec --points 3
	cat sum-* | cmp - first
	expect_equal "$(xargs <log)" 'setup work'
	cmp work.rec before.rec
}

test_a_failure_reproduces_from_the_record_and_never_without_it() {
	local command
	expect_status 1 flashemu sweep "${NOR[@]}" --work "$WORK" --record "it's.rec" \
		--check "head -c 300 /dev/mtd0 | cksum; $FAIL_IF_CUT" --points 1
	command=$(reproducers)
	grep '^  |' out >first
	expect_status 1 sh -c "$command"
	grep '^  |' out | cmp - first
	expect_equal "$(cat log err)" work
	rm ./*.rec
	expect_status 2 sh -c "$command"
	expect_text err "there is no record it's.rec"
}

test_shards_of_one_record_see_the_same_work() {
	local shard
	expect_status 0 record
	for shard in 1 2; do
		expect_status 0 replay "${NOR[@]}" --shard $shard/2
		mv sum-uncut $shard
	done
	cmp 1 2
}

test_a_work_that_is_given_always_runs_and_replaces_the_record() {
	expect_status 0 record
	set -- flashemu sweep "${NOR[@]}" --check 'head -c 3 /dev/mtd0 | grep -q "old\|new"' --points 2
	expect_status 1 "$@" --setup 'printf old >/dev/mtd0' --record work.rec \
		--work 'flash_erase -q /dev/mtd0 0 1; printf new >/dev/mtd0'
	expect_status 1 "$@" --replay work.rec
	expect_text out '`flash_erase -q /dev/mtd0 0 1` erases'
}

test_a_record_is_taken_for_any_source_with_the_same_cells() {
	local key
	expect_status 0 record
	for key in dies=1 summary=another power_cut.unstable_bits=false; do
		expect_status 0 replay "${NOR[@]}" --set $key
	done
}

test_a_record_that_was_made_with_a_fault_rule_needs_that_rule() {
	local rule=(--fault 'on=program block=0 effect=fail chance=1e-9')
	expect_status 0 record "${NOR[@]}" "${rule[@]}"
	expect_status 0 replay "${NOR[@]}" "${rule[@]}"
	expect_status 2 replay
	expect_text err 'had other fault rules then'
}

test_a_record_is_little_larger_than_what_was_written() {
	local chip
	random_bytes 131072 1 >old
	random_bytes 262144 2 >new
	for chip in "${NAND[*]}" "${NOR[*]}" '--chip TC58V64B --bad-blocks none' '--chip W25Q16JV'; do
		# shellcheck disable=SC2086
		expect_status 0 flashemu sweep $chip --mtdparts 128k,256k --record work.rec --points 1 \
			--setup 'cat old >/dev/mtd0' --work 'flash_erase -q /dev/mtd1 0 0; cat new >/dev/mtd1' \
			--check 'cmp -n 512 old /dev/mtd0'
		(($(wc -c <work.rec) * 10 <= (131072 + 262144) * 12)) || fail "$chip: $(wc -c work.rec)"
	done
}

test_nothing_is_recorded_unless_the_work_succeeds_and_writes() {
	expect_status 3 flashemu sweep "${NOR[@]}" --work "$WORK; false" --check true --record work.rec
	expect_status 3 flashemu sweep "${NOR[@]}" --work true --check true --record work.rec
	[ ! -e work.rec ]
}

test_a_record_of_another_source_is_refused() {
	refused() {
		expect_status 2 replay "${@:2}"
		expect_text err 'work.rec was recorded from another SOURCE'
		expect_text err "$1"
	}
	flashemu create "${NOR[@]}" --image source.img
	expect_status 0 record --image source.img
	rm sum-*
	refused block_size --chip W25Q128JV
	refused 'seed = 0 where' "${NOR[@]}" --seed 9
	refused mtdparts "${NOR[@]}" --mtdparts '64k(a)'
	refused 'other fault rules' "${NOR[@]}" --fault 'on=erase effect=fail'
	echo 'chips = { a = { model = "MX29F040C"; }; b = { model = "MX29F040C"; }; };' >two.conf
	refused 'the number of its chips is 1, not 2' -c two.conf
	flashemu run --image source.img -- sh -c 'printf x >/dev/mtd0'
	refused 'held other data' --image source.img
	[ ! -e sum-uncut ]
}

# tests/unit/test_daemon_record.c damages a record in many more places.
test_a_damaged_record_is_refused_and_left_alone() {
	refused() {
		cp work.rec before.rec
		expect_status 3 replay
		expect_text err "work.rec $1"
		cmp work.rec before.rec
	}
	poke() {
		cp good.rec work.rec
		printf %s "$2" | dd of=work.rec bs=1 seek="$1" conv=notrunc status=none
	}
	expect_status 0 record
	mv work.rec good.rec
	head -c -1 good.rec >work.rec
	refused 'is truncated'
	poke $(($(wc -c <good.rec) - 40)) damage
	refused 'is damaged'
	poke 8 $'\3'
	refused 'has format version 3'
	echo notes >work.rec
	refused 'is not the record of a sweep'
	expect_status 2 record
	expect_text err 'so --record will not replace it'
	expect_equal "$(cat work.rec)" notes
	rm work.rec
	mkfifo work.rec
	expect_status 2 record
	expect_text err 'needs a regular file'
	expect_equal "$(xargs <log)" 'setup work'
}

run_tests "$@"
