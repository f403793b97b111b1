# shellcheck shell=bash
# What the shell suites share. A suite sources this, defines functions named test_*, and ends with
# `run_tests "$@"`. Each test runs under `set -e` in a new folder; names given as arguments select
# tests. The output is TAP. `flashemu` and the helper programs are found on PATH.

PATH=$PATH:/usr/sbin:/sbin
SOURCE_DIR=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
export SOURCE_DIR LC_ALL=C.UTF-8
unset FLASHEMU_MOUNT

fail() {
	echo "FAILED: $*" >&2
	exit 1
}

# Skips the whole suite, saying why. In CI that is a failure.
skip_suite() {
	if [ -n "${CI:-}" ]; then
		echo "Bail out! cannot run in CI: $*"
		exit 1
	fi
	echo "1..0 # SKIP $*"
	exit 0
}

need_programs() {
	local program
	for program; do
		command -v "$program" >/dev/null || skip_suite "$program is not installed"
	done
}

need_fuse() {
	[ -w /dev/fuse ] || skip_suite "/dev/fuse is missing or not writable"
}

# Builds U-Boot, unless the cache has it.
need_u_boot() {
	local said
	said=$(flashemu boot --chip W25Q80DV --default-env <(echo bootcmd=poweroff) 2>&1)
	[ $? = 1 ] || skip_suite "${said##*$'\n'}"
}

# expect_status N COMMAND...: leaves the command's output in the files `out` and `err`.
expect_status() {
	local want=$1 got=0
	shift
	"$@" >out 2>err || got=$?
	[ "$got" = "$want" ] || fail "status $got, not $want, from: $*"$'\n'"$(cat out err)"
}

# expect_failure COMMAND...: as expect_status, for any status but 0.
expect_failure() {
	if "$@" >out 2>err; then
		fail "no failure from: $*"$'\n'"$(cat out err)"
	fi
}

# expect_text FILE TEXT
expect_text() {
	grep -qF -- "$2" "$1" || fail "$1 lacks '$2':"$'\n'"$(cat "$1")"
}

expect_no_text() {
	! grep -qF -- "$2" "$1" || fail "$1 has '$2':"$'\n'"$(cat "$1")"
}

# expect_equal GOT WANT
expect_equal() {
	[ "$1" = "$2" ] || fail "got '$1', not '$2'"
}

# wait_until COMMAND...
wait_until() {
	local deadline=$((SECONDS + 300))
	until "$@"; do
		[ $SECONDS -lt $deadline ] || fail "never true: $*"
		sleep 0.1
	done
}

# models [WORD...]: the names of the models that `flashemu chips --list` finds.
# shellcheck disable=SC2120
models() {
	flashemu chips --list "$@" | awk '$2 == "nand" || $2 == "nor" { print $1 }'
}

# random_bytes COUNT [SEED]: the same bytes for the same seed, on standard output.
random_bytes() {
	perl -e 'my ($n, $seed) = @ARGV; srand $seed;
		for (; $n > 0; $n -= 4096) {
			print substr pack("L*", map { rand 2**32 } 1 .. 1024), 0, $n }' "$1" "${2:-1}"
}

# erased_bytes COUNT
erased_bytes() {
	head -c "$1" /dev/zero | tr '\0' '\377'
}

# Ends the daemons of the mounts that a test left under its folder.
clean_up_folder() {
	local mount
	awk -v dir="$1/" 'index($2, dir) == 1 { print $2 }' /proc/mounts | while read -r mount; do
		mount=$(printf '%b' "${mount//\\/\\0}")
		timeout 30 flashemu umount "$mount" 2>/dev/null || fusermount3 -uz "$mount"
	done
	rm -rf "$1"
}

run_tests() {
	local names=("$@") name folder status number=0 failed=0
	[ $# -gt 0 ] || mapfile -t names < <(compgen -A function test_)
	echo "1..${#names[@]}"
	set +e
	for name in "${names[@]}"; do
		folder=$(mktemp -d "${TMPDIR:-/tmp}/flashemu-test-XXXXXX")
		(
			set -eE -o pipefail
			trap 'echo "FAILED: line $LINENO: $BASH_COMMAND" >&2' ERR
			cd "$folder"
			"$name"
		) >"$folder.log" 2>&1 </dev/null
		status=$?
		clean_up_folder "$folder"
		number=$((number + 1))
		name=${name#test_}
		if [ $status = 0 ]; then
			echo "ok $number ${name//_/ }"
		else
			echo "not ok $number ${name//_/ }"
			tail -n 60 "$folder.log" | sed 's/^/# /'
			failed=1
		fi
		rm -f "$folder.log"
	done
	return $failed
}
