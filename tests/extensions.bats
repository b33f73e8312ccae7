#!/usr/bin/env bats
# What newer drivers offer, on lavapipe 26. The suite is in tests/vulkan/extensions.
load helpers
load conda
load lavapipe

setup_file() {
	need_conda glslang 'glslang=16.*'
	mount_new_lavapipe
	export SHADERS=$BATS_FILE_TMPDIR
	for source in "$TOP"/tests/vulkan/extensions/shaders/*; do
		"$TOP/build/glslang/bin/glslang" --quiet --target-env vulkan1.3 \
			-o "$SHADERS/${source##*/}.spv" "$source"
	done
}

teardown_file() {
	unmount_new_lavapipe
}

conformance() {
	"$@" vulkaninfo --summary 2>/dev/null | grep -E 'conformanceVersion|driverID'
}

@test "conformanceVersion is the driver's own" {
	run conformance gpurun
	assert_output "$(conformance direct)"
	assert_line --regexp 'conformanceVersion += 1\.'
}

@test "an extension that the headers do not know says so" {
	headers=$TOP/build/vulkan-headers
	[[ -d $headers ]] || headers=/usr
	while read -r name verdict; do
		if grep -q "define $name 1" "$headers"/include/vulkan/vulkan_*.h; then
			[[ $verdict != *newer* ]] || fail "$name is in the headers"
		else
			assert_equal "$name $verdict" "$name withheld: it is newer than this build's headers"
		fi
	done <"$GPUFS/gpu0/extensions"
}

@test "the manifest tells the loader that libvkfs is for 64-bit programs" {
	run python3 -c 'import json, sys; print(json.load(sys.stdin)["ICD"]["library_arch"])' \
		<"$BUILD"/root/share/vulkan/icd.d/vkfs_icd.*.json
	assert_output 64
}

@test "the suite's expectations hold on the driver itself" {
	run direct "$BUILD/tests/vulkan/extensions/extensions"
	assert_success
}

@test "the newer commands and objects give the right values" {
	suite extensions/extensions
}
