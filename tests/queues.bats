#!/usr/bin/env bats
# Several queues and families, on the stand-in driver, with the validation layer under the worker.
load helpers
load standin

teardown() {
	[[ ! ${GPUFS-} ]] || stop_daemon "$GPUFS"
}

# queues_on PROFILE: runs the suite, and leaves in `output` the queues that the driver saw used.
queues_on() {
	export GPUFS=$BATS_TEST_TMPDIR/gpu
	TEST_LAYER=VK_LAYER_KHRONOS_validation standin_mount "$1" "$GPUFS"
	suite queues
	run sort -u <(sed -n 's/^submit //p' "$GPUFS.standin")
}

@test "the suite is valid Vulkan, and passes without gpufs" {
	VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation run standin_direct dg2 "$BUILD/tests/vulkan/queues"
	assert_success
}

@test "RADV's families: four compute queues, and a sparse-only family that is not shown" {
	queues_on generic
	assert_output "$(echo family=0 queue=0; printf 'family=1 queue=%s\n' 0 1 2 3)"
}

@test "ANV's families: the transfer family keeps its number after the video family" {
	queues_on dg2
	assert_output "$(printf 'family=%s queue=0\n' 0 1 3)"
}

@test "NVIDIA's families: 26 queues" {
	queues_on nvidia
	assert_equal "${#lines[@]}" 26
}
