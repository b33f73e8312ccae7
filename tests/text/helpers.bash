# shellcheck shell=bash
# For the tests of the text form, the feeds, pictures and replay.
SUBJECT=$BUILD/tests/text/subject
export SUBJECT
STARTED=()

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

setup() {
	export T=$BATS_TEST_TMPDIR
	enter_context
}

teardown() {
	stop_started
	leave_context
}

# started PID: it is killed when the test ends.
started() {
	STARTED+=("$1")
}

stop_started() {
	for pid in "${STARTED[@]}"; do
		kill -KILL "$pid" 2>/dev/null || true
		wait "$pid" 2>/dev/null || true
	done
}

# start_program COMMAND...: waits until it says "paused". Sets PROGRAM, and ITS to its context.
start_program() {
	local in=$BATS_TEST_TMPDIR/program.in
	OUTPUT=$BATS_TEST_TMPDIR/program.out
	mkfifo "$in"
	exec {KEYS}<>"$in"
	(cd / && exec gpurun "$@") <"$in" >"$OUTPUT" 3>&- &
	PROGRAM=$!
	started "$PROGRAM"
	has_paused 1 || eventually has_paused 1
	ITS=$(context_of "$PROGRAM")
	export ITS
}

has_paused() {
	(($(grep -sc '^paused' "$OUTPUT") >= $1))
}

context_of() {
	local status
	status=$(grep -lx "pid $1" "$GPUFS"/gpu0/ctx/*/status) && echo "${status%/status}"
}

go_on() {
	echo >&"$KEYS"
}

# pixel PNG X Y: its channels, with alpha last.
pixel() {
	pngtopam -alphapam <"$1" | pamcut -left "$2" -top "$3" -width 1 -height 1 | pamtable | xargs
}

# assert_pixel PNG X Y CHANNELS
assert_pixel() {
	assert_equal "$(pixel "$1" "$2" "$3")" "$4"
}

same_picture() {
	cmp <(pngtopam -alphapam <"$1") <(pngtopam -alphapam <"$2")
}

floats() {
	python3 -c 'import array, sys; array.array("f", map(float, sys.argv[1:])).tofile(sys.stdout.buffer)' "$@"
}
