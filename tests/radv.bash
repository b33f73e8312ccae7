# shellcheck shell=bash
# RADV's own code with no GPU: Mesa's no-op shim and tests/radv/gem.c stand in for the kernel. Heaps,
# memory types, queue families and ioctls are a real card's. Nothing is executed, so fences signal
# at once and no result arrives. A CARD is navi31 (discrete), vangogh (integrated), or another of
# the shim's.
RADV=$TOP/build/radv

need_radv() {
	[[ -f $RADV/radv.json && -f $BUILD/tests/radv/libgem.so ]] ||
		skip 'RADV and its shim are missing; ./dev test unpacks them'
}

# with_radv CARD COMMAND...: for `direct` or `start_daemon`. GEM_LOG and GEM_USERPTR are gem.c's.
with_radv() {
	TEST_DRIVER=$RADV/radv.json AMDGPU_GPU_ID=$1 LD_LIBRARY_PATH=$RADV \
		DRIRC_CONFIGDIR=${RADV_RULES:-$RADV/drirc.d} \
		LD_PRELOAD=$BUILD/tests/radv/libgem.so:$RADV/libamdgpu_noop_drm_shim.so \
		"${@:2}"
}

# radv_direct CARD COMMAND...
radv_direct() {
	with_radv "$1" direct "${@:2}"
}

# radv_mount CARD DIR [OPTION...]: as start_daemon. Its workers log to DIR.gem.
radv_mount() {
	GEM_LOG=$2.gem with_radv "$1" start_daemon "$2" -o trial=no "${@:3}"
}

# large_objects LOG: the lines about buffer objects of 32 MiB and more. The driver's own are smaller.
large_objects() {
	awk -F '[ =]' '$3 >= 32 * 1024 * 1024' "$1"
}
