#!/usr/bin/env bats
# A file is whole at the last close of its descriptor, whoever else has closed a copy before.
load helpers

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

setup() {
	enter_context
	words 1 2 3 >buffer/x
	DOUBLE=$TOP/tests/data/double.comp
	TRIPLE=$BATS_TEST_TMPDIR/triple
	sed 's/\*= 2/*= 3/' "$DOUBLE" >"$TRIPLE"
	cat >shader/set <<-EOF
		#version 450
		layout(binding = 0) buffer Data { uint word; };
		layout(push_constant) uniform Push { uint value; };
		void main() { word = word * 1000 + value; }
	EOF
}

teardown() {
	end_programs
	leave_context
}

# assert_multiplies SHADER FACTOR
assert_multiplies() {
	words 1 2 3 >buffer/x
	send ctl "run $1 x groups=3"
	assert_equal "$(numbers buffer/x)" "$2 $((2 * $2)) $((3 * $2))"
}

# assert_whole COMMAND...: it is given a file and two halves to write, for each kind of file.
assert_whole() {
	local text
	text=$(<"$DOUBLE")
	"$@" shader/s "${text:0:60}" "${text:60}"
	assert_equal "$(<shader/s)" "$text"
	"$@" ctl 'run set x groups=1 push=1' 0
	assert_equal "$(numbers buffer/x)" '1010 2 3'
	mkdir image/i
	send image/i/ctl 'size 2 1'
	"$@" image/i/data abcd efgh
	assert_equal "$(<image/i/data)" abcdefgh
	assert_equal "$(<error)" ''
	assert_multiplies s 2
}

# in_python SCRIPT FILE FIRST SECOND
in_python() {
	/usr/bin/python3 -c "
import os, resource, subprocess, sys, threading
path, first, second = map(os.fsencode, sys.argv[1:])
def create():
    global fd
    fd = os.open(path, os.O_WRONLY | os.O_CREAT)
$1" "${@:2}"
}

@test "a file is whole when the thread that opened it has ended, and a child has closed it" {
	assert_whole in_python "
thread = threading.Thread(target=create)
thread.start()
thread.join()
os.write(fd, first)
subprocess.run('true')
os.write(fd, second)
os.close(fd)"
}

@test "a file is whole when its writer has many others open" {
	assert_whole in_python "
others = [os.open('/dev/null', os.O_RDONLY) for _ in range(900)]
create()
os.write(fd, first)
subprocess.run('true')
os.write(fd, second)
os.close(fd)"
}

@test "a file is whole when a child finishes what its opener began" {
	# shellcheck disable=SC2016
	assert_whole bash -c 'mkfifo "$0"; exec 3>"$1"; printf %s "$2" >&3
		{ read -r <"$0"; printf %s "$3" >&3; } &
		exec 3>&-; echo >"$0"; wait; rm "$0"' "$BATS_TEST_TMPDIR/fifo"
}

@test "a file is whole when each half comes from a command of its own" {
	# shellcheck disable=SC2016
	assert_whole bash -ec '{ env printf %s "$2"; env printf %s "$3"; } >"$1"' -
}

@test "a file is whole, and cp fails for a bad one, if the daemon cannot see the writer" {
	((EUID == 0)) || skip 'only root can make a PID namespace for a mount'
	other=$BATS_TEST_TMPDIR/other
	mkdir "$other"
	start_program unshare --pid --fork --kill-child=TERM \
		gpufs -f -o "announce,icd=${TEST_DRIVER:-$LAVAPIPE},${TEST_OPTIONS-}" "$other"
	await_words "$other"
	mkdir "$other/gpu0/ctx/c"
	cp shader/set "$other/gpu0/ctx/c/shader"
	cp buffer/x "$other/gpu0/ctx/c/buffer"
	cd "$other/gpu0/ctx/c"
	# shellcheck disable=SC2016
	assert_whole bash -ec '{ env printf %s "$2"; env printf %s "$3"; } >"$1"' -
	run cp "$0" shader/bad
	assert_failure
	cd /
	fusermount3 -u "$other"
	wait "$PROGRAM"
}

@test "cp of a bad shader fails while it has the same file open in another way" {
	cp "$DOUBLE" shader/s
	echo nonsense >"$BATS_TEST_TMPDIR/bad"
	exec {fd}<shader/s
	run cp "$BATS_TEST_TMPDIR/bad" shader/s
	exec {fd}<&-
	assert_failure
	assert_error 'shader/s: line 1'
	assert_multiplies s 2
}

@test "a shader is ready when its opener has closed it, though a child has a copy" {
	cp "$DOUBLE" shader/s
	exec {fd}>shader/s
	start_program sleep infinity
	cat "$TRIPLE" >&"$fd"
	exec {fd}>&-
	assert_multiplies s 3
}

@test "a rewrite that compiled half way, and fails in the end, keeps the old shader" {
	cp "$DOUBLE" shader/s
	exec {fd}>shader/s
	echo "$(<"$TRIPLE")" >&"$fd"
	echo nonsense >&"$fd"
	exec {fd}>&-
	assert_error 'shader/s: line'
	cmp shader/s "$DOUBLE"
	assert_multiplies s 2
}

@test "a shader that two have open is whole when both have closed it" {
	exec {fd}>>shader/s
	head -3 "$DOUBLE" >&"$fd"
	bash -c 'echo "// between" >>shader/s'
	tail -n +4 "$DOUBLE" >&"$fd"
	exec {fd}>&-
	assert_multiplies s 2
}

@test "a shader that is cut short is checked, with or without a descriptor" {
	cp "$DOUBLE" shader/s
	run truncate -s 60 shader/s
	assert_failure
	cmp shader/s "$DOUBLE"
	run perl -e 'truncate "shader/s", 60 or die $!'
	assert_output --partial 'Invalid argument'
	cmp shader/s "$DOUBLE"
}

@test "a run with no newline is done before the next command looks" {
	shader count
	words 0 0 0 >buffer/gate
	sed 's/while.*/for (int i = 0; i < 2000; i++) atomicAdd(open, 0)/' shader/count >shader/slow
	for round in 1 2 3; do
		printf 'run slow gate groups=500' >ctl
		assert_equal "$(numbers buffer/gate)" "0 $round $((500 * round))"
	done
}

@test "status and kill get past a run with no newline" {
	prepare_hold
	start_program bash -c "printf 'run hold gate groups=$HOLD_GROUPS,65535' >ctl"
	eventually has_value status submits 1
	start_program cat buffer/x
	eventually is_in_call "$PROGRAM"
	printf kill >ctl
	assert_value status state lost
	eventually is_gone "$PROGRAM"
}

@test "a last line that is refused is in error when the next command starts" {
	printf 'run nothing x groups=1' >ctl
	assert_error 'there is no shader/nothing'
}
