#!/usr/bin/env bats
# What programs do besides calling Vulkan: threads, forks, descriptors. The suite is in
# tests/vulkan/process.
load helpers

# A validation layer cannot tell that an event shows work to be done, and has locks of its own.
setup_file() {
	TEST_LAYER='' mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

@test "cancelled threads, forks, closed and full descriptor tables, waiters and batches" {
	suite process
	assert_line 'libvkfs: a limit is reached: the context has reached the limit of 1 objects'
}

# ThreadSanitizer aborts when the main thread is joined.
# bats test_tags=unsanitized
@test "a program works after its main thread has exited" {
	run gpurun "$BUILD/tests/vulkan/tenant" orphan
	assert_success
	assert_line right
}
