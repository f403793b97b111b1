#!/bin/bash
# What an updater does to its board must not reach the machine under `run`. A guest stands in for
# that machine, and a reboot that got through would end this suite.
# traits: in-guest
# shellcheck disable=SC2016 source=tests/harness.sh
. "$(dirname "$0")/../harness.sh"

[ -n "${FLASHEMU_VM:-}" ] || skip_suite "this reboots, so it needs scripts/vm"

# Under emulation each failed look-up in PATH costs much.
PATH=$(dirname "$(command -v flashemu)"):/usr/bin:/usr/sbin:/bin:/sbin

run() {
	flashemu run --chip MX29F040C -- "$@"
}

# expect_refused WHAT COMMAND...: each command is denied, and `run` names WHAT for the first.
# They share one `run`, which is slow to start in an emulated guest.
expect_refused() {
	expect_status 1 run bash -c 'for harm; do
		eval "$harm" >said 2>&1; [[ $(<said) =~ not\ permitted|[Pp]ermission\ denied ]] || { echo "$harm"; cat said; exit 2; }
	done; exit 1' bash "${@:2}"
	expect_text err "the command was refused $1"
}

# listen PATH: serves a socket for one client, and then makes the file `reached`.
listen() {
	mkdir -p "${1%/*}"
	rm -f "$1" ready
	mkfifo ready
	perl -e 'socket S, 1, 1, 0 and bind S, pack "S Z*", 1, shift and listen S, 5; open R, ">ready";
		while (accept C, S) { last if <C> } open D, ">reached"' "$1" &
	: <ready
}

SEND='socket S, 1, 1, 0 and connect S, pack "S Z*", 1, shift and syswrite S, "hello\n" or die'

test_a_reboot_by_any_road_ends_only_the_command() {
	local road
	mkdir -p /run/systemd/system
	# As the real ones do, these stand-ins first look for a loaded kernel or a running systemd.
	printf '#!/bin/bash\nexec -a "$1" test -e "${@:2}"' >pose
	chmod +x pose
	for road in './pose kexec /sys/kernel/kexec_loaded' 'echo _sub >/proc/sysrq-trigger' 'perl -e "syscall(234, 1, 1, 15)"' \
		'perl -e "syscall(424, syscall(434, 1, 0), 15, 0, 0)"' 'perl -e "syscall(424, 0, 15, 0, 0)" </proc/1' \
		'busybox reboot -nf' 'busybox poweroff -nf' 'busybox reboot -n' './pose systemctl /run/systemd/system/ -a reboot' \
		'./pose shutdown /run/systemd/system/' 'echo 1 >/proc/sys/kernel/sysrq; echo s >/proc/sysrq-trigger; echo b >/proc/sysrq-trigger' \
		'perl -e "syscall(246, 0, 0, 0, 0) or syscall(169, 0xfee1dead, 0x28121969, 0x45584543)"'; do
		expect_status 0 run busybox sh -ec "$road; touch went-on; exit 9"
		expect_text err "asked for a reboot"
		[ ! -e went-on ] || fail "$road"
	done
	expect_status 9 run sh -ec './pose systemctl /run/systemd/system/ -a status -a reboot.target
		echo sync >/proc/sysrq-trigger; exit 9'
}

test_a_work_may_reboot_and_a_check_may_not() {
	echo new >new
	expect_status 1 flashemu sweep --chip MX29F040C --work 'cat new >/dev/mtd0; busybox reboot -nf' \
		--check 'cmp -s -n 4 new /dev/mtd0 || busybox reboot -nf' --point 1:before
	expect_text out "the check rebooted"
}

test_the_watchdog_the_clock_and_the_settings_only_seem_to_change() {
	local before
	before=$(cat /proc/sys/vm/swappiness /proc/sys/kernel/hostname /proc/mounts)
	expect_status 0 run sh -ec 'echo 1 >/dev/watchdog; echo 7 >/proc/sys/vm/swappiness; hostname board
		date -s @1000; busybox mount -o remount,ro /run; busybox adjtimex -q -t 10100; busybox adjtimex'
	grep -q 'tick: *10000 ' out
	expect_equal "$(cat /proc/sys/vm/swappiness /proc/sys/kernel/hostname /proc/mounts)" "$before"
	[[ ! -f /dev/watchdog && $(date +%s) -gt 100000 ]]
}

test_the_machines_devices_modules_and_mounts_are_refused() {
	mknod /dev/mmcblk9 b 179 72
	expect_refused /dev/mmcblk9 'echo x >/dev/mmcblk9' 'busybox blockdev --setro /dev/mmcblk9' \
		'head -c1 /dev/mem' 'echo mem >/sys/power/state' 'modprobe nandsim' 'kill -HUP -1' \
		'busybox umount /dev/shm' 'busybox mount -o move /dev/shm /mnt' 'busybox pivot_root /dev /dev/shm'
	expect_status 0 run sh -ec 'mkdir own; busybox mount -t tmpfs none own; busybox mount -o remount,ro own
		! touch own/file; busybox umount own'
}

