#!/bin/bash
# The supervisor: what a command sees, and how it starts and ends.
# The commands in single quotes are for the shell under `run` to expand.
# traits: no-fuse
# shellcheck disable=SC2016 source=tests/support/program.sh
. "$(dirname "$0")/../support/program.sh"

need_fuse
need_programs run-probe busybox flash_erase script ubiattach flock blockdev

run() {
	TMPDIR=$PWD flashemu run "${NAND[@]}" "$@"
}

# Starts a `run` as the job $job, and waits for its shell to have written the file `pid`.
start_run() {
	TMPDIR=$PWD setsid flashemu run "${NAND[@]}" -- sh -c "$1" &
	job=$!
	eventually test -s pid
}

nothing_is_left() {
	! is_mounted flashemu-run- && ! compgen -G 'flashemu-run-*' >/dev/null
}

test_the_exit_status_is_the_commands_or_as_env_has_it() {
	touch plain
	expect_status 0 run true
	expect_status 42 run -- sh -c 'exit 42'
	expect_status 139 run -- sh -c 'ulimit -c 0; kill -SEGV $$'
	expect_status 127 run -- no-such-command
	expect_text err "cannot run 'no-such-command'"
	expect_status 126 run -- ./plain
	expect_status 125 run --
	expect_status 125 flashemu run --chip nonsense -- true
	expect_status 125 flashemu run --mount . -- true
	expect_status 125 run --mount . -- true
	expect_status 125 env TMPDIR=/nowhere flashemu run "${NAND[@]}" -- true
	expect_text err TMPDIR
	nothing_is_left
}

test_the_command_inherits_what_it_would_without_run() {
	local show=(sh -c 'ls /proc/self/fd; cat <&7; umask; exec grep -E "^Sig(Blk|Ign)" /proc/self/status')
	trap '' USR1
	expect_equal "$(run -- "${show[@]}" 7<<<seven)" "$("${show[@]}" 7<<<seven)"
	expect_equal "$(echo in | run -- cat)" in
	expect_equal "$(run -- printf '[%s]' '' 'a b' --chip)" '[][a b][--chip]'
}

test_the_nodes_are_character_devices_that_dev_lists() {
	run --mtdparts '1m(a),-(b)' -- sh -c 'stat -c "%n %F %t:%T" /dev/mtd*; ls -l /dev /sys/class >list
		find /dev -maxdepth 1 -name "mtd1*" -type c | wc -l; ls /sys/class/mtd' >out 2>err
	diff - out <<-'EOF'
		/dev/mtd directory 0:0
		/dev/mtd0 character special file 5a:0
		/dev/mtd0ro character special file 5a:1
		/dev/mtd1 character special file 5a:2
		/dev/mtd1ro character special file 5a:3
		/dev/mtdblock0 block special file 1f:0
		/dev/mtdblock1 block special file 1f:1
		2
		mtd0
		mtd0ro
		mtd1
		mtd1ro
	EOF
	expect_equal "$(cat err)" ""
	expect_equal "$(grep -cE ' (null|mtd)$' list)" 3
}

test_every_path_to_a_node_leads_there() {
	mkdir sub
	ln -s /dev/mtd0 absolute
	ln -s ../absolute sub/chained
	ln -s /dev devices
	ln -s loop loop
	run -- sh -ec 'up=$(echo "$PWD" | sed "s|/[^/]*|../|g")
		for path in //dev/./mtd0 /dev/../dev/mtd0 absolute sub/chained devices/mtd0 "$up"dev/mtd0 \
			/proc/self/cwd/absolute /proc/self/root/dev/mtd0 "$FLASHEMU_MOUNT/mtd0" /dev/fd/3
		do
			test -c "$path" && head -c 1 "$path" >/dev/null || echo "$path"
		done 3</dev/mtd0
		test -L absolute; test ! -e loop; test ! -e missing/../absolute
		realpath sub/chained
		(cd /dev && test -c mtd0 && cat ../proc/mtd | wc -l)
		cat /sys/class/mtd/mtd0/../mtd0/type /sys/devices/virtual/mtd/mtd0/type' >out
	expect_equal "$(xargs <out)" "/dev/mtd0 2 nand nand"
}

test_other_files_are_left_to_the_kernel() {
	mkdir -p dev proc
	run -- sh -ec 'echo a >dev/mtd0; echo b >proc/mtd; echo c >mtd0; test -f dev/mtd0'
	expect_equal "$(cat dev/mtd0 proc/mtd mtd0 | xargs)" "a b c"
}

