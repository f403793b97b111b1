#!/bin/bash
# In a guest too, nothing but the flash carries over from one of a sweep's commands to another.
# shellcheck disable=SC2016 source=tests/support/guest.sh
. "$(dirname "$0")/../support/guest.sh"
need_guest

sweep() {
	random_bytes 2048 1 >v1
	random_bytes 2048 2 >v2
	flashemu sweep --guest --chip MX30LF1G18AC --mtdparts 128k,128k "$@"
}

test_a_check_sees_no_other_commands_files_and_its_log_is_kept() {
	mkdir sub
	echo first >log
	expect_status 1 sweep --bad-blocks none --setup 'nandwrite -q /dev/mtd0 v1; cp v1 old' \
		--work 'cp v2 rescue; echo work >>log; (sleep 1; flash_erase -q /dev/mtd0 0 0; nandwrite -q /dev/mtd0 v2) &' \
		--check 'echo $FLASHEMU_POINT >>log; cd sub; echo $FLASHEMU_POINT >>new.log
			for v in old v2; do cmp -s -n 2048 ../$v /dev/mtd0 && cp ../$v loaded; done
			test -s loaded || test -s ../rescue' --point 1:late
	expect_equal "$(head -n 3 log | xargs)" "first work uncut"
	expect_text sub/new.log 1:late
	[ ! -e sub/loaded ]
}

test_a_log_is_not_kept_if_a_command_that_never_ended_looked_for_it() {
	expect_status 1 sweep --bad-blocks none --setup 'nandwrite -q /dev/mtd0 v1' --timeout 60 \
		--work 'flash_erase -q /dev/mtd0 0 0; nandwrite -q /dev/mtd0 v1' --point 1:late \
		--check 'if cmp -s -n 2048 v1 /dev/mtd0; then echo ok >>booted; echo ok >>log
			else test -s booted || sh -c "echo c >/proc/sysrq-trigger"; fi'
	[[ -e log && ! -e booted ]]
}

# An x86-64 program can make i386's calls.
test_the_calls_of_an_i386_program_are_watched() {
	cc -static -nostdlib -o i386 -xassembler - <<-'EOF'
		.globl _start
		_start: mov $5, %eax; mov $log, %ebx; mov $02101, %ecx; mov $0666, %edx; int $0x80 # open
		mov $195, %eax; mov $sought, %ebx; xor %ecx, %ecx; int $0x80 # stat64
		mov $1, %eax; xor %ebx, %ebx; int $0x80
		log: .asciz "log"
		sought: .asciz "sought"
	EOF
	expect_status 0 sweep --bad-blocks none --setup 'nandwrite -q /dev/mtd0 v1' --work 'nandwrite -q /dev/mtd1 v2' \
		--check './i386; echo >>sought; cmp -n 2048 v1 /dev/mtd0' --point 1:late
	[[ -e log && ! -e sought ]]
}

test_a_seeds_setup_leaves_files_for_its_own_board() {
	expect_status 0 sweep --bad-blocks random:2 --seeds 2 \
		--setup 'mkdir made; echo $FLASHEMU_SEED >made/seed; echo setup >>log' \
		--work 'nandwrite -q /dev/mtd0 v1; touch other $FLASHEMU_SCRATCH/work; echo work >>log' \
		--check '[ "$(cat made/seed)" = $FLASHEMU_SEED -a ! -e other -a -e $FLASHEMU_SCRATCH/work ] &&
			cmp -n 2048 v1 /dev/mtd0'
	expect_equal "$(head -n 4 log | xargs)" "setup work setup work"
}

run_tests "$@"
