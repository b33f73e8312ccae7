#!/usr/bin/env bats
# Surfaces and swapchains, on real displays. The suites are in tests/windows.
load helpers
load displays

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

setup() {
	no_display
	export VKFS_DEBUG=1
}

teardown() {
	stop_display
	[[ ! -d $BATS_TEST_TMPDIR/standin ]] || stop_daemon "$BATS_TEST_TMPDIR/standin"
}

@test "headless swapchains" {
	suite ../windows/headless
}

@test "xcb swapchains" {
	start_xvfb 2100x2100x24
	suite ../windows/xcb
	assert_output --partial 'with MIT-SHM, with Present'
	refute_output --partial 'copied once more'
}

@test "xlib swapchains" {
	start_xvfb 2100x2100x24
	suite ../windows/xlib
}

@test "an X server without shared memory is sent the pixels" {
	start_xvfb 2100x2100x24 -extension MIT-SHM
	suite ../windows/xcb '*show*'
	assert_output --partial 'without MIT-SHM'
}

@test "an X screen with ten bits for each colour" {
	start_xvfb 100x100x30
	suite ../windows/xcb 'every_format*'
}

@test "device-local images are shown through memory that is not coherent" {
	start_xvfb 2100x2100x24
	TEST_DRIVER=$BUILD/tests/vulkan/standin.json TEST_OPTIONS='' start_daemon "$PWD/standin"
	GPUFS=$PWD/standin suite ../windows/xcb '*show*'
}

@test "Wayland swapchains" {
	start_weston 201
	suite ../windows/wayland
}

@test "libvkfs links no window system" {
	run readelf --dynamic "$BUILD/root/lib/libvkfs.so"
	assert_output --partial 'libc.so'
	refute_output --regexp 'libxcb|libX11|libwayland'
}
