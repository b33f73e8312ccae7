# shellcheck shell=bash source-path=SCRIPTDIR
# Unpacks RADV and Mesa's no-op shim for amdgpu into build/radv, for tests/radv.bash. Debian 12 has
# the shim only in its backports, and installing those would replace the system's lavapipe.

# backports_options FOLDER: apt's options for a state of its own there, which knows only backports.
backports_options() {
	local mirror
	mirror=$(debian_mirror)
	mkdir -p "$1/lists/partial"
	echo "deb $mirror bookworm-backports main" >"$1/sources.list"
	printf -- '-o%s\n' "Dir::Etc::SourceList=$1/sources.list" Dir::Etc::SourceParts=/nonexistent \
		"Dir::State::Lists=$1/lists" "Dir::Cache=$1" APT::Default-Release=bookworm-backports
}

debian_mirror() {
	# shellcheck disable=SC2016 # apt expands these
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Created-By: Packages' | sed -n 1p
}

# download_radv FOLDER
download_radv() {
	local options=()
	[[ $(debian_mirror) ]] || as_root apt-get update || return
	if grep -qx VERSION_CODENAME=bookworm /etc/os-release; then
		mapfile -t options < <(backports_options "$1")
		apt-get "${options[@]}" update || return
	fi
	(cd "$1" && apt-get "${options[@]}" download mesa-vulkan-drivers mesa-drm-shim libdrm2 libdrm-amdgpu1)
}

# unpack_radv FOLDER: all in one folder, as that is what a worker may read of LD_LIBRARY_PATH.
unpack_radv() {
	local work=$1.partial package
	[[ ! -d $1 ]] && command -v apt-get >/dev/null || return 0
	rm -rf "$work"
	mkdir -p "$work/radv"
	download_radv "$work" >"$1.log" 2>&1 || {
		echo "dev: cannot download RADV, so its tests are skipped; see $1.log" >&2
		return 0
	}
	for package in "$work"/*.deb; do
		dpkg-deb -x "$package" "$work"
	done
	mv "$work"/usr/lib/*/{libvulkan_radeon.so,libamdgpu_noop_drm_shim.so,libdrm*.so.*} \
		"$work"/usr/share/drirc.d "$work/radv"
	sed 's|"[^"]*libvulkan_radeon.so"|"./libvulkan_radeon.so"|' \
		"$work"/usr/share/vulkan/icd.d/radeon_icd*.json >"$work/radv/radv.json"
	mv "$work/radv" "$1"
	rm -rf "$work"
}