test_a_device_that_is_not_emulated_does_not_exist() {
	local name
	for name in mtd1 mtd99 mtdblock1 mtd/0 ubi_ctrl; do
		ln -sfn "/dev/$name" link
		expect_failure run -- dd if=/dev/null of="/dev/$name" conv=nocreat
		expect_text err "No such file"
		expect_failure run -- test -e link
	done
	expect_failure run -- sh -c 'echo >"$FLASHEMU_MOUNT/mtd1"'
}

test_threads_static_programs_and_redirection_reach_the_chip() {
	random_bytes 4096 >data
	run -- run-probe threads /dev/mtd0
	run -- sh -ec 'cat data >/dev/mtd0; busybox dd if=/dev/mtd0 bs=4096 count=1' | cmp - data
	run -- busybox sh -ec 'busybox cat data >>/dev/mtd0; head -c 4096 </dev/mtd0' | cmp - data
}

test_calls_give_the_kernels_results() {
	run -- run-probe opens /dev/mtd0
	run --mtdparts '1m(a),-(b)' -- sh -ec 'run-probe seeks /dev/mtd0; run-probe seeks /dev/mtd1'
}

test_copies_of_a_descriptor_share_its_position() {
	run -- run-probe sharing /dev/mtd0
	run --no-preload -- run-probe sharing /dev/mtd0
	run -- run-probe many-files /dev/mtd0
}

test_a_node_refuses_and_allows_what_a_device_does() {
	run -- sh -ec 'run-probe as-a-device /dev/mtd0; df /dev/mtd0 /sys/class/mtd
		flock /dev/mtd0 sh -c "! flock -n /dev/mtd0 true && ! flock -w 0.05 /dev/mtd0 true"
		flock -n /dev/mtd0 true; readlink /proc/self/fd/3 3</dev/mtd0' >out
	expect_equal "$(tail -n 1 out)" /dev/mtd0
}

test_a_script_can_walk_about_in_sys() {
	local shell
	echo 'cd /sys/class/mtd; echo *; /bin/pwd -P; cd mtd1; cat name ../mtd0/name
		cd -P subsystem; cat mtd1/device/modalias; realpath mtd1/device; cd -P ..; /bin/pwd -P
		cd /dev/mtd; test -c ../null; head -c 1 ../zero | wc -c; cd /; /bin/pwd' >script
	for shell in bash "busybox sh"; do
		# shellcheck disable=SC2086
		expect_status 0 run --mtdparts '1m(a),-(b)' -- $shell -e script
		expect_equal "$(cat out err | xargs)" "mtd0 mtd0ro mtd1 mtd1ro /sys/class/mtd b a \
platform:flashemu /sys/devices/virtual/flashemu/nand0 /sys/class 1 /"
	done
	expect_status 0 run -- ls -laR /sys/class/mtd
	expect_equal "$(cat err)" ""
	expect_text out "subsystem -> /sys/class/mtd"
	expect_equal "$(run -- stat -c %d:%i /sys/class/mtd/..)" "$(stat -c %d:%i /sys/class)"
	expect_failure run -- sh -c 'cd /sys/class/mtd/mtd0/size || cd -P /sys/class/mtd/mtd7/..'
}

test_partitions_have_links_by_name() {
	run --mtdparts '1m(boot),1m(u-boot env),-(a/b)' -- sh -ec 'ls /dev/mtd/by-name
		readlink /dev/mtd/by-name/boot; realpath /dev/mtd/by-name/a_b
		flash_erase -q /dev/mtd/by-name/u-boot_env 0 1; test ! -e /dev/mtd/by-name/other' >out
	expect_equal "$(xargs <out)" "a_b boot u-boot_env ../../mtd0 /dev/mtd2"
}

test_mtdblock_erases_and_rewrites_what_it_is_given() {
	random_bytes 200000 1 >old
	random_bytes 1000 2 >new
	cp old both
	dd if=new of=both bs=100 seek=1305 conv=notrunc status=none
	run --strict --image a.img -- sh -ec 'cat old >/dev/mtdblock0
		dd if=new of=/dev/mtdblock0 bs=100 seek=1305 status=none
		cmp -n 200000 both /dev/mtd0; cmp -n 200000 both /dev/mtdblock0
		blockdev --getsize64 /dev/mtdblock0; printf last >/dev/mtdblock0' >out
	expect_equal "$(cat out)" $((128 << 20))
	expect_equal "$(field .counts.erases --image a.img)" 5
	expect_equal "$(run --image a.img -- head -c 4 /dev/mtd0)" last
	expect_failure run --fault 'on=erase effect=fail' -- dd if=new of=/dev/mtdblock0 conv=fsync
	expect_text err "Input/output error"
	expect_status 137 run --fault 'on=erase effect=power_cut' -- dd if=new of=/dev/mtdblock0
}