test_the_commands_mounts_end_with_it_and_change_none_of_the_machines() {
	local before
	mkdir kept view
	busybox mount -t tmpfs none kept
	busybox mount --make-shared kept
	trap 'busybox umount kept' EXIT
	mkdir kept/inner
	cp "$(command -v busybox)" kept
	before=$(</proc/self/mountinfo)
	expect_status 0 run sh -ec 'busybox mount -t tmpfs none kept/inner; touch kept/inner/file
		busybox mount --bind kept view; busybox mount -o remount,ro view
		unshare -m busybox mount -o remount,ro kept; mount -o remount,ro kept; mount --make-private kept
		perl -e "syscall(442, -1, 0, 0, 0, 0); exit(\$! != 38)" # ENOSYS, when libmount tries mount_setattr()
		if chroot view /busybox umount /; then exit 1; fi; busybox umount view
		busybox mount -t tmpfs none /usr/share; test -z "$(ls /usr/share)"'
	expect_equal "$(</proc/self/mountinfo)" "$before"
	[ ! -e kept/inner/file ]

	# The command's later mounts get the IDs of one that the machine has removed meanwhile.
	busybox mount -t tmpfs none kept/inner
	mkfifo started removed
	{ : <started && busybox umount kept/inner && : >removed; } &
	expect_status 0 run busybox sh -ec 'mount -t tmpfs none view; : >started; : <removed
		for n in 1 2 3; do mount -t tmpfs none view; done; for n in 1 2 3 4; do umount view; done'
}

test_the_machines_network_cannot_be_changed() {
	expect_status 0 run sh -ec 'busybox ip address add 192.0.2.1/24 dev lo || busybox ifconfig lo down ||
		busybox ip address show lo; unshare -rn busybox ifconfig lo up'
	expect_text err "Operation not permitted"
	expect_text out LOOPBACK,UP
	expect_no_text out 192.0.2.1
}

test_only_the_commands_own_processes_can_be_signalled() {
	setsid sleep 300 &
	echo $! >pid
	expect_refused "a signal to process $! (sleep)" "kill $!" "kill -- -$!" 'busybox killall sleep' 'pkill -x sleep' "/bin/kill -q 1 $!" \
		'start-stop-daemon --stop --pidfile $PWD/pid' "perl -e 'syscall(424, syscall(434, $!, 0), 9, 0, 0); die \$!'"
	kill $!
}

# A RAM disk stands in for the machine's disk.
test_the_command_may_map_its_own_files_and_not_change_the_machines_maps() {
	modprobe -a brd loop dm-mod ext4
	export DM_DISABLE_UDEV=1
	dmsetup create system --uuid 1234 --table '0 2048 linear /dev/ram0 0'
	printf '0 8 error\n8 8 linear 1:0 0\n' >table
	expect_refused 'to map 1:0' 'dmsetup create own table' "dmsetup create own --table '0 8 linear /dev/ram0 0'" \
		'dmsetup '{'remove system','suspend -u 1234','wipe_table system',remove_all} \
		"dmsetup remove -j $(dmsetup info -c --noheadings --separator ' -m ' -o major,minor system)"
	expect_equal "$(dmsetup info -c --noheadings -o name,attr,segments)" system:L--w:1
	dmsetup remove system
	truncate -s 1M /tmp/disk
	busybox mke2fs -F /tmp/disk
	expect_status 0 run sh -ec 'loop=$(losetup -f --show /tmp/disk); dmsetup create own --table "0 2048 linear $loop 0"
		mount -t ext4 /dev/mapper/own /mnt; fsfreeze -f /mnt; fsfreeze -u /mnt; echo text >/mnt/file
		umount /mnt; dmsetup remove own; losetup -d $loop'
	expect_equal "$(<err)" ''
	mount -t ext4 -o loop /tmp/disk /mnt
	run fsfreeze -f /mnt
	expect_failure fsfreeze -u /mnt
	expect_text /mnt/file text
	umount /mnt
}

test_the_machines_system_bus_is_refused_and_the_commands_own_is_not() {
	listen /run/dbus/system_bus_socket
	expect_failure run perl -e "$SEND" /run/dbus/system_bus_socket
	expect_text err "refused /run/dbus/system_bus_socket"
	# An i386 program has two calls for it.
	as -o connect.o <<-'EOF'
		.globl _start
		_start: mov $359, %eax; mov $1, %ebx; mov $1, %ecx; xor %edx, %edx; int $0x80; mov %eax, all
		mov $102, %eax; mov $3, %ebx; mov $all, %ecx; int $0x80; mov %eax, %edi
		mov $362, %eax; mov all, %ebx; mov $bus, %ecx; mov $30, %edx; int $0x80
		add %eax, %edi; neg %edi; mov $60, %eax; syscall
		.data
		all: .long 0, bus, 30
		bus: .short 1; .asciz "/run/dbus/system_bus_socket"
	EOF
	ld -o connect connect.o
	expect_status $((2 * 111)) run ./connect # ECONNREFUSED
	[ ! -e reached ]
	kill $!
	expect_status 0 run bash -ec "$(declare -f listen)"'
		listen $1; perl -e "$0" $1; wait' "$SEND" /run/dbus/system_bus_socket
	[ -e reached ]
}

test_a_process_that_cannot_be_read_does_not_reach_the_real_flash() {
	modprobe nandsim id_bytes=0x20,0x6b # 4 MiB, which is scanned quickly
	run busybox sh -ec 'chmod 666 /dev/mtd0; ! rm /dev/mtd0; touch a; mv a b; rm b'
	expect_equal "$(stat -c %a /dev/mtd0)" 600
	expect_status 125 setpriv --bounding-set -sys_ptrace flashemu run --chip MX29F040C -- \
		perl -e 'syscall(157, 4, 0); open my $flash, "+<", "/dev/mtd0" or die; syswrite $flash, "x" x 512'
	expect_text err "not dumpable"
	cmp -n 512 /dev/mtd0 <(erased_bytes 512)
	rmmod nandsim
}

run_tests "$@"
