#!/usr/bin/env bats
# Chromium gives the same results through gpufs as on lavapipe 26 directly.
load helpers
load displays
load lavapipe

setup_file() {
	mount_new_lavapipe
}

teardown_file() {
	unmount_new_lavapipe
}

setup() {
	no_display
}

teardown() {
	stop_display
}

# browse WAY API: leaves what the page reports in WAY, and Chromium's lines in WAY.log.
browse() {
	"$1" timeout 300 chromium --no-sandbox --no-first-run --user-data-dir="$PWD/$1.profile" \
		--enable-logging=stderr --disable-background-networking --disable-component-update \
		--host-resolver-rules='MAP * ~NOTFOUND' --ignore-gpu-blocklist --disable-gpu-watchdog \
		--use-angle=vulkan --enable-features=Vulkan --enable-unsafe-webgpu \
		"file://$TOP/tests/programs/canvases.html#$2" &>"$1.log" 3>&-
	sed -n 's/.*CONSOLE.* "<\(.*\)>", source.*/\1/p' "$1.log" >"$1"
}

assert_no_loss() {
	run -1 grep -iE 'GPU process exited|(context|device) lost' "$1.log"
}

@test "Chromium draws the same WebGL canvas" {
	start_xvfb 600x600x24
	browse direct webgl
	browse gpurun webgl
	assert_no_loss gpurun
	grep '^device ANGLE .*Vulkan.*gpufs (' gpurun
	assert_value direct pixels "$(echo {0..15}\ {0..15} | xargs -n 2 |
		awk '{ print $2, $1, 255, 255 }' | xargs)"
	assert_value gpurun pixels "$(value direct pixels)"
}

# Given VK_KHR_external_memory_fd, Chromium calls vkGetSemaphoreFdKHR without looking for its
# extension, which libvkfs withholds. When libvkfs offers it, this test fails and should compare.
@test "Chromium takes a WebGPU canvas directly; KNOWN FAILURE: through gpufs its GPU process dies" {
	start_xvfb 600x600x24
	browse direct webgpu
	assert_no_loss direct
	assert_equal "$(value direct pixels | wc -w)" 1024
	browse gpurun webgpu
	grep 'GPU process exited unexpectedly' gpurun.log
}