test_mtdblock_gathers_vectors_into_one_rewrite() {
	run --image a.img -- run-probe sectors /dev/mtdblock0
	expect_equal "$(field .counts.erases --image a.img)" 1
}

# The supervisor has a descriptor too while it opens, and closing that must not flush a write.
test_mtdblock_is_not_flushed_behind_a_program_that_writes_at_once() {
	run --mtdparts '1m(a),1m(b),1m(c),-(d)' --image a.img -- sh -c 'for device in /dev/mtdblock*; do
		for _ in $(seq 25); do dd if=/dev/zero of=$device bs=512 count=20 status=none; done &
	done; wait'
	expect_equal "$(field .counts.erases --image a.img)" 100
}

test_mtdblock_holds_nothing_back_from_a_synchronous_write() {
	run --image a.img -- dd if=/dev/zero of=/dev/mtdblock0 bs=512 count=3 oflag=sync status=none
	expect_equal "$(field .counts.erases --image a.img)" 3
}

test_mtdblock_cannot_replace_a_block_that_it_cannot_read() {
	expect_failure run --fault 'on=read block=1 effect=fail' -- \
		dd if=/dev/zero of=/dev/mtdblock0 bs=128k seek=1 count=1 conv=fsync
	expect_text err "Input/output error"
}

test_mtdblock_of_a_read_only_partition_opens_and_refuses_writes() {
	expect_failure run --mtdparts '1m(a)ro,-(b)' -- sh -ec 'exec 3<>/dev/mtdblock0
		blockdev --getro /dev/mtdblock0 /dev/mtdblock1
		head -c 512 /dev/zero >&3'
	expect_equal "$(xargs <out)" "1 0"
	expect_text err "Operation not permitted"
	expect_failure run -- sh -c 'exec 3</dev/mtdblock0; head -c 512 /dev/zero >&3'
	expect_text err "Bad file descriptor"
}

test_a_long_write_is_one_call() {
	random_bytes $((2 << 20)) >data
	local dd
	for dd in dd "busybox dd"; do
		# shellcheck disable=SC2086
		expect_failure run --no-preload --fault 'on=program block=9 nth=1 effect=fail' -- \
			$dd if=data of=/dev/mtd0 bs=2M
		expect_text err "Input/output error"
		expect_no_text err misuse
		# Linux refuses all of a NAND write whose length is no multiple of a page.
		# shellcheck disable=SC2086
		expect_failure run --no-preload --trace trace -- $dd if=data of=/dev/mtd0 bs=1048577
		expect_text err "Invalid argument"
		expect_equal "$(wc -l <trace)" 0
	done
}

test_a_long_write_to_a_mount_gives_the_error_of_a_later_piece() {
	mkdir m
	flashemu mount "${NAND[@]}" --fault 'on=program block=9 nth=1 effect=fail' m
	random_bytes $((2 << 20)) >data
	expect_failure dd if=data of=m/mtd0 bs=2M
	expect_text err "Input/output error"
	expect_equal "$(field .counts.programs --mount m)" $((9 * 64 + 1))
}

test_a_program_that_needs_a_guest_is_told_so() {
	expect_failure run -- ubiattach -m 0
	expect_text err "add --guest"
	expect_status 0 run --mtdparts '2m(a)' -- ubiformat -qy /dev/mtd0
	expect_no_text err "--guest"
	cp "$(command -v head)" qemu-arm
	expect_status 0 run -- ./qemu-arm -c 1 /dev/mtd0
	expect_text err "--rootfs"
}

test_a_large_write_from_an_odd_address_arrives_whole() {
	run --strict -- run-probe odd-write /dev/mtd0
}

test_a_signal_never_runs_an_operation_twice() {
	run --image a.img -- run-probe signals /dev/mtd0
	expect_equal "$(field .counts.erases --image a.img)" 300
}

