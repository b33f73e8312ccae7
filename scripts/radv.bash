# shellcheck shell=bash source-path=SCRIPTDIR
# Unpacks RADV and Mesa's no-op shim for amdgpu into build/radv, for tests/radv.bash. Debian 12 has
# the shim only in its backports, and installing those would replace the system's lavapipe.

# unpack_radv FOLDER: all in one folder, as that is what a worker may read of LD_LIBRARY_PATH.
unpack_radv() {
	local work=$1.partial
	[[ ! -d $1 ]] && command -v apt-get >/dev/null || return 0
	rm -rf "$work"
	mkdir -p "$work/radv"
	unpack_debian "$work" bookworm-backports mesa-vulkan-drivers mesa-drm-shim libdrm2 \
		libdrm-amdgpu1 >"$1.log" 2>&1 || {
		echo "dev: cannot download RADV, so its tests are skipped; see $1.log" >&2
		return 0
	}
	mv "$work"/usr/lib/*/{libvulkan_radeon.so,libamdgpu_noop_drm_shim.so,libdrm*.so.*} \
		"$work"/usr/share/drirc.d "$work/radv"
	sed 's|"[^"]*libvulkan_radeon.so"|"./libvulkan_radeon.so"|' \
		"$work"/usr/share/vulkan/icd.d/radeon_icd*.json >"$work/radv/radv.json"
	mv "$work/radv" "$1"
	rm -rf "$work"
}
