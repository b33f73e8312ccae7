#!/usr/bin/env bats
# The rigs that stand in for real GPUs, without gpufs: other tests trust what they report.
load helpers
load radv
load standin

setup() {
	PLACEMENT=$BUILD/tests/vulkan/placement
	LOG=$BATS_TEST_TMPDIR/log
}

@test "RADV on a discrete card puts each memory type in its own place" {
	need_radv
	GEM_LOG=$LOG run radv_direct navi31 "$PLACEMENT" buffers
	assert_success
	assert_line '3 heap=1 flags=device_local,host_visible,host_coherent size=73400320 mapping=/memfd:amdgpu-bo'
	run large_objects "$LOG"
	assert_line --regexp '^create size=67108864 domains=gtt,vram flags=no_cpu_access,'
	assert_line --regexp '^create size=71303168 domains=gtt flags=cpu_access,write_combined,'
	assert_line --regexp '^create size=73400320 domains=gtt,vram flags=cpu_access,'
	assert_line --regexp '^create size=77594624 domains=gtt flags=cpu_access,(always_valid|explicit_sync)'
}

@test "the stand-in says where each allocation is" {
	STANDIN_LOG=$LOG standin_direct dg2 "$PLACEMENT" buffers
	run grep ^allocate "$LOG"
	assert_output - <<-EOF
		allocate size=67108864 type=0 place=video external=no
		allocate size=69206016 type=1 place=system external=no
		allocate size=71303168 type=2 place=video external=no
	EOF
}

@test "the stand-in complains when uncached memory is read, and not when it is written" {
	[[ $(uname -m) == x86_64 ]] || skip 'it tells reads from writes only on x86-64'
	run with_standin v3dv direct "$PLACEMENT" buffers
	assert_success
	refute_output --partial stand-in:
	run with_standin v3dv direct "$BUILD/examples/compute"
	assert_success
	assert_line 'stand-in: the CPU read uncached memory of type 0'
}
