#!/usr/bin/env bats
# What a worker adds to a real program's calls is valid Vulkan, in each way of sharing. Some programs
# break rules themselves, so the layer may say under the worker only what it says of a direct run.
load helpers
load displays
load radv
load standin

LAYER=VK_LAYER_KHRONOS_validation

setup() {
	export GPUFS=$BATS_TEST_TMPDIR/gpu
	no_display
	start_xvfb 600x600x24
}

teardown() {
	stop_display
	# Its log has been looked at.
	: >"$GPUFS.log"
	[[ ! ${DAEMON-} ]] || stop_daemon "$GPUFS"
}

rules() {
	grep -oE '\[ (VUID|UNASSIGNED|SYNC)[-A-Za-z0-9_]* \]' "$1" | sort -u
}

# adds_nothing COMMAND...: DIRECT has the command that runs it without gpufs.
adds_nothing() {
	: >"$GPUFS.log"
	VK_INSTANCE_LAYERS=$LAYER "${DIRECT[@]}" "$@" >direct.log 2>&1 || fail "$(<direct.log)"
	gpurun "$@" >/dev/null
	# The worker has ended, so all that it had to say is there.
	eventually has_value "$GPUFS/status" contexts 0
	run comm -13 <(rules direct.log) <(rules "$GPUFS.log")
	[[ ! $output ]] || fail "$1: $(grep -m 3 -F "${lines[0]}" "$GPUFS.log")"
	run grep '^gpufs:' "$GPUFS.log"
	assert_output ''
}

programs_add_nothing() {
	assert_value "$GPUFS/gpu0/info" sharing "$1"
	adds_nothing vulkaninfo
	adds_nothing vkcube --c 10
	assert_equal "$(<"$GPUFS.log")" ''
	adds_nothing vkcube --c 10 --use_staging
	adds_nothing env MESA_LOADER_DRIVER_OVERRIDE=zink GALLIUM_DRIVER=zink \
		LIBGL_ALWAYS_SOFTWARE="${SOFTWARE-1}" glmark2 --validate --off-screen \
		-b build -b texture -b buffer -b shadow
	for filter in scale_vulkan=w=96:h=64 gblur_vulkan=sigma=2; do
		adds_nothing ffmpeg -nostdin -v error -init_hw_device vulkan=vk:0 -filter_hw_device vk \
			-f lavfi -i testsrc2=size=160x120 -frames:v 3 \
			-vf "format=yuv420p,hwupload,$filter,hwdownload,format=yuv420p" -f null -
	done
	ninja -C "$BUILD" tests/vulkan/fft
	adds_nothing "$BUILD/tests/vulkan/fft"
}

@test "the layer is there, and would speak" {
	TEST_LAYER=$LAYER start_daemon "$GPUFS"
	enter_context
	send ctl 'vkCreateSampler pCreateInfo={minLod=2 maxLod=1} pSampler=s'
	leave_context
	run rules "$GPUFS.log"
	assert_output '[ VUID-VkSamplerCreateInfo-maxLod-01973 ]'
}

@test "import" {
	DIRECT=(direct)
	TEST_LAYER=$LAYER start_daemon "$GPUFS" -o sharing=import
	programs_add_nothing import
}

@test "copy" {
	DIRECT=(direct)
	TEST_LAYER=$LAYER start_daemon "$GPUFS" -o sharing=copy
	programs_add_nothing copy
}

@test "export" {
	DIRECT=(direct)
	TEST_LAYER=$LAYER with_standin generic start_daemon "$GPUFS"
	programs_add_nothing export
}

@test "export, with RADV's answers about what can be external" {
	need_radv
	DIRECT=(direct)
	TEST_LAYER=$LAYER radv_mount navi31 "$GPUFS"
	adds_nothing vkcube --c 10
	adds_nothing vkcube --c 10 --use_staging
}
