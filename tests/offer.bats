#!/usr/bin/env bats
# Which extensions are offered, what gpuN/extensions says of them, and how the generator decides.
load helpers
load radv

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	export GPUFS=$BATS_TEST_TMPDIR/gpu
	REGISTRY=$TOP/build/vulkan-headers/share/vulkan/registry/vk.xml
	[[ -f $REGISTRY ]] || REGISTRY=/usr/share/vulkan/registry/vk.xml
}

teardown() {
	[[ -z ${DAEMON-} ]] || stop_daemon "$GPUFS"
}

mount_radv() {
	need_radv
	radv_mount navi31 "$GPUFS"
}

# listed_by COMMAND...: the device extensions that vulkaninfo finds when run that way.
listed_by() {
	"$@" vulkaninfo 2>/dev/null | sed -n '/^Device Extensions/,/^$/p' | awk '/revision/ { print $1 }' | sort
}

# check_verdicts COMMAND...: which runs a program on the driver alone.
check_verdicts() {
	listed_by "$@" >driver
	assert [ "$(wc -l <driver)" -gt 90 ]
	diff driver <(cut -d ' ' -f 1 "$GPUFS/gpu0/extensions" | sort)
	diff <(listed_by gpurun | comm -12 - driver) <(sed -n 's/ offered$//p' "$GPUFS/gpu0/extensions" | sort)
	run grep -Ev '^VK_\w+ (offered|withheld: .{10,})$' "$GPUFS/gpu0/extensions"
	assert_output ''
}

# assert_share PERCENT
assert_share() {
	local file=$GPUFS/gpu0/extensions
	assert [ $((100 * $(grep -c ' offered$' "$file") / $(wc -l <"$file"))) -ge "$1" ]
}

assert_no_null_entry_point() {
	PYTHONPATH=$TOP/wire/gen run --separate-stderr gpurun python3 -B "$TOP/tests/entry_points.py" "$REGISTRY"
	assert_success
	assert_output --regexp '^[1-9][0-9]{2} commands$'
}

# generate SED-SCRIPT: runs the generator with that change to the table of extensions.
generate() {
	cp "$TOP"/wire/{commands.tsv,gpufs.xml} .
	sed "$1" "$TOP/wire/extensions.tsv" >extensions.tsv
	run python3 -B "$TOP/wire/gen/main.py" --tables . wire "$REGISTRY" .
}

@test "lavapipe: each extension has its verdict, and no offered entry point is NULL" {
	start_daemon "$GPUFS"
	check_verdicts direct
	assert_share 95
	assert_no_null_entry_point
}

@test "RADV: each extension has its verdict, and no offered entry point is NULL" {
	mount_radv
	check_verdicts radv_direct navi31
	assert_share 92
	assert_no_null_entry_point
	run cat "$GPUFS/gpu0/extensions"
	assert_line 'VK_KHR_maintenance5 offered'
	assert_line 'VK_EXT_display_control withheld: it needs VK_EXT_display_surface_counter'
}

@test "RADV: no feature promises what is not offered" {
	mount_radv
	radv_direct navi31 vulkaninfo >expected 2>/dev/null
	gpurun vulkaninfo >found 2>/dev/null
	grep -qE 'descriptorBufferCaptureReplay += true' expected
	grep -qE 'descriptorBufferCaptureReplay += false' found
	grep -qE 'descriptorBuffer += true' found
}

@test "RADV: a pipeline's statistics, disassembly and identifier are the driver's own" {
	mount_radv
	radv_direct navi31 "$BUILD/tests/vulkan/extensions/statistics" >expected
	gpurun "$BUILD/tests/vulkan/extensions/statistics" >found
	diff expected found
	run cat found
	assert_line --regexp '^statistic Code size: format 2, [1-9][0-9]+$'
	assert_line --partial s_endpgm
	assert_line --regexp '^identifier [0-9a-f]{32,} gives a pipeline$'
}

@test "a query of an extension that the driver lacks is refused" {
	start_daemon "$GPUFS"
	enter_context
	refused ctl 'vkGetPhysicalDeviceCooperativeMatrixPropertiesNV' 'not supported' \
		'the driver lacks VK_NV_cooperative_matrix'
	assert_value status state ok
	leave_context
}

@test "the build fails on a handle type, a descriptor or a host pointer that has no entry" {
	generate '/^VK_EXT_validation_cache\t/d; /^VK_KHR_external_fence_fd\t/d; /^VK_EXT_device_memory_report\t/d'
	assert_failure
	assert_line --regexp 'VK_EXT_validation_cache: .* is of the new handle type VkValidationCacheEXT$'
	assert_line '  VK_KHR_external_fence_fd: VkImportFenceFdInfoKHR.fd is a file descriptor'
	assert_line --regexp 'VK_EXT_device_memory_report: .*pfnUserCallback is a host pointer$'
}

@test "the build fails on an extension that is left out with no reason" {
	generate 's/^\(VK_EXT_validation_cache\tno\).*/\1/'
	assert_failure
	assert_output --partial 'VK_EXT_validation_cache is left out, and has no reason'
}
