#!/usr/bin/env bats
# Sparse resources: their values on lavapipe 26, and what is offered on RADV.
load helpers
load lavapipe
load radv

SPARSE=$BUILD/tests/vulkan/extensions/sparse

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	export GPUFS=$BATS_TEST_TMPDIR/gpu
}

teardown() {
	[[ -z ${DAEMON-} ]] || stop_daemon "$GPUFS"
}

mount_sharing() {
	[[ -f $NEW_LAVAPIPE ]] || skip 'lavapipe 26 is missing; ./dev test gets it with micromamba'
	export TEST_DRIVER=$NEW_LAVAPIPE
	TEST_LAYER='' start_daemon "$GPUFS" -o "sharing=$1"
}

# sparse_lines COMMAND...: what vulkaninfo says of them when run that way.
sparse_lines() {
	"$@" vulkaninfo 2>/dev/null | grep -E '^\s*(sparse|residency|shaderResourceResidency|queueFlags)'
}

@test "buffers and images give the same values as on the driver" {
	mount_sharing copy
	assert_value "$GPUFS/gpu0/info" sparse yes
	direct "$SPARSE"
	suite extensions/sparse
}

@test "a trace with sparse binds replays to the same bytes" {
	mount_sharing copy
	gpurun -t trace "$SPARSE" 'sparse_buffer_pages*'
	assert_equal "$(grep -c '^vkQueueBindSparse .*pBufferBinds=\[' trace)" 2
	mkdir "$GPUFS/gpu0/ctx/replay"
	# Up to where the program frees what it has made.
	tac trace | sed -n '/^wait /,$p' | tac >"$GPUFS/gpu0/ctx/replay/ctl"
	large=$(dirname "$(grep -lx 'size 4194304' "$GPUFS"/gpu0/ctx/replay/memory/*/status | head -1)")
	for at in 0:13 1:20 3:11; do
		assert_equal "$(od -An -tu4 -j "${at%:*}M" -N 4 "$large/data" | xargs)" "${at#*:}"
	done
}

@test "a device whose every type is imported has none, and says why" {
	mount_sharing import
	assert_value "$GPUFS/gpu0/info" sparse \
		"no: all of the device's memory types are shared with programs; mount with -o sharing=copy"
	run sparse_lines gpurun
	assert_line --regexp 'sparseBinding += false'
	refute_output --partial QUEUE_SPARSE
}

@test "RADV: the features, the limits and the sparse family are the driver's own" {
	need_radv
	radv_mount navi31 "$GPUFS"
	run sparse_lines gpurun
	assert_output "$(sparse_lines radv_direct navi31)"
	assert_line --regexp 'sparseBinding += true'
	assert_line --regexp 'queueFlags += QUEUE_SPARSE_BINDING(_BIT)?$'
}
