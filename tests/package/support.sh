# shellcheck shell=bash
# What the suites for packaging share.
# shellcheck source=tests/harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../harness.sh"

# public_functions INCLUDE_FOLDER: sorted.
public_functions() {
	cat "$1"/flashemu/*.h |
		perl -0ne 'print "$1\n" while /^FLASHEMU_API [^(;]*\b(flashemu_\w+)\(/mg' | sort
}

# man_example PAGE: the text of its example.
man_example() {
	sed '1,/^\.EX/d; /^\.EE/,$d; s/\\-/-/g; s/\\e/\\/g' "$1"
}

# help_entries TITLE [COMMAND]: the lines under a title of the help.
help_entries() {
	flashemu "${@:2}" --help | sed -n "/^$1:\$/,/^\$/s/^  \([^ ]\)/\1/p"
}

command_names() {
	help_entries Commands | cut -d ' ' -f 1
}

# expect_same GOT WANT: two lists with the same lines in any order, and not empty.
expect_same() {
	[ -n "$2" ] || fail "nothing to compare with"
	diff <(sort -u <<<"$1") <(sort -u <<<"$2") || fail "'<' is surplus, and '>' is missing"
}
