#!/usr/bin/env bats
# wgpu gives the same results through gpufs as on lavapipe 26 directly.
load helpers
load conda
load lavapipe

setup_file() {
	need_conda wgpu 'wgpu-py=0.31.*'
	mount_new_lavapipe
}

teardown_file() {
	unmount_new_lavapipe
}

@test "wgpu takes the device, with the same features, and computes and draws the same" {
	cd "$BATS_TEST_TMPDIR"
	direct "$TOP/build/wgpu/bin/python" "$TOP/tests/programs/webgpu.py" >expected
	gpurun "$TOP/build/wgpu/bin/python" "$TOP/tests/programs/webgpu.py" >found
	diff <(sed 's/^adapter \(.*\)/adapter gpufs (\1)/' expected) found
	run cat found
	assert_line "sum of squares $((255 * 256 * 511 / 6))"
	assert_line 'pixel 5,50 5 50 255 255'
	assert_line 'pixel 50,5 0 0 0 0'
}
