#!/usr/bin/env bats
# Programs on a stand-in driver, which has the memory types of a discrete GPU and fails on order.
load helpers

setup_file() {
	TEST_DRIVER=$BUILD/tests/vulkan/standin.json mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

# suite NAME: passing memory to another context needs a memfd, so that test skips itself here.
suite() {
	run gpurun "$BUILD/tests/vulkan/$1"
	assert_success
	assert_line --regexp '^\[  PASSED  \] [1-9][0-9]* test'
	run sed -n '/as_a_file_descriptor/d; /SKIPPED.*_/p' <<<"$output"
	assert_output ''
}

@test "a driver that takes no memfd shares by export" {
	assert_value "$GPUFS/gpu0/info" sharing export
}

@test "exported, cached and device-local memory" {
	suite memory
}

@test "drawing into device-local images" {
	suite graphics
}

@test "a driver's failure is the call's result, or else loses the device and is named" {
	suite errors
}