test_signals_are_passed_on() {
	start_run 'trap "echo usr1 >>got" USR1; trap "exit 7" TERM; echo $$ >pid
		while :; do sleep 0.05; done'
	kill -USR1 "$job"
	eventually test -s got
	kill -TERM "$job"
	expect_exit 7 "$job"
	nothing_is_left
}

# The static shell has no fast path to repeat a call that SIGCHLD interrupts.
test_a_shell_can_end_several_children_with_one_kill() {
	run -- busybox sh -ec 'for round in 1 2 3 4 5; do
		sleep 600 & first=$!; sleep 600 & sleep 0.02; kill $first $!; wait; done'
}

test_the_command_has_the_terminal_and_ctrl_c_leaves_nothing() {
	echo 'test -t 0 && read -r line </dev/tty && echo "$line" >got && exec sleep 600' >job
	{
		echo hello
		eventually test -s got
		printf '\3'
		eventually test -s status
	} | TMPDIR=$PWD SHELL=/bin/sh env --default-signal=INT script -qc \
		"trap : INT; flashemu run ${NAND[*]} -- sh job; echo \$? >status" /dev/null
	expect_equal "$(cat got status | xargs)" "hello 130"
	nothing_is_left
}

test_killing_run_kills_the_command_and_leaves_nothing() {
	start_run 'exec 3</dev/mtd0; setsid sleep 600 & echo $! >pid; cat /dev/mtd0 >/dev/null; wait'
	kill -KILL -- "-$job"
	eventually is_gone "$(cat pid)"
	eventually nothing_is_left
}

test_the_next_run_clears_up_after_one_that_lost_its_supervisor_too() {
	start_run 'echo $PPID >pid; exec sleep 600'
	kill -STOP "$(cat pid)"
	kill -KILL "$job" "$(cat pid)"
	expect_exit 137 "$job"
	run -- true
	nothing_is_left
}

test_what_the_command_leaves_running_is_ended() {
	expect_status 3 run -- sh -c 'setsid sleep 600 </dev/mtd0 & echo $! >pid; exit 3'
	expect_text err "left running"
	is_gone "$(cat pid)"
	nothing_is_left
}

test_a_power_cut_kills_the_whole_tree_with_137() {
	expect_status 137 run --image a.img --fault 'on=erase nth=3 effect=power_cut' -- sh -c '
		trap "touch survived" EXIT TERM
		(setsid sh -c "sleep 600; touch survived" & echo $! >pid)
		flash_erase /dev/mtd0 0 5 || touch survived; touch survived'
	expect_text err "the power was cut"
	is_gone "$(cat pid)"
	[ ! -e survived ] || fail "something ran after the cut"
	expect_equal "$(field '| [.counts.erases, .counts.power_cuts, .powered]' --image a.img)" \
		'[3,1,true]'
	expect_status 137 run -- sh -c 'flashemu ctl power cycle; touch survived'
	[ ! -e survived ] || fail "something ran after the cycle"
	nothing_is_left
}

test_run_on_a_mount_shares_its_chip_and_its_power() {
	mkdir m
	flashemu mount "${NAND[@]}" m
	random_bytes 2048 >data
	flashemu run --mount m --trace trace -- sh -c 'cat data >/dev/mtd0; echo "$FLASHEMU_MOUNT"' >out
	expect_equal "$(cat out)" "$(realpath m)"
	cmp -n 2048 data m/mtd0
	expect_equal "$(jq -r .kind trace)" program
	expect_status 1 flashemu run --mount m --strict -- sh -c 'head -c 2048 /bin/sh >/dev/mtd0'
	expect_status 0 env FLASHEMU_MOUNT=m flashemu run --strict -- test -c /dev/mtd0
	expect_status 137 flashemu run --mount m -- flashemu ctl power off
	expect_status 1 flashemu run --mount m -- head -c 1 /dev/mtd0
	expect_text err "power on"
}

test_misuse_is_summed_up_and_strict_fails_on_it() {
	local twice='dd if=a of=/dev/mtd0 bs=2048 seek=65; dd if=b of=/dev/mtd0 bs=2048 seek=65'
	random_bytes 2048 1 >a
	random_bytes 2048 2 >b
	expect_status 0 run -- sh -c "$twice"
	expect_text err "operation 2 by dd, nand0 block 1 page 1 (0x20800): "
	expect_status 1 run --strict -- sh -c "$twice"
	expect_status 9 run --strict -- sh -c "$twice; exit 9"
	expect_status 0 run --strict -- sh -c 'flash_erase -q /dev/mtd0 0 1; cat a >/dev/mtd0'
	expect_equal "$(cat err)" ""
}

