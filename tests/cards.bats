#!/usr/bin/env bats
# Memory on the stand-in driver, with the tables of real cards. Here work really runs, so values are
# checked. A worker that reads uncached memory fails the test, when its daemon is stopped.
load helpers
load standin

setup() {
	export GPUFS=$BATS_TEST_TMPDIR/gpu
	PLACEMENT=$BUILD/tests/vulkan/placement
}

teardown() {
	stop_daemon "$GPUFS"
}

assert_memory() {
	run cat "$GPUFS/gpu0/memory"
	assert_output -
}

# Passing memory to another context needs a memfd for every type, so that test skips itself.
suites_pass() {
	for name in memory graphics; do
		run gpurun "$BUILD/tests/vulkan/$name"
		assert_success
		assert_line --regexp '^\[  PASSED  \] [1-9][0-9]* test'
	done
}

# places LOG: each large allocation's size, and where it is.
places() {
	awk -F '[ =]' '$1 == "allocate" && $3 >= 32 * 1024 * 1024 { print $3, $7 }' "$1" | uniq
}

lands_as_directly() {
	for verb in buffers images; do
		STANDIN_LOG=$BATS_TEST_TMPDIR/$verb standin_direct "$1" "$PLACEMENT" "$verb" >/dev/null
		: >"$GPUFS.standin"
		gpurun "$PLACEMENT" "$verb" >/dev/null
		[[ $(places "$GPUFS.standin") ]]
		assert_equal "$(places "$GPUFS.standin")" "$(places "$BATS_TEST_TMPDIR/$verb")"
	done
}

# Reads and writes in any order see each other and the device's.
shell_buffers_hold() {
	enter_context
	shader double
	words 1 2 3 4 >buffer/x
	truncate -s "$1" buffer/x
	send ctl 'run double x groups=4' 'run double x groups=4'
	words 9 | dd of=buffer/x bs=4 seek=1 conv=notrunc status=none
	words 7 | dd of=buffer/x bs=4 seek=3 conv=notrunc status=none
	send ctl 'run double x groups=4'
	assert_equal "$(numbers <(head -c 20 buffer/x))" '8 18 24 14 0'
	assert_equal "$(tail -c +17 buffer/x | tr -d '\0' | wc -c)" 0
	send ctl 'run double x groups=4'
	truncate -s 8 buffer/x
	assert_equal "$(numbers buffer/x)" '16 36'
	send ctl 'run double x groups=2'
	words 5 6 >buffer/x
	send ctl 'run double x groups=2'
	assert_equal "$(numbers buffer/x)" '10 12'
	leave_context
}

@test "Intel Arc: video memory is exported, though the driver would import it" {
	standin_mount dg2 "$GPUFS"
	assert_memory <<-EOF
		0 0 device_local none
		1 1 host_visible,host_coherent,host_cached export
		2 0 device_local,host_visible,host_coherent export
	EOF
	lands_as_directly dg2
	suites_pass
}

@test "Intel Arc: sharing=import never takes video memory" {
	standin_mount dg2 "$GPUFS" -o sharing=import
	run cat "$GPUFS/gpu0/memory"
	assert_line --regexp '^2 0 device_local none '
	lands_as_directly dg2
}

@test "Meteor Lake: no type is copied, and tiled images keep the driver's types" {
	standin_mount mtl "$GPUFS"
	assert_memory <<-EOF
		0 0 device_local,host_visible,host_coherent export
		1 0 device_local,host_visible,host_cached export
	EOF
	assert_equal "$(gpurun "$PLACEMENT" images | cut -d ' ' -f 1 | xargs)" '0 1'
	suites_pass
	shell_buffers_hold 1M
}

@test "a bind that needs a second allocation is refused at the limit, and the device lives" {
	standin_mount mtl "$GPUFS"
	run gpurun -m 24M "$BUILD/tests/vulkan/tenant" mix 16
	assert_success
	assert_output - <<-EOF
		buffer 0
		libvkfs: a limit is reached: 16777216 more bytes would pass the command's memory limit of 25165824, with 16777216 in use
		image -2
		buffer -2
		working
		right
	EOF
	run gpurun -m 32M "$BUILD/tests/vulkan/tenant" mix 16
	assert_equal "$(xargs <<<"$output")" 'buffer 0 image 0 buffer 0 working right'
}

@test "Turnip: every type is exported" {
	standin_mount turnip "$GPUFS"
	assert_equal "$(cut -d ' ' -f 4 "$GPUFS/gpu0/memory" | xargs)" 'export export export'
	suites_pass
}

@test "NVIDIA: what cannot be shared is not mapped, and buffers still reach video memory" {
	standin_mount nvidia "$GPUFS"
	assert_memory <<-EOF
		0 1 none none
		1 0 device_local none
		2 1 host_visible,host_coherent import (allocated as type 3, which is cached)
		3 1 host_visible,host_coherent,host_cached import
		4 2 device_local none (the driver can map it, but it is uncached and cannot be shared)
	EOF
	lands_as_directly nvidia
	suites_pass
}

@test "a discrete card's shell buffers are in video memory, mapped or not" {
	standin_mount nvidia "$GPUFS"
	shell_buffers_hold 1M
	shell_buffers_hold 40M
	run cat "$GPUFS.standin"
	assert_line 'allocate size=1048576 type=4 place=video external=no'
	assert_line 'allocate size=41943040 type=1 place=video external=no'
}

@test "a running shader sees what is written to a buffer in video memory" {
	standin_mount dg2 "$GPUFS"
	enter_context
	mkdir cmdpool/p cmdpool/p/a
	hold p/a
	assert_value cmdpool/p/a/status state pending
	let_go
	cat cmdpool/p/a/wait
	assert_equal "$(numbers buffer/gate)" 1
	leave_context
}

@test "Raspberry Pi: its one type is copied, and only what the device may have written is read" {
	STANDIN_READS=allow standin_mount v3dv "$GPUFS"
	assert_memory <<-EOF
		0 0 device_local,host_visible,host_coherent copy (uncached, so what the device writes comes back slowly)
	EOF
	: >"$GPUFS.standin"
	gpurun "$PLACEMENT" buffers
	gpurun "$PLACEMENT" time 0 8
	run grep -c ^read "$GPUFS.standin"
	assert_output 0
	suites_pass
}
