#!/usr/bin/env bats
# The manuals are clean, whole and true, and each command has help and completion.
load helpers
load text/helpers
load manual

MAN=$BUILD/root/share/man
COMMANDS=(gpufs gpurun gputop gpubind gpucheck)

# as_text PAGE
as_text() {
	mandoc -T ascii -O width=999 "$MAN/man${1##*.}/$1" | sed 's/.\x08//g'
}

# complete_line WORD...: what bash would offer for the last word.
complete_line() {
	bash -c 'source /usr/share/bash-completion/bash_completion
		source "$BUILD/root/share/bash-completion/completions/$1"
		COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE=$* COMP_POINT=${#COMP_LINE}
		$(complete -p "$1" | grep -o "_gpu[a-z]*") "$1" "${@: -1}" "${@: -2:1}" 2>/dev/null
		echo "${COMPREPLY[*]}"' - "$@"
}

@test "each page is clean under mandoc, and has examples, diagnostics and bugs" {
	pages=("$TOP"/man/*.scd)
	for page in "${pages[@]##*/}"; do
		page=${page%.scd}
		run mandoc -T lint -W warning "$MAN/man${page##*.}/$page"
		assert_success
		assert_output ''
		run as_text "$page"
		for section in NAME SYNOPSIS EXAMPLES DIAGNOSTICS BUGS 'SEE ALSO'; do
			assert_line "$section"
		done
	done
}

@test "each verb of each ctl file is in its section of gpufs(4)" {
	mkdir cmdpool/p cmdpool/p/a descpool/d image/i
	shader double
	send descpool/d/ctl 'size sets=1 storage_buffer=1' 'alloc s shader=double'
	while read -r file section; do
		mapfile -t verbs < <(grep -o '^[a-z][a-z-]*' "$file")
		assert [ "${#verbs[@]}" -gt 0 ]
		for verb in "${verbs[@]}"; do
			sed -n "/^# $section/,/^# /p" "$TOP/man/gpufs.4.scd" | grep -B 1 $'^\t' |
				grep -qE "^(\*.*, )?\*${verb}[* ]" || fail "$verb of $file is not under $section"
		done
	done <<-EOF
		$GPUFS/ctl THE ROOT
		ctl A CONTEXT
		image/i/ctl IMAGES
		cmdpool/p/ctl COMMAND POOLS
		cmdpool/p/a/ctl COMMAND POOLS
		descpool/d/ctl DESCRIPTOR POOLS
		descpool/d/s/ctl DESCRIPTOR POOLS
		queue/0/ctl QUEUES
	EOF
}

@test "each file of the root, a GPU and a context is in the synopsis of gpufs(4)" {
	synopsis=$(sed -n '/^# SYNOPSIS/,/^# /p' "$TOP/man/gpufs.4.scd")
	for file in "$GPUFS"/* "$GPUFS"/gpu0/* *; do
		grep -qwF "$(basename "${file/%gpu0/gpuN}")" <<<"$synopsis" || fail "$file is not there"
	done
}

@test "the examples of gpufs(4) double the words, and again" {
	words $(seq 1024) >"$T/in.bin"
	HOME=$T bash -ec "$(examples_of gpufs.4)"
	words $(seq 2 2 2048) | cmp - "$T/out.bin"
	words $(seq 4 4 4096) | cmp - ../job/buffer/x
	assert_value ../job/cmdpool/p/status resets 1
	rmdir ../job
}

@test "the example of gpufs-limits(5) is taken" {
	examples_of gpufs-limits.5 >"$T/limits"
	start_daemon "$T/gpu" -o "limits=$T/limits"
	run cat "$T/gpu/limits"
	stop_daemon "$T/gpu"
	assert_line --regexp '^limit user=1001 memory=12884901888 '
}

@test "the README's transcript draws the README's picture" {
	cd "$T"
	ln -s "$TOP/examples" .
	bash -ec "$(readme_job)" 3>&-
	assert_pixel triangle.png 0 0 '51 51 51 255'
	# Drivers may round a colour differently.
	difference=$(pamarith -difference <(pngtopam triangle.png) <(pngtopam "$TOP/docs/triangle.png") |
		pamsumm -max -brief)
	assert [ "$difference" -le 1 ]
}

@test "each command has --version, and --help with the options of its page" {
	for command in "${COMMANDS[@]}" "$BUILD/root/sbin/mount.gpufs"; do
		run -0 "$command" --version
		assert_output "${command##*/} $(value "$GPUFS/status" version)"
		run -0 "$command" --help
		assert_line -n 0 --regexp '^usage: .*gpu'
	done
	options() {
		grep -oE -e '(^| )(-o [a-z_]{4,}|--?[a-z]+)' | sed 's/^ //' | grep -vx -e -h | sort -u
	}
	for command in "${COMMANDS[@]}"; do
		assert_equal "$("$command" --help | grep '^  -' | options)" \
			"$(sed -n '/^# OPTIONS/,/^# /s/\*//gp' "$TOP/man/$command.1.scd" | grep ^- | options)"
	done
}

@test "bash completes options, their values, and gpurun's command" {
	for command in "${COMMANDS[@]}"; do
		assert_equal "$(complete_line "$command" --ver)" --version
	done
	assert_equal "$(complete_line gpufs -o verbose,al)" verbose,allow_other
	assert_equal "$(complete_line gpufs -o sh)" sharing=
	assert_equal "$(complete_line gpufs -o sharing = c)" copy
	assert_equal "$(complete_line gpufs -o verbose,engine =)" 'host vfio'
	assert_equal "$(complete_line gpubind --owner roo)" root
	assert_equal "$(complete_line gputop -c "${CONTEXT##*/}")" "${CONTEXT##*/}"
	assert_regex "$(complete_line gpurun -m 1G vulkaninf)" '^vulkaninfo( |$)'
}
