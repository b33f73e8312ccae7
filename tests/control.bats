#!/usr/bin/env bats
# The control: the C suites hold on the driver alone, so they test Vulkan and not gpufs's reading
# of it. A test may be left out only if it says that it is about gpufs itself.
load helpers

directly() {
	run direct "$BUILD/tests/vulkan/$1"
	assert_success
	assert_line --regexp '^\[  PASSED  \] [1-9][0-9]* test'
	assert_equal "$(grep ' needs ' <<<"$output" | grep -v ' needs gpufs$')" ''
}

@test "compute" {
	directly compute
}

@test "fences, events, semaphores, threads and devices" {
	directly sync
}

@test "mapped memory" {
	directly memory
}

@test "drawing and queries" {
	directly graphics
}

@test "pools" {
	directly pools
}

@test "command buffer states" {
	directly states
}
