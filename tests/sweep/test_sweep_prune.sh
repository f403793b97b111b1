#!/bin/bash
# --prune and --depth 2 with real tools. tests/unit/test_prune.c has the test on random programs.
# shellcheck disable=SC2016 source=tests/support/sweep.sh
. "$(dirname "$0")/../support/sweep.sh"
need_programs flashcp nanddump

# Fills the idle slot, and then rewrites the active one in place.
two_slots() {
	tiny_nand 'mtdparts = "1k(active),-(idle)";'
	random_bytes 1024 1 >old
	random_bytes 1024 2 >new
	random_bytes 4096 3 >payload
	sweep=(flashemu sweep -c tiny.conf --setup 'nandwrite -q /dev/mtd0 old' --json result.json
		--work 'nandwrite -q /dev/mtd1 payload && flash_erase -q /dev/mtd0 0 0 &&
			nandwrite -q /dev/mtd0 new'
		--check "$LOG"'; nanddump -q -f got /dev/mtd0 2>/dev/null; cmp -s got old || cmp -s got new')
}

test_pruning_finds_the_same_windows_on_every_runner_and_for_any_jobs() {
	local sweep options
	two_slots
	# Ten programs, an erase, and a later boot after the last cut. Of the last 18, three pass.
	# One is 9:early, whose few flips ECC corrects.
	expect_status 1 "${sweep[@]}"
	expect_equal "$(result .points) $(windows)" '58 9:midway..11:late+later=15'
	sed '$d' out >plain
	for options in '' '-j 3' --no-fuse --no-preload '--no-fuse --no-preload'; do
		rm log
		# shellcheck disable=SC2086
		expect_status 1 "${sweep[@]}" --prune $options
		sed '$d; s/ --no-[a-z]*//g' out | diff plain -

		local runs
		runs=$(grep : log | sort -u | wc -l)
		expect_text out "($runs run, $((58 - runs)) inferred)"
		expect_equal "$(result .inferred)" $((58 - runs))
		# Of the idle slot's 40 points, each worker runs one, and the audit at most six.
		(($(grep -cE '^[1-8]:' log) <= 3 + 6))
	done
}

test_pruned_shards_together_are_the_whole_and_keep_the_same_images() {
	local sweep shard
	two_slots
	expect_status 1 "${sweep[@]}" --keep plain
	for shard in 1 2 3 4 5; do
		"${sweep[@]}" --prune -j 2 --shard $shard/5 --json $shard.json --keep pruned >out || [ $? = 1 ]
	done
	expect_equal "$(jq -sc '[(map(.points) | add), (map(.failed) | add)]' ./?.json)" \
		"$(result '[.points, .failed]')"
	expect_equal "$(echo plain/*)" 'plain/point-11-late+later.img plain/point-9-midway.img'
	for shard in 9-midway 11-late+later; do
		cmp <(flashemu export --image plain/point-$shard.img --layout oob -) \
			<(flashemu export --image pruned/point-$shard.img --layout oob -)
	done
}

# Each check must notice a change in a block that it never reads through /dev/mtdN.
test_a_check_that_looks_behind_the_devices_is_not_misled() {
	local check
	tiny_nand
	random_bytes 512 >page
	while read -r check; do
		set -- flashemu sweep -c tiny.conf --depth 1 --check "$FAIL_IF_CUT || { $check; }" --work '
			nandwrite -q -s 1024 /dev/mtd0 page && flashemu ctl mark block=2 &&
			nandwrite -q -s 1536 /dev/mtd0 page'
		expect_status 1 "$@" --json plain.json
		expect_equal "$(result '.failed < .points' plain.json)" true
		expect_status 1 "$@" --prune --json result.json
		expect_equal "$(windows)" "$(windows plain.json)"
		expect_no_text out 'pruning was given up'
	done <<-'END'
		flashemu info --json | grep -q '"programs": 0'
		grep -q '"programs": 0' "$FLASHEMU_MOUNT/status.json"
		test "$(tr -d '\377' <"$FLASHEMU_MOUNT/nand0.raw" | wc -c)" = 0
		test "$(flashemu export --layout oob - | tr -d '\377' | wc -c)" = 0
		test "$(cat /sys/class/mtd/mtd0/bad_blocks)" = 0
	END
}

# The machine may have been busy, so a timeout says nothing about the next point.
test_nothing_is_inferred_from_a_check_that_timed_out() {
	local slow='case $FLASHEMU_POINT in 1:before | 1:early+1:before) sleep 1000 ;; esac'
	expect_status 1 flashemu sweep "${NOR[@]}" --work 'printf 123456789 >/dev/mtd0' --prune --depth 2 \
		--check "$slow; printf x | dd of=/dev/mtd0 bs=1 seek=65536" --timeout 3s --json result.json
	expect_equal "$(windows)" '1:before..1:before=1 1:early+1:before..1:early+1:before=1'
	expect_equal "$(result '.inferred > 0')" true
	expect_no_text out 'pruning was given up'
}

