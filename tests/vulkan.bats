#!/usr/bin/env bats
# Ordinary Vulkan programs, through the Khronos loader and libvkfs. The suites are in tests/vulkan.
load helpers

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

# calls FRAMES: the names of the system calls that the program's frames make, one a line.
calls() {
	ASAN_OPTIONS=detect_leaks=0 gpurun strace -f -o "$BATS_TEST_TMPDIR/calls" \
		"$BUILD/tests/vulkan/hotpath" "$1" >/dev/null
	sed -n '/getppid/,/getppid/p' "$BATS_TEST_TMPDIR/calls" | sed -E 's/^[0-9]+ +([a-z_0-9]+).*/\1/'
}

@test "the compute example agrees with the CPU" {
	run gpurun "$BUILD/examples/compute"
	assert_success
	assert_output --partial 'gpufs ('
}

@test "all that a compute program uses" {
	suite compute
}

@test "fences, events, semaphores, threads and devices" {
	suite sync
}

@test "mapped memory, small and large" {
	suite memory
}

@test "drawing, queries, and garbage in what Vulkan ignores" {
	suite graphics
}

@test "the pool rules, with a failure at every allocation" {
	suite pools
}

# bats test_tags=long
@test "command buffer states follow the model" {
	suite states
}

@test "a frame's only system calls wake the worker and wait for the fence" {
	calls 500 >"$BATS_TEST_TMPDIR/names"
	assert_equal "$(grep -c getppid "$BATS_TEST_TMPDIR/names")" 2
	# A wait that lasts looks whether the worker is still there, with poll.
	run grep -Ev '^(getppid|futex|poll|sched_yield|clock_gettime)$' "$BATS_TEST_TMPDIR/names"
	assert_output ''
	assert [ "$(grep -c futex "$BATS_TEST_TMPDIR/names")" -le $((500 * 3)) ]
}