test_a_rule_that_never_fired_is_reported() {
	expect_status 0 run --fault 'on=erase block=0 effect=drop' --fault 'on=erase nth=5 effect=fail' \
		-- flash_erase -q /dev/mtd0 0 2
	expect_equal "$(cat err)" \
		"flashemu: nand0: the rule 'on=erase nth=5 effect=fail' never fired; 2 operations matched"
}

test_the_trace_has_a_line_for_each_operation() {
	random_bytes 2048 >data
	run --trace trace --fault 'on=erase block=1 effect=fail' -- sh -c 'flash_erase -q /dev/mtd0 0 2
		cat data >/dev/mtd0; flashemu ctl flip block=0 page=0 count=2; head -c 2048 /dev/mtd0' >out
	jq -c '[.op, .kind, .address, .result, .flips, .rule]' trace | diff - <(
		cat <<-'EOF'
			[1,"erase",0,"ok",0,null]
			[2,"erase",131072,"failed",0,"on=erase block=1 effect=fail"]
			[3,"program",0,"ok",0,null]
			[4,"read",0,"ok",2,null]
		EOF
	)
	expect_equal "$(jq -s 'map(.time) | . == unique' trace)" true
}

test_a_trace_that_cannot_be_written_is_an_error() {
	expect_status 125 run --trace /dev/full -- head -c 1 /dev/mtd0
	expect_text err "the trace is incomplete"
	flashemu create "${NAND[@]}" --image a.img
	expect_status 125 run --image a.img --trace a.img -- true
	flashemu info --image a.img >out
}

test_a_run_inside_a_run_says_what_to_do() {
	expect_status 125 run -- flashemu run "${NAND[@]}" -- true
	expect_text err "inside another 'flashemu run'"
	nothing_is_left
}

test_the_trace_names_the_command_line_behind_each_program_and_erase() {
	local way
	random_bytes 2048 >page
	for way in '' --no-preload; do
		run $way --trace trace -- sh -c 'flash_erase -q /dev/mtd0 0 1; cat page >/dev/mtdblock0; flash_erase -q /dev/mtd0 0 1
			exec 3>/dev/mtd0; printf %2048s x >&3; exec env -u "$0" busybox cat page >&3' $'\377'
		expect_equal "$(jq -r 'select(.kind != "read") | .command[:19]' trace | uniq | paste -sd'|')" \
			'flash_erase -q /dev|cat page|flash_erase -q /dev|sh -c flash_erase -|busybox cat page'
	done
}

test_a_background_writer_is_waited_for() {
	random_bytes 2048 >page
	expect_status 0 run --image a.img -- sh -c '(sleep 0.8; cat page >/dev/mtd0) &'
	flashemu run --image a.img -- cmp -n 2048 page /dev/mtd0
}

test_strict_fails_on_a_rule_that_was_bound_to_fire_and_did_not() {
	expect_status 1 run --strict --fault 'on=erase block=2 effect=fail' -- flash_erase -q /dev/mtd0 0 1
	expect_text err "never fired"
	expect_status 0 run --strict --fault 'on=erase chance=1e-9 effect=fail' -- flash_erase -q /dev/mtd0 0 1
	expect_status 0 run --strict --fault 'on=erase effect=drop' -- flash_erase -q /dev/mtd0 0 1
}

test_the_trace_names_the_partition_and_the_ubi_volume() {
	random_bytes 4096 >kernel
	printf '[k]\nmode=ubi\nimage=kernel\nvol_id=3\nvol_name=kernel\n' >ubi.ini
	ubinize -o ubi.img -p 128KiB -m 2048 ubi.ini
	run --mtdparts '128k(boot),1m(system)' --trace trace -- \
		sh -c 'flash_erase -q /dev/mtd0 0 0; nandwrite -qk /dev/mtd1 ubi.img; flash_erase -q /dev/mtd1 262144 1'
	expect_equal "$(jq -r 'select(.kind != "read" and .block != 2) | [.partition, .content, .volume, .leb] | join(",")' trace | uniq | paste -sd'|')" \
		'boot,,,|system,EC header,,|system,VID header,,0|system,volume table,,0|system,EC header,,|system,VID header,kernel,0|system,data,kernel,0|system,block,kernel,0'
}

run_tests "$@"
