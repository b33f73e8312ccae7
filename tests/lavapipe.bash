# shellcheck shell=bash
# Mesa 26's lavapipe, which really runs cooperative matrices, ray tracing and sparse resources.
NEW_LAVAPIPE=$(echo "$TOP"/build/lavapipe/share/vulkan/icd.d/lvp_icd*.json)

# For setup_file. Debian 12's validation layer does not know what this driver offers.
mount_new_lavapipe() {
	[[ -f $NEW_LAVAPIPE ]] || skip 'lavapipe 26 is missing; ./dev test gets it with micromamba'
	[[ -x $BUILD/tests/vulkan/extensions/extensions ]] || skip 'this build has no Vulkan 1.4 headers'
	export TEST_DRIVER=$NEW_LAVAPIPE
	TEST_LAYER='' mount_gpufs "$@"
}

unmount_new_lavapipe() {
	[[ -z ${DAEMON-} ]] || unmount_gpufs
}
