#!/usr/bin/env bats
# Under a low resource limit on the daemon, the one request fails and names the limit.
# shellcheck disable=SC2153 # The helpers set CONTEXTS.
load helpers
load users

setup_file() {
	prepare_users
}

teardown_file() {
	forget_users
}

teardown() {
	end_programs
	cd /
	if [[ ${DAEMON-} ]] && ! is_gone "$DAEMON"; then
		kill "$DAEMON"
		eventually is_gone "$DAEMON"
	fi
}

# start_under LIMIT [OPTION...]: a private mount, with a limit as prlimit(1) takes it.
start_under() {
	local limit=$1
	# shellcheck disable=SC2317
	gpufs() {
		exec prlimit "$limit" gpufs "$@"
	}
	start_daemon "$GPUFS" "${@:2}"
	unset -f gpufs
}

# set_limit LIMIT: of the running daemon, and of the spare worker that the next context gets.
set_limit() {
	local pid
	eventually has_only_spare
	for pid in "$DAEMON" $(pgrep -P "$DAEMON"); do
		prlimit -p "$pid" "$1"
	done
}

has_only_spare() {
	[[ $(ps -o comm= --ppid "$DAEMON") == gpufs-spare ]]
}

assert_program_works() {
	run gpurun tenant work 3
	assert_success
	assert_line right
}

@test "ulimit -f below a context's needs fails mkdir, and the daemon stays" {
	start_under --fsize=1048576:unlimited
	run mkdir "$CONTEXTS/a"
	assert_output --partial 'File too large'
	ERROR_FILE=$GPUFS/error assert_error "the daemon's ulimit -f is 1024 KiB"
	run gpurun tenant work 1
	assert_line --regexp "^libvkfs: a limit is reached: .*the daemon's ulimit -f is 1024 KiB$"
	set_limit --fsize=unlimited
	job_as 0 a
	stop_daemon "$GPUFS"
}

@test "ulimit -f refuses a large allocation, and the device goes on" {
	for sharing in import copy; do
		start_under --fsize=$((100 << 20)) -o "sharing=$sharing"
		run gpurun tenant large 256
		assert_success
		assert_line --regexp "^libvkfs: a limit is reached: .* 268435456 bytes .*ulimit -f is 102400 KiB$"
		assert_line refused
		assert_line right
		run gpurun tenant large 64
		assert_line granted
		stop_daemon "$GPUFS"
	done
}

@test "ulimit -n does not bound the number of mapped allocations" {
	for sharing in import copy; do
		start_under --nofile=64 -o "sharing=$sharing"
		run gpurun tenant many 200
		assert_success
		assert_output $'working\nright'
		stop_daemon "$GPUFS"
	done
}

@test "ulimit -n refuses one context too many, and the others go on" {
	start_under --nofile=32
	job_as 0 first
	for ((count = 0; count < 32; count++)); do
		mkdir "$CONTEXTS/$count" 2>"$BATS_TEST_TMPDIR/said" || break
	done
	grep -q 'Too many open files' "$BATS_TEST_TMPDIR/said"
	ERROR_FILE=$GPUFS/error assert_error "the daemon's ulimit -n is 32"
	send "$CONTEXTS/first/ctl" 'run double x groups=3'
	assert_equal "$(numbers "$CONTEXTS/first/buffer/x")" '4 8 12'
	rmdir "$CONTEXTS"/[0-9]*
	assert_program_works
	stop_daemon "$GPUFS"
}

# What a driver maps depends on the number of cores, so the limit is set from what it has now.
# bats test_tags=unsanitized
@test "ulimit -v refuses a large buffer, and the context goes on" {
	start_daemon "$GPUFS"
	job_as 0 a
	CONTEXT=$CONTEXTS/a
	worker=$(value "$CONTEXT/status" worker)
	kib=$(($(awk '/^VmSize/ { print $2 }' "/proc/$worker/status") + (256 << 10)))
	prlimit -p "$worker" --as=$((kib << 10))
	run truncate -s 1G "$CONTEXT/buffer/large"
	assert_output --partial 'Cannot allocate memory'
	assert_error "the daemon's ulimit -v"
	send "$CONTEXT/ctl" 'run double x groups=3'
	assert_equal "$(numbers "$CONTEXT/buffer/x")" '4 8 12'
	stop_daemon "$GPUFS"
}

# bats test_tags=unsanitized
@test "a driver that does not fit under ulimit -v is skipped, with the limit named" {
	mkdir -p "$GPUFS"
	run prlimit --as=$((100 << 20)) gpufs -o "icd=$LAVAPIPE" "$GPUFS"
	assert_failure 1
	assert_output --partial "the daemon's ulimit -v is 102400 KiB"
}

# bats test_tags=unsanitized
@test "a driver that aborts under ulimit -v loses its context, with the limit named" {
	start_under --as=$((1 << 40))
	job_as 0 a
	kill -ABRT "$(value "$CONTEXTS/a/status" worker)"
	eventually has_value "$CONTEXTS/a/status" state lost
	assert_value "$CONTEXTS/a/status" reason \
		"the worker died of SIGABRT; the daemon's ulimit -v is $((1 << 30)) KiB"
	assert_program_works
}

# The kernel counts all of a user's threads, so this user is nobody else's.
@test "at each ulimit -u a program works or is told of the limit, and no worker dies" {
	uid=$((100000000 + $$))
	LP_NUM_THREADS=2 share -o verbose
	for ((most = 1; most < 64; most++)); do
		set_limit "--nproc=$most:"
		run as "$uid" gpurun tenant work 3
		((status)) || break
		assert_line --regexp "^libvkfs: a limit is reached: .*cannot start a thread.*ulimit -u is $most$"
		refute_output --partial 'device lost'
	done
	assert_line right
	((most > 1))
	refute grep lost "$GPUFS.log"
}

@test "at each ulimit -u a run works or its error names the limit" {
	uid=$((100000000 + $$))
	CONTEXT=$CONTEXTS/a
	LP_NUM_THREADS=2 share
	for ((most = 1; most < 64; most++)); do
		set_limit "--nproc=$most:"
		as "$uid" mkdir "$CONTEXT"
		words 1 2 3 >"$CONTEXT/buffer/x" && cp "$OPEN/data/double.comp" "$CONTEXT/shader" &&
			send "$CONTEXT/ctl" 'run double.comp x groups=3' && break
		assert_error "the daemon's ulimit -u is $most"
		assert_value "$CONTEXT/status" state ok
		rmdir "$CONTEXT"
	done
	assert_equal "$(numbers "$CONTEXT/buffer/x")" '2 4 6'
	((most > 1))
}
