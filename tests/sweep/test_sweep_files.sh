#!/bin/bash
# Nothing but the flash carries over from one of a sweep's commands to another.
# shellcheck disable=SC2016 source=tests/harness.sh
. "$(dirname "$0")/../harness.sh"
need_programs flash_erase nandwrite nanddump perl busybox run-probe

CHIP=(--chip MX30LF1G18AC --bad-blocks none --mtdparts '128k,128k')
SETUP='nandwrite -q /dev/mtd0 v1'
SAFE='nandwrite -q /dev/mtd1 v2'
BRICK='flash_erase -q /dev/mtd0 0 0 && nandwrite -q /dev/mtd0 v2'
BOOTS='{ cmp -s -n 2048 v1 /dev/mtd0 || cmp -s -n 2048 v2 /dev/mtd0; }'

# sweep WORK CHECK [OPTION]...
sweep() {
	random_bytes 2048 1 >v1
	random_bytes 2048 2 >v2
	flashemu sweep "${CHIP[@]}" --setup "$SETUP" --work "$1" --check "$2" "${@:3}"
}

test_no_check_sees_the_file_of_another_wherever_it_is() {
	local file
	mkdir sub home
	touch old
	for file in new sub/new old "$PWD/home/new" "/dev/shm/${PWD##*/}"; do
		expect_status 1 sweep "$BRICK" "$BOOTS && cp v1 $file; test -s $file"
		[ ! -s "$file" ] || fail "the next sweep would find $file"
	done
	expect_status 1 sweep "$BRICK" "$BOOTS && echo ok >>log; test -s log"
	[ ! -e log ]
	expect_status 1 sweep "$BRICK" "echo >>log; $BOOTS || test \$(wc -l <log) -gt 1"
	[ ! -e log ]
	expect_status 1 sweep "$BRICK" "$BOOTS && touch sub/a.ok; ls sub | grep -q ok"
	expect_status 1 sweep "$BRICK" "$BOOTS && mkdir made; test -d made"
	expect_status 1 sweep "$BRICK" "$BOOTS && chmod +x old; test -x old"
	expect_status 1 sweep "$BRICK" "$BOOTS && rm old; test ! -e old"
	[[ -e old && ! -x old ]]
}

test_no_check_sees_a_file_of_the_work_and_all_see_the_setups() {
	expect_status 1 sweep "cp v2 rescue; $BRICK" "$BOOTS || cmp rescue v2"
	SETUP="$SETUP; cp v1 expected" expect_status 0 sweep "cmp expected v1 && echo x >expected; $SAFE" \
		'cmp -n 2048 expected /dev/mtd0'
}

test_temporary_files_logs_and_output_work_with_many_jobs() {
	echo first >log
	expect_status 0 sweep "$SAFE; echo done >work.out" 'echo "point $FLASHEMU_POINT" >>log
		echo $$ >mine; cp mine copy; mkdir -p kept; cp v2 "kept/$FLASHEMU_POINT"
		nanddump -q -l 2048 -f dump /dev/mtd0; sleep 0.02
		[ "$(cat copy)" = $$ ] || { echo mixed >>mixups; exit 1; }; cmp dump v1' -j 4
	[ ! -e mixups ]
	expect_equal "$(head -n 2 log)" $'first\npoint uncut'
	expect_text log 'point 1:late'
	cmp kept/1:late v2
	expect_equal "$(cat work.out)" "done"
}

test_the_commands_of_one_seed_share_the_scratch_folder_and_the_setups_files() {
	SETUP='echo $FLASHEMU_SEED >seed; echo setup >>log; nandwrite -q /dev/mtd0 v1' \
		expect_status 0 sweep 'touch $FLASHEMU_SCRATCH/work other; echo work >>log; sleep 0.02' \
		'echo check >>log; test -e $FLASHEMU_SCRATCH/work -a ! -e other &&
		[ "$(cat seed)" = $FLASHEMU_SEED ] && cmp -n 2048 v1 /dev/mtd0' --seeds 6 -j 3 --bad-blocks random:2
	expect_equal "$(grep -c setup log) $(grep -c work log)" "6 6"
}

