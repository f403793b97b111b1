# shellcheck shell=bash
# Bash completion for flashemu. Commands, options, verbs and models come from the program's own
# help and lists. These functions share the locals of _flashemu.

_flashemu_offer() {
	mapfile -t COMPREPLY < <(compgen -W "$*" -- "$word")
	[[ ${#COMPREPLY[@]} != 1 || ${COMPREPLY[0]} != *[=:] ]] || compopt -o nospace 2>/dev/null
}

# Takes compgen's -f, -d or -c.
_flashemu_offer_paths() {
	compopt -o filenames 2>/dev/null
	mapfile -t COMPREPLY < <(compgen "$1" -- "$word")
}

_flashemu_offer_models() {
	word=${word^^}
	_flashemu_offer "$("$program" chips 2>/dev/null |
		awk 'NR > 1 && $1 != "also" { print $1 } $1 == "also" { $1 = ""; print }')"
}

# Prints the entries under a title of the help.
_flashemu_entries() {
	sed -n "/^$1:\$/,/^\$/s/^  \([^ ]\)/\1/p" <<<"$help"
}

# Prints the name that the help gives an option's value; nothing if it takes none.
_flashemu_value_of() {
	awk -F '  +' -v option="$1" '$2 ~ /^-/ {
		count = split($2, words, /,? /)
		if (words[count] !~ /^-/ && (words[1] == option || words[count - 1] == option)) {
			print words[count]
			exit
		}
	}' <<<"$help"
}

_flashemu_offer_value() {
	case $1 in
	MODEL) _flashemu_offer_models ;;
	FILE) _flashemu_offer_paths -f ;;
	DIR) _flashemu_offer_paths -d ;;
	CMD) _flashemu_offer_paths -c ;;
	LAYOUT) _flashemu_offer data oob interleaved ;;
	LIST) _flashemu_offer none random: ;;
	[a-z]*\|*) _flashemu_offer "$(tr '|A-Z' ' ' <<<"$1")" ;;
	esac
}

# A verb, or what its usage shows: plain words right after it, and keys anywhere.
_flashemu_offer_verb() {
	local pattern='[a-z]+=?'
	if [ $# = 0 ]; then
		_flashemu_offer "$(_flashemu_entries Verbs | cut -d ' ' -f 1)"
		return
	fi
	[ $# = 1 ] || pattern='[a-z]+='
	_flashemu_offer "$(_flashemu_entries Verbs |
		awk -v verb="$1" '$1 == verb { $1 = ""; print }' | grep -oE "$pattern")"
}

# Takes the operands so far.
_flashemu_offer_operand() {
	case $command:$# in
	chips:0) _flashemu_offer_models ;;
	ctl:*) _flashemu_offer_verb "$@" ;;
	mount:0 | umount:0) _flashemu_offer_paths -d ;;
	run:0) _flashemu_offer_paths -c ;;
	run:* | import:0 | export:0 | clone:0) _flashemu_offer_paths -f ;;
	esac
}

_flashemu() {
	local program=${1/#\~\//$HOME/} command=${COMP_WORDS[1]} word=$2 help
	local operands=() value='' options_ended='' i

	COMPREPLY=()
	if [[ $COMP_CWORD = 1 || $command$COMP_CWORD = help2 ]]; then
		help=$("$program" --help 2>/dev/null)
		_flashemu_offer --help --version "$(_flashemu_entries Commands | cut -d ' ' -f 1)"
		return 0
	fi
	help=$("$program" help "$command" 2>/dev/null) || return 0

	# Bash makes words of = and :, which belong to the words around them.
	for ((i = 2; i < COMP_CWORD; i++)); do
		if [[ ${COMP_WORDS[i]} = [=:] ]]; then
			[[ $value ]] || ((++i < COMP_CWORD)) || return 0
		elif [[ $value ]]; then
			value=
		elif [[ $options_ended || ${COMP_WORDS[i]} != -?* ]]; then
			operands+=("${COMP_WORDS[i]}")
			[ "$command" != run ] || options_ended=yes
		elif [ "${COMP_WORDS[i]}" = -- ]; then
			options_ended=yes
		else
			value=$(_flashemu_value_of "${COMP_WORDS[i]}")
		fi
	done

	if [[ $value ]]; then
		_flashemu_offer_value "$value"
	elif [[ $word = -* && ! $options_ended ]]; then
		_flashemu_offer --help "$(sed -En 's/^  (-., )?(--[a-z-]+).*/\2/p' <<<"$help" | sort -u)"
	elif [[ ${COMP_WORDS[COMP_CWORD]} != [=:] ]]; then
		_flashemu_offer_operand "${operands[@]}"
	fi
	return 0
}

complete -F _flashemu flashemu
