#!/usr/bin/env bats
# Memory on RADV's own code, with no GPU behind it. tests/radv.bash says what that can show.
load helpers
load radv

setup() {
	need_radv
	export GPUFS=$BATS_TEST_TMPDIR/gpu
	PLACEMENT=$BUILD/tests/vulkan/placement
}

teardown() {
	[[ ! ${DAEMON-} ]] || stop_daemon "$GPUFS"
}

# places LOG: each large buffer object's size and domains, and whether the CPU may reach it.
places() {
	large_objects "$1" | sed -nE 's/^(create|userptr) (size=[0-9]+ domains=[^ ]*) flags=((no_)?cpu_access)?.*/\1 \2 \3/p' | uniq
}

# lands_as_directly CARD VERB: the program sees the same, and the kernel is asked for the same.
lands_as_directly() {
	local log=$BATS_TEST_TMPDIR/direct.$2 expected
	expected=$(GEM_LOG=$log radv_direct "$1" "$PLACEMENT" "$2")
	: >"$GPUFS.gem"
	run gpurun "$PLACEMENT" "$2"
	assert_success
	assert_output "$expected"
	(($(places "$log" | wc -l) >= 3))
	assert_equal "$(places "$GPUFS.gem")" "$(places "$log")"
}

@test "a discrete card's memory lands where it does directly" {
	radv_mount navi31 "$GPUFS"
	assert_value "$GPUFS/gpu0/info" type discrete
	assert_equal "$(gpurun "$PLACEMENT" types)" "$(radv_direct navi31 "$PLACEMENT" types)"
	lands_as_directly navi31 buffers
	lands_as_directly navi31 images
}

@test "an integrated card's memory lands where it does directly" {
	radv_mount vangogh "$GPUFS"
	assert_value "$GPUFS/gpu0/info" type integrated
	lands_as_directly vangogh buffers
	lands_as_directly vangogh images
}

@test "memory has a line for each type, and every mappable one is exported" {
	radv_mount navi31 "$GPUFS"
	run cat "$GPUFS/gpu0/memory"
	assert_line '0 1 device_local none'
	assert_line '2 0 host_visible,host_coherent export'
	assert_line '3 1 device_local,host_visible,host_coherent export'
	assert_line '5 0 host_visible,host_coherent,host_cached export'
	refute_line --regexp 'host_visible.* (none|copy|import)'
	assert_equal "${#lines[@]}" "$(radv_direct navi31 "$PLACEMENT" types | wc -l)"
}

@test "a card that could import one type still exports them all" {
	GEM_USERPTR=any radv_mount navi31 "$GPUFS"
	assert_value "$GPUFS/gpu0/info" sharing export
	lands_as_directly navi31 buffers
}

@test "sharing=import leaves video memory on the card, and unmapped" {
	GEM_USERPTR=any radv_mount navi31 "$GPUFS" -o sharing=import
	run cat "$GPUFS/gpu0/memory"
	assert_line --regexp '^3 1 device_local none \(the driver can map it'
	assert_line '2 0 host_visible,host_coherent import (allocated as type 5, which is cached)'
	run gpurun "$PLACEMENT" buffers
	assert_success
	assert_line '3 heap=1 flags=device_local size=73400320 mapping=none'
	run places "$GPUFS.gem"
	assert_line --regexp '^create size=73400320 domains=gtt,vram'
}

@test "video memory is cleared by the kernel, and the worker touches none of it" {
	radv_mount navi31 "$GPUFS"
	start_program gpurun "$PLACEMENT" hold 3 4096
	await_words held
	run large_objects "$GPUFS.gem"
	assert_line --regexp '^create size=1073741824 domains=gtt,vram flags=.*cleared'
	worker=$(value "$(context_of "$PROGRAM")/status" worker)
	(($(awk '/^RssShmem/ { print $2 }' "/proc/$worker/status") < 16384))
	end_programs
}

@test "the shell's buffers are in video memory" {
	radv_mount navi31 "$GPUFS"
	enter_context
	shader double
	truncate -s 48M buffer/x
	send ctl 'run double x groups=1'
	run places "$GPUFS.gem"
	assert_output --regexp '^create size=50331648 domains=gtt,vram [a-z_]*$'
	leave_context
}