# Prints a script of file operations that reports each one's success, and then the whole tree.
random_operations() {
	perl -e 'srand shift; my @names = qw(a b d e d/a d/b d/e e/a d/e/a l l/a n n/a n/n);
		my @forms = ("echo %1 >%1", "echo %2 >>%1", "rm %1", "rm -r %1", "mkdir %1", "rmdir %1",
			"mv -T %1 %2", "cp -T %1 %2", "ln -sT %1 %2", "chmod u+x %1", "cat %1", "ls %1",
			"(cd %1 && ls .. && echo x >../b)", "truncate -s 2 %1", "mkdir -p %1", "busybox cat %1",
			"sed -i s/a/A/ %1", "run-probe exchange %1 %2", "run-probe rename %1 %2");
		for (1 .. 120) {
			my ($form, @pick) = ($forms[rand @forms], map { $names[rand @names] } 1, 2);
			$form =~ s/%(\d)/$pick[$1 - 1]/g;
			print "{ $form; } 2>/dev/null && echo $_ yes || echo $_ no\n";
		}
		print "find . -mindepth 1 -printf \"%p %y %m %l\\n\" | sort; grep -r . . | sort\n"' "$1"
}

test_random_file_operations_act_as_on_the_host_and_leave_it_alone() {
	local seed tree
	for seed in ${SEEDS:-1 2 3 11 38 67}; do
		random_operations "$seed" >operations
		rm -rf tree plain before got
		for tree in tree plain before; do
			mkdir -p $tree/{d/e,e}
			echo a | tee $tree/{a,d/a,d/e/a} >/dev/null
			ln -s d $tree/l
		done
		(cd plain && sh ../operations) >want
		expect_status 3 sweep '(cd tree && sh ../operations) >got; exit 1' true
		diff -a want got
		# The work's output is delivered, but nothing is removed, and nothing that it has read is changed.
		diff -r --no-dereference before tree | grep -v '^Only in tree' && fail "seed $seed"
	done
	:
}

test_a_folder_that_existed_before_can_be_renamed_or_exchanged() {
	mkdir -p current/sub next
	echo old >current/sub/version
	echo new >next/version
	expect_status 0 sweep "$SAFE" 'set -e; run-probe exchange current next; run-probe rename next previous
		test "$(grep -r . current previous | xargs)" = "current/version:new previous/sub/version:old"
		test ! -e next; cmp -n 2048 v1 /dev/mtd0'
	expect_equal "$(grep -r . current next | xargs)" "current/sub/version:old next/version:new"
}

test_a_change_through_a_read_only_descriptor_stays_private() {
	mkdir -m 755 folder
	echo text >file
	chmod 644 file
	touch -d @5000 file
	expect_status 0 sweep "$SAFE" 'set -e; install -d -m 700 folder
		perl -e "open F, q(file); sysread F, \$_, 2; chmod 0600, *F and utime 7, 7, *F or die;
			sysread F, \$_, 2; exit(\$_ ne q(xt))"
		test "$(stat -c "%a %Y" file)" = "600 7"; cmp -n 2048 v1 /dev/mtd0'
	expect_equal "$(stat -c %a folder) $(stat -c '%a %Y' file)" "755 644 5000"
}

test_a_check_can_run_and_connect_to_what_it_has_made() {
	cat >talk.pl <<-'EOF'
		use IO::Socket::UNIX;
		my $server = IO::Socket::UNIX->new(Local => "$ARGV[0]/socket", Listen => 1) or die;
		IO::Socket::UNIX->new(Peer => "$ARGV[0]/socket") or die;
	EOF
	expect_status 0 sweep "$SAFE" 'set -e; d=$(mktemp -d); perl talk.pl $d; perl talk.pl .; cp /bin/cmp $d
		printf "#!/bin/sh\n\${0%%/*}/cmp \"\$@\"" >$d/script; chmod +x $d/script
		mkfifo $d/fifo; cat v1 >$d/fifo & $d/script -n 2048 $d/fifo /dev/mtd0; rm -r $d'
	[ ! -e socket ]
}

test_a_background_writer_is_part_of_the_work() {
	expect_status 1 sweep "$SAFE; (sleep 0.7; $BRICK) &" "$BOOTS"
}

test_a_service_that_never_ends_leaves_no_verdict_unless_it_is_stopped() {
	expect_status 3 sweep "sleep 999 & $SAFE" "$BOOTS"
	expect_text err "in the work: the command left 'sleep' running"
	expect_status 0 sweep "sleep 999 & trap \"kill \$!\" EXIT; $SAFE" "$BOOTS"
}

run_tests "$@"
