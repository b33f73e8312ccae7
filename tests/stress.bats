#!/usr/bin/env bats
# Real work through libvkfs and the files, under random signals, stops, kills, forks, cancelled
# threads and failing system calls. tests/vulkan/stress checks every value.
#   STRESS_SEED      of the first round; each further round adds 1
#   STRESS_SECONDS   rounds start until this many have passed
load helpers

# shellcheck disable=SC2034 # Bats reads it
BATS_TEST_TIMEOUT=$((${STRESS_SECONDS:-0} + 900))

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

@test "every value is right, whatever meets the programs and the users of the files" {
	run gpurun "$BUILD/tests/vulkan/stress" "${STRESS_SEED:-1}" "${STRESS_SECONDS:-10}"
	assert_success
	refute_output --partial 'device lost'
	for tally in rounds vulkan-steps file-steps signals stops kills forks cancels failed-calls; do
		assert_line --regexp "^$tally [1-9]"
	done
	echo "# $(grep -E '^[a-z-]+ [0-9]+$' <<<"$output" | xargs)" >&3
	eventually has_value "$GPUFS/status" contexts 0
	assert_value "$GPUFS/status" reserved 0
}
