#!/usr/bin/env bats
# gpucheck, on drivers that work and on drivers that do not.
load helpers
load standin

FIGURE='[0-9]+\.[0-9]{2}'

teardown() {
	[[ ! -d $BATS_TEST_TMPDIR/gpu ]] || stop_daemon "$BATS_TEST_TMPDIR/gpu"
}

# unmounted COMMAND...: where the machine's own gpufs mounts are out of sight.
unmounted() {
	unshare --mount bash -ec 'umount -alt fuse.gpufs; exec "$@"' - "$@" 3>&-
}

need_root() {
	((EUID == 0)) || skip "only root can hide the machine's mounts"
}

@test "on a private mount, lavapipe passes each check, and the mount goes" {
	need_root
	XDG_RUNTIME_DIR=$BATS_TEST_TMPDIR run -0 direct unmounted gpucheck
	assert_line --regexp '^mount private, version '
	assert_line --regexp '^gpu0: llvmpipe '
	assert_line --regexp '^  type cpu, engine host, driver llvmpipe .*, vulkan 1\.'
	assert_line --regexp "^  ok   memory type 0: write $FIGURE \($FIGURE\), copy $FIGURE \($FIGURE\), read $FIGURE \($FIGURE\) GB/s\$"
	assert_line '  ok   queue family 0 (1 graphics compute transfer)'
	assert_line '  ok   compute'
	assert_line '  ok   draw'
	assert_line 'all 4 checks hold'
	assert_equal "$(find "$BATS_TEST_TMPDIR" -name 'gpurun.*')" ''
}

@test "it tries each GPU, mappable type and family of a mount, with valid calls" {
	export GPUFS=$BATS_TEST_TMPDIR/gpu STANDIN_READS=allow
	standin_mount dg2 "$GPUFS" -o "icd=$LAVAPIPE"
	VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation run -0 standin_direct dg2 gpucheck
	refute_output --partial VUID
	assert_line 'gpu0: stand-in for dg2'
	assert_line --regexp '^  ok   memory type 1: .*\) GB/s$'
	assert_line --regexp '^  ok   memory type 2: .*\) GB/s$'
	assert_line '  ok   queue family 1 (1 compute transfer)'
	assert_line '  n/a  queue family 2 (2): it runs none of the commands that gpufs offers'
	assert_line '  ok   queue family 3 (1 transfer)'
	assert_line --regexp '^gpu1: llvmpipe '
	assert_line '  nothing is compared with the driver alone: no driver gives you this device'
	assert_line --regexp "^  ok   memory type 0: write $FIGURE, copy $FIGURE, read $FIGURE GB/s\$"
	assert_line 'all 11 checks hold'
}

@test "without a mount or a driver, it says why and exits 2" {
	need_root
	GPUFS=/nonexistent run -2 gpucheck
	assert_output 'gpucheck: GPUFS=/nonexistent is no gpufs mount that you can use; mount it, or unset GPUFS'
	VK_DRIVER_FILES=/nonexistent.json run -2 unmounted gpucheck
	assert_output --partial 'VK_DRIVER_FILES names no Vulkan driver'
	run -2 gpucheck gpu0
	assert_output 'gpucheck: usage: gpucheck'
}
