# shellcheck shell=bash
# Bash completion for gpufs, gpurun, gputop, gpubind and gpucheck.

# Offers the words that compgen gives for these arguments.
_gpufs_offer() {
	mapfile -t COMPREPLY < <(compgen "$@")
}

# The daemon's own help has its options. Bash cuts a word at "=", and not at ",".
_gpufs() {
	local before=${2%"${2##*,}"} option
	if [[ $3 == -o && $2 != = ]]; then
		_gpufs_offer -P "$before" -W "$(gpufs --help | sed -n 's/^  -o \([a-z_]*=\?\).*/\1/p')" \
			-- "${2##*,}"
		compopt -o nospace
	elif [[ ${COMP_WORDS[COMP_CWORD]} == = || $3 == = ]]; then
		option=$3
		[[ $option != = ]] || option=${COMP_WORDS[COMP_CWORD - 2]}
		_gpufs_offer -W "$(gpufs --help | sed -n "s/^  -o ${option##*,}=\([a-z|]*\).*/\1/p" |
			tr '|' ' ')" -- "${2#=}"
	elif [[ $2 == -* ]]; then
		_gpufs_offer -W '-f -o --help --version' -- "$2"
	fi
}

_gpurun() {
	local at=1
	while [[ ${COMP_WORDS[at]} == -[mt] ]]; do
		((at += 2))
	done
	if ((COMP_CWORD == at)) && [[ $2 == -* ]]; then
		_gpufs_offer -W '-m -t --help --version' -- "$2"
	elif ((COMP_CWORD >= at)) && declare -F _command_offset >/dev/null; then
		_command_offset "$at"
	elif ((COMP_CWORD == at)); then
		_gpufs_offer -c -- "$2"
	fi
}

# Users choose the names of contexts, and compgen -W would expand them.
_gputop() {
	local context mount
	if [[ $3 == -c ]]; then
		mount=${GPUFS:-$(findmnt -nfo TARGET -t fuse.gpufs)}
		for context in "$mount"/gpu*/ctx/"$2"*; do
			[[ ! -x $context ]] || COMPREPLY+=("$(printf %q "${context##*/}")")
		done
	elif [[ $2 == -* ]]; then
		_gpufs_offer -W '-b -c -d -n --help --version' -- "$2"
	fi
}

_gpubind() {
	if [[ $3 == -o || $3 == --owner ]]; then
		_gpufs_offer -u -- "$2"
	elif [[ $2 == -* ]]; then
		_gpufs_offer -W '--force --owner --unbind --help --version' -- "$2"
	else
		_gpufs_offer -W "$(gpubind 2>/dev/null | grep -o '^[0-9a-f]\{4\}:[^ ]*')" -- "$2"
	fi
}

_gpucheck() {
	_gpufs_offer -W '--help --version' -- "$2"
}

complete -o default -F _gpufs gpufs
complete -o default -F _gpurun gpurun
complete -o dirnames -F _gputop gputop
complete -F _gpubind gpubind
complete -F _gpucheck gpucheck
