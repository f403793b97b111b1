# shellcheck shell=bash
# shellcheck disable=SC2016 # the quoted text is shell for later, or Markdown
# Reads a page of the manual into a list of steps. docs/contributing.md describes the blocks.
#
# Step N starts at line step_line[N], and is of the kind step_kind[N]:
#   command  run step_text[N] in the shell
#   file     save step_text[N] as step_name[N]
#   patch    check that step_text[N] applies to the source
# The page says that it prints step_output[N], from line step_output_line[N] on.

# add_step KIND LINE TEXT [NAME]
add_step() {
	step_kind+=("$1") step_line+=("$2") step_text+=("$3") step_name+=("${4:-}")
	step_output+=('') step_output_line+=(0)
}

# A command goes on after a backslash, and while a quote, a loop or a here-document is open.
is_whole_command() {
	[[ $1 != *\\ ]] && [ -z "$(bash -n <<<"$1" 2>&1)" ]
}

# read_console FIRST_LINE LINES...
read_console() {
	local number=$1 line open=''
	shift
	[[ ${1:-} == '$ '* ]] || fail "line $number: a console block starts with '\$ '"
	for line; do
		if [ -n "$open" ]; then
			step_text[-1]+=$'\n'$line
		elif [[ $line == '$ '* ]]; then
			add_step command "$number" "${line#\$ }"
			open=1
		else
			step_output[-1]+=$line$'\n'
		fi
		number=$((number + 1))
		if [ -n "$open" ] && is_whole_command "${step_text[-1]}"; then
			step_output_line[-1]=$number open=''
		fi
	done
	[ -z "$open" ] || fail "line ${step_line[-1]}: the command does not end"
}

# read_block INFO FIRST_LINE LINES...: INFO is what follows the opening fence.
read_block() {
	local info=$1 text
	shift
	printf -v text '%s\n' "${@:2}"
	case $info in
	*' file='*) add_step file "$1" "$text" "${info##* file=}" ;;
	console | 'console root') read_console "$@" ;;
	diff) add_step patch "$1" "$text" ;;
	'c declaration') ;;
	console* | c | 'c '*) fail "line $1: unknown kind of block '$info'" ;;
	esac
}

# read_page FILE
read_page() {
	local line number=0 first='' info indent lines
	step_kind=() step_line=() step_text=() step_name=() step_output=() step_output_line=()
	while IFS= read -r line; do
		number=$((number + 1))
		if [ -z "$first" ]; then
			[[ $line =~ ^(\ *)\`\`\`(.*)$ ]] || continue
			indent=${BASH_REMATCH[1]} info=${BASH_REMATCH[2]} first=$((number + 1)) lines=()
		elif [ "$line" = "$indent\`\`\`" ]; then
			read_block "$info" "$first" "${lines[@]}"
			first=''
		else
			lines+=("${line#"$indent"}")
		fi
	done <"$1"
	[ -z "$first" ] || fail "line $first: the block does not end"
}

# A page starts a guest if one of its commands asks for one.
starts_a_guest() {
	sed -n '/^ *```console/,/^ *```$/p' "$1" | sed -e ':a; /\\$/ { N; s/\\\n//; ba }' |
		grep -E '^ *\$ .*(--guest|--rootfs|flashemu guest|scripts/vm)' >/dev/null
}

needs_root() {
	grep -qx '```console root' "$1"
}