# The update goes through a journal. `recover ORDER` finishes it after a cut.
journalled_update() {
	tiny_nand 'mtdparts = "1k(data),1k(journal)";'
	random_bytes 512 1 >old
	random_bytes 512 2 >new
	cat >recover <<-'END'
		if cmp -s -n 512 new /dev/mtd1; then
			[ "$1" = careful ] || flash_erase -q /dev/mtd1 0 0
			flash_erase -q /dev/mtd0 0 0 && cat new >/dev/mtd0
			[ "$1" != careful ] || flash_erase -q /dev/mtd1 0 0
		fi
		cmp -s -n 512 old /dev/mtd0 || cmp -s -n 512 new /dev/mtd0
	END
	chip=(-c tiny.conf --set power_cut.unstable_bits=false)
	work='cat new >/dev/mtd1 && flash_erase -q /dev/mtd0 0 0 && cat new >/dev/mtd0 &&
		flash_erase -q /dev/mtd1 0 0'
	sweep=(flashemu sweep "${chip[@]}" --setup 'cat old >/dev/mtd0' --work "$work")
}

test_a_recovery_that_survives_one_cut_and_not_two_is_found() {
	local sweep chip work
	journalled_update
	expect_status 0 "${sweep[@]}" --check 'sh recover hasty' --depth 1
	expect_text out '22 of 22 points passed'
	expect_text out "left out: all cuts of the check's recovery"

	expect_status 1 "${sweep[@]}" --check 'sh recover hasty' --prune --json result.json
	expect_text out 'unsafe from the erase of block 0 to the program of block 0 page 0, if the recovery is cut too: '
	expect_text out 'late in the program of block 1 page 0, then in the check, midway in the erase of block 0'
	expect_equal "$(result '.windows[0] | [.first, .recovery, .command]')" \
		'["1:late+2:midway",true,"flash_erase -q /dev/mtd0 0 0"]'
	expect_status 1 sh -c "$(reproducers | head -n 1)"
	expect_text out 'at point 1:late+2:midway'
	expect_text out '1 of 1 point failed'

	expect_status 0 "${sweep[@]}" --check "$LOG; sh recover careful" --points 4
	expect_equal "$(grep '^[^+]*+[0-9]' log | grep -vc later)" 4
	expect_status 2 "${sweep[@]}" --check 'sh recover hasty' --point 2:late+4:late
	expect_text err 'the check made 3 operations'
}

test_depth_2_cuts_every_recovery_and_pruning_changes_no_window() {
	local sweep chip work
	journalled_update
	sweep+=(--check 'sh recover hasty' --depth 2 --only ops=1-2)
	expect_status 1 "${sweep[@]}" -j 2 --json plain.json
	# Eight of the eleven cuts leave a whole journal, and its replay has 18 cuts. After three
	# of those, the check passes and writes, so it runs once more.
	expect_text out "($((8 * (18 + 3))) with a second cut)"
	expect_status 1 "${sweep[@]}" --prune --json result.json
	expect_equal "$(result '[.points, .windows]')" "$(result '[.points, .windows]' plain.json)"
	expect_equal "$(result '.inferred > 0')" true
}

test_the_state_after_two_cuts_is_the_one_that_two_real_cuts_leave() {
	local sweep chip work
	journalled_update
	expect_status 1 "${sweep[@]}" --check 'sh recover hasty' --point 2:midway+3:midway --keep kept
	flashemu run "${chip[@]}" --image real.img -- nandwrite -q /dev/mtd0 old
	expect_status 137 flashemu run --image real.img \
		--fault 'on=write nth=2 effect=power_cut progress=0.5' -- sh -c "$work"
	expect_status 137 flashemu run --image real.img \
		--fault 'on=write nth=3 effect=power_cut progress=0.5' -- sh recover hasty
	cmp <(flashemu export --image real.img -) \
		<(flashemu export --image kept/point-2-midway+3-midway.img -)
}

test_a_long_sweep_says_so_in_its_first_line_of_progress() {
	# A second for each of 1,400 cuts. Once the log has its first line, the sweep is ended.
	local sweep line
	mkfifo messages
	flashemu sweep "${NOR[@]}" --work 'dd if=/dev/zero of=/dev/mtd0 bs=256 count=100' -j 1 \
		--check "$FAIL_IF_CUT || sleep 1" >out 2>messages &
	sweep=$!
	exec 3<messages
	read -r -t 60 -u 3 line || true
	kill $sweep
	wait $sweep || expect_equal $? 143
	[[ $line = *' --prune '*' --points '* ]] || fail "the first line is: $line"
}

run_tests "$@"
