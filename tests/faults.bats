#!/usr/bin/env bats
# A worker, a program or the daemon fails, and only what must is affected.
load helpers

setup() {
	export GPUFS=$BATS_TEST_TMPDIR/gpu
	start_daemon "$GPUFS"
	enter_context
	shader double
	words 1 2 3 >buffer/x
	TENANT=$BUILD/tests/vulkan/tenant
}

teardown() {
	end_programs
	cd /
	if is_gone "$DAEMON"; then
		fusermount3 -uzq "$GPUFS" || true
	else
		eventually has_only_own_context
		stop_daemon "$GPUFS"
	fi
}

# A killed program's worker has the ring open until it has heard.
has_only_own_context() {
	(($(pgrep -cxP "$DAEMON" gpufs-worker) <= 1))
}

assert_bystander_works() {
	send "$CONTEXT/ctl" 'run double x groups=3'
	assert_equal "$(numbers "$CONTEXT/buffer/x")" '2 4 6'
}

assert_device_lost() {
	await_words 'gave VkResult -4'
	grep -q "^libvkfs: device lost: .*$1" "$SAID" || fail "it said: $(<"$SAID")"
}

start_tenant() {
	start_program gpurun "$TENANT" "$@"
	await_words 'working\|waiting'
	THEIRS=$(context_of "$PROGRAM")
	WORKER=$(value "$THEIRS/status" worker)
}

@test "a worker's death loses its context alone, and says why" {
	mkdir ../other
	truncate -s 1M ../other/buffer/big
	kill -KILL "$(value ../other/status worker)"
	eventually has_value ../other/status state lost
	assert_value ../other/status reason 'the worker died of SIGKILL'
	assert_value ../other/status memory 0
	CONTEXT=../other refused ../other/ctl 'run a b groups=1' 'Input/output error' SIGKILL
	rm -r ../other
	assert_bystander_works
}

@test "a program whose worker dies gets DEVICE_LOST" {
	start_tenant work
	kill -KILL "$WORKER"
	assert_device_lost SIGKILL
	assert_bystander_works
}

@test "a program whose context is removed gets DEVICE_LOST" {
	start_tenant hang
	rmdir "$THEIRS"
	assert_device_lost ''
}

@test "when the daemon is killed, programs get DEVICE_LOST and no worker is left" {
	start_tenant work
	own=$(value status worker)
	kill -KILL "$DAEMON"
	assert_device_lost 'has gone'
	eventually is_gone "$WORKER"
	eventually is_gone "$own"
}

@test "a killed program's context, worker and memory go" {
	start_tenant work
	kill -KILL "$PROGRAM"
	eventually test ! -e "$THEIRS"
	eventually is_gone "$WORKER"
	assert_value "$GPUFS/status" memory 12
}

# bats test_tags=unsanitized
@test "the daemon keeps no memory for programs that have gone" {
	heap() { awk '/^RssAnon/ { print $2 }' "/proc/$DAEMON/status"; }
	gpurun "$TENANT" work 1
	before=$(heap)
	for round in 1 2 3; do
		seq 12 | xargs -P 12 -I{} gpurun "$TENANT" work 200 >/dev/null &
		# Something that stays is made among them.
		mkdir "$GPUFS/gpu0/ctx/stays$round"
		wait $!
	done
	rmdir "$GPUFS"/gpu0/ctx/stays*
	eventually has_only_own_context
	(($(heap) < before + 1024)) || fail "$before KiB grew to $(heap)"
}

# run_without_driver COMMAND...: on a mount whose driver has gone since it started.
run_without_driver() {
	local DAEMON GPUFS=$BATS_TEST_TMPDIR/other manifest=$BATS_TEST_TMPDIR/icd.json
	cp "${TEST_DRIVER:-$LAVAPIPE}" "$manifest"
	TEST_DRIVER=$manifest start_daemon "$GPUFS"
	rm "$manifest"
	run "$@"
	kill "$DAEMON"
	eventually is_gone "$DAEMON"
}

@test "a program is told why its worker cannot start" {
	run_without_driver gpurun "$TENANT" work 1
	assert_failure
	assert_output --partial 'icd.json: the driver does not load'
}

@test "a stopped program can still be looked at, and goes on afterwards" {
	start_tenant work
	kill -STOP "$PROGRAM"
	run cat "$THEIRS"/descpool/*/status
	assert_line 'maxsets 4'
	assert_bystander_works
	submits=$(value "$THEIRS/status" submits)
	kill -CONT "$PROGRAM"
	has_moved() { (($(value "$THEIRS/status" submits) > submits + 10)); }
	eventually has_moved
}

@test "a client that stops in the middle of a command holds nothing up" {
	start_program "$BUILD/tests/hostile/scribble" "$GPUFS/gpu0" half
	await_words 'half written'
	theirs=$(context_of "$PROGRAM")
	run ls "$theirs/cmdpool"
	assert_success
	assert_value "$theirs/status" state ok
	kill -KILL "$PROGRAM"
	eventually test ! -e "$theirs"
}

@test "bytes that change while they are decoded are refused, and crash nothing" {
	for way in length end position; do
		run timeout 300 "$BUILD/tests/hostile/scribble" "$GPUFS/gpu0" $way
		assert_success
		assert_output --regexp '^(vkNameObjectGPUFS|ring): '
	done
	assert_bystander_works
}

@test "a stopped worker delays only its own files, and kill gets through" {
	mkdir ../stuck
	ls ../stuck/buffer
	kill -STOP "$(value ../stuck/status worker)"
	start_program touch ../stuck/buffer/x
	eventually is_in_call "$PROGRAM"
	assert_bystander_works
	assert_value "$GPUFS/status" contexts 2
	send ../stuck/ctl kill
	await_words 'cannot touch'
	assert_value ../stuck/status reason 'the context was killed'
}

@test "kill ends an endless shader, while its run still waits" {
	prepare_hold
	start_program bash -c "echo run hold gate groups=$HOLD_GROUPS,65535 >ctl"
	eventually has_value queue/0/status pending 1
	worker=$(value status worker)
	send ctl kill
	await_words 'Input/output error'
	eventually is_gone "$worker"
}

@test "the watchdog ends a submission that never finishes" {
	prepare_hold
	send ctl 'limit watchdog=0.5'
	refused ctl "run hold gate groups=$HOLD_GROUPS,65535" 'Input/output error' \
		'the watchdog ended a submission on queue/0 after 0.5 s'
	assert_value status state lost
}

@test "the watchdog catches a program's submission even if its worker is stopped" {
	start_tenant spin 0
	eventually has_value "$THEIRS/queue/0/status" pending 1
	kill -STOP "$WORKER"
	send "$GPUFS/ctl" 'limit user=default watchdog=200ms'
	assert_device_lost watchdog
}

@test "the watchdog counts from when a submission's semaphore lets it run" {
	send "$GPUFS/ctl" 'limit user=default watchdog=2'
	run gpurun "$TENANT" linger 6000
	assert_success
	assert_output 'filled with 7'
	start_tenant spin 1
	assert_device_lost 'watchdog ended a submission on queue/0 after 2 s'
}

@test "the watchdog leaves alone a context that is idle" {
	assert_bystander_works
	send ctl 'limit watchdog=0.05'
	sleep 0.5
	assert_value status state ok
}

@test "SIGTERM unmounts, and ends the workers" {
	start_tenant hang
	cd /
	kill -TERM "$DAEMON"
	assert_device_lost ''
	wait "$DAEMON"
	is_gone "$WORKER"
	refute mountpoint -q "$GPUFS"
}
