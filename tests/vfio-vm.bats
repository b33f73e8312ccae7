#!/usr/bin/env bats
# ./dev vm itself.
load vfio/guest

@test "a command runs from the checkout on the vfio engine, and its output and status come back" {
	cd "$BATS_TEST_DIRNAME/.."
	# shellcheck disable=SC2016 # the guest's shell expands it
	run -7 --separate-stderr ./dev vm sh -c '
		grep ^engine "$GPUFS/gpu0/info"
		build/release/examples/compute
		echo complaint >&2
		touch "$1/written"
		exit 7' job "$BATS_TEST_TMPDIR" 3>&-
	assert_line --index 0 'engine vfio'
	assert_line --index 1 --partial 'device: gpufs ('
	assert_line --index 2 "65536 of 65536 results match the CPU's"
	# shellcheck disable=SC2154 # set by run
	assert_equal "${stderr_lines[-1]}" complaint
	assert [ ! -e "$BATS_TEST_TMPDIR/written" ]
}
