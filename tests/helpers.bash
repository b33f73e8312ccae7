# shellcheck shell=bash
# What the Bats files share. ./dev test sets these for each of its passes:
#   BUILD           the build folder under test
#   TEST_OPTIONS    more options for the daemon, such as sharing=copy
#   TEST_LAYER      a Vulkan layer to put under the workers
#   TEST_MOUNT      a mount to use instead of making one
bats_require_minimum_version 1.5.0
bats_load_library bats-support
bats_load_library bats-assert

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
BUILD=${BUILD:-$TOP/build/release}
PATH=$BUILD/root/bin:$PATH
LAVAPIPE=$(echo /usr/share/vulkan/icd.d/lvp_icd*.json)
export TOP BUILD PATH LAVAPIPE LC_ALL=C.UTF-8

# direct COMMAND...: runs it on the driver alone.
direct() {
	VK_DRIVER_FILES=${TEST_DRIVER:-$LAVAPIPE} "$@"
}

# eventually COMMAND...: the limit only turns a hang into a failure.
eventually() {
	local deadline=$((SECONDS + 60))
	until "$@"; do
		((SECONDS < deadline)) || fail "never came true: $*" || return
		sleep 0.02
	done
}

# start_daemon DIR [OPTION...]: leaves its pid in DAEMON, and all that it prints in DIR.log.
start_daemon() {
	local folder=$1
	mkdir -p "$folder"
	rm -f "$folder.ready" "$folder.log"
	VK_INSTANCE_LAYERS=${TEST_LAYER-} gpufs -f -o "announce,icd=${TEST_DRIVER:-$LAVAPIPE}" \
		-o "${TEST_OPTIONS-}" "${@:2}" "$folder" >"$folder.ready" 2>>"$folder.log" 3>&- &
	export DAEMON=$!
	eventually daemon_has_spoken "$folder"
	[[ -s $folder.ready ]] || fail "gpufs did not start: $(<"$folder.log")"
}

daemon_has_spoken() {
	[[ -s $1.ready ]] || is_gone "$DAEMON"
}

is_gone() {
	[[ ! -e /proc/$1 || $(ps -o stat= -p "$1") == Z* ]]
}

# stop_daemon DIR: a sanitizer or a layer that had anything to say fails the test here.
stop_daemon() {
	cd / || return
	fusermount3 -u "$1" || {
		kill "$DAEMON"
		fail "$1 was still in use"
		return
	}
	eventually is_gone "$DAEMON"
	[[ ! -s $1.log ]] || fail "gpufs printed: $(head -c 6000 "$1.log")"
}

# For setup_file and teardown_file.
mount_gpufs() {
	export GPUFS=${TEST_MOUNT:-$BATS_FILE_TMPDIR/gpu}
	[[ ${TEST_MOUNT-} ]] || start_daemon "$GPUFS" "$@"
}

unmount_gpufs() {
	[[ ${TEST_MOUNT-} ]] || stop_daemon "$GPUFS"
}

# For setup and teardown: a new context, as the working directory.
enter_context() {
	CONTEXT=$GPUFS/gpu0/ctx/test$BATS_TEST_NUMBER
	mkdir "$CONTEXT" && cd "$CONTEXT" || return
}

leave_context() {
	cd / || return
	[[ ! -d $CONTEXT ]] || rmdir "$CONTEXT"
}

# value FILE KEY: the rest of that line of a status file.
value() {
	sed -n "s/^$2 //p" "$1"
}

# assert_value FILE KEY VALUE
assert_value() {
	assert_equal "$2 $(value "$1" "$2")" "$2 $3"
}

# send FILE MESSAGE...
send() {
	printf '%s\n' "${@:2}" >"$1"
}

# refused FILE MESSAGE STRERROR TEXT: the write fails so, and `error` is one line with TEXT in it.
refused() {
	run send "$1" "$2"
	assert_failure
	assert_output --partial "$3"
	assert_error "$4"
}

assert_error() {
	run cat "${ERROR_FILE:-$CONTEXT/error}"
	assert_output --partial "$1"
	refute_output --partial $'\n'
}

# words N...: those numbers as 32-bit words. numbers FILE: the reverse, on one line.
words() {
	perl -e 'print pack "L*", @ARGV' -- "$@"
}

numbers() {
	od -An -v -tu4 "$1" | xargs
}

# shader NAME...: copies these from tests/data into the context.
shader() {
	for name; do
		cp "$TOP/tests/data/$name.comp" "shader/$name"
	done
}

# prepare_hold: what `hold` and `run hold gate groups=$HOLD_GROUPS` need.
HOLD_GROUPS=65535
prepare_hold() {
	shader hold
	words 0 >buffer/gate
	mkdir descpool/hold
	send descpool/hold/ctl 'size sets=1 storage_buffer=1' 'alloc s shader=hold'
	send descpool/hold/s/ctl 'write 0 gate'
}

# hold POOL/BUF [MESSAGE...]: submits a recording that stays pending until let_go.
hold() {
	[[ -e shader/hold ]] || prepare_hold
	send "cmdpool/$1/ctl" begin "${@:2}" 'pipeline hold' 'bind hold/s' \
		"dispatch $HOLD_GROUPS" end
	send queue/0/ctl "submit $1"
}

let_go() {
	words 1 | dd of=buffer/gate conv=notrunc status=none
}

# has_value FILE KEY VALUE
has_value() {
	[[ $(value "$1" "$2") == "$3" ]]
}

# is_in_call PID: whether it waits for the daemon's answer.
is_in_call() {
	[[ $(<"/proc/$1/wchan") == request_wait_answer ]]
}

# suite NAME [PATTERN]: runs a cmocka suite, named from tests/vulkan, through libvkfs.
suite() {
	run gpurun "$BUILD/tests/vulkan/$1" "${@:2}"
	assert_success
	assert_line --regexp '^\[  PASSED  \] [1-9][0-9]* test'
	refute_output --partial SKIPPED
}

# start_program COMMAND...: its pid is in PROGRAM, and its output in the file $SAID. Its input
# stays open until end_programs.
start_program() {
	SAID=$(mktemp -p "$BATS_TEST_TMPDIR")
	[[ ${PROGRAMS_INPUT-} ]] || {
		mkfifo "$BATS_TEST_TMPDIR/input"
		exec {PROGRAMS_INPUT}<>"$BATS_TEST_TMPDIR/input"
	}
	"$@" <"$BATS_TEST_TMPDIR/input" >"$SAID" 2>&1 3>&- {PROGRAMS_INPUT}<&- &
	PROGRAM=$!
	PROGRAMS+=("$PROGRAM")
}

# await_words TEXT: until the last program that was started has said it.
await_words() {
	eventually grep -q "$1" "$SAID" || fail "it said: $(<"$SAID")"
}

end_programs() {
	for pid in "${PROGRAMS[@]}"; do
		kill -KILL "$pid" 2>/dev/null || true
		wait "$pid" 2>/dev/null || true
	done
	PROGRAMS=()
}

# context_of PID: the directory of that program's context.
context_of() {
	dirname "$(grep -lx "pid $1" "$GPUFS"/gpu0/ctx/*/status)"
}
