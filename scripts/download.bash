# shellcheck shell=bash
# Gets packages that are newer than this system's, without installing them.

# shellcheck disable=SC2034 # for the tests and the benchmark
LAVAPIPE_PACKAGE='mesa-lavapipe=26.*' LLAMA_PACKAGE='llama.cpp=9222=cpu*'

debian_mirror() {
	# shellcheck disable=SC2016 # apt expands these
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Created-By: Packages' | sed -n 1p
}

is_debian_12() {
	grep -qsx VERSION_CODENAME=bookworm /etc/os-release
}

# unpack_debian FOLDER SUITE PACKAGE...: Debian 12 takes them from that suite, with a state of apt's
# that is kept in FOLDER. A later Debian takes its own.
unpack_debian() {
	local options=() package
	[[ $(debian_mirror) ]] || as_root apt-get update || return
	mkdir -p "$1/lists/partial"
	if is_debian_12; then
		echo "deb $(debian_mirror) $2 main" >"$1/sources.list"
		options=("-oDir::Etc::SourceList=$1/sources.list" -oDir::Etc::SourceParts=/nonexistent
			"-oDir::State::Lists=$1/lists" "-oDir::Cache=$1" "-oAPT::Default-Release=$2")
		apt-get "${options[@]}" update || return
	fi
	(cd "$1" && apt-get "${options[@]}" download "${@:3}") || return
	for package in "$1"/*.deb; do
		dpkg-deb -x "$package" "$1" || return
	done
}

# unpack_headers FOLDER: Debian 13's Vulkan headers. Debian 12's hide all that came after 1.3.239.
unpack_headers() {
	local work=$1.partial
	[[ ! -d $1 ]] && is_debian_12 || return 0
	rm -rf "$work"
	mkdir -p "$work"
	if unpack_debian "$work" trixie libvulkan-dev >"$1.log" 2>&1; then
		mv "$work/usr" "$1"
		touch "$(dirname "$1")/installed"
	else
		echo "dev: cannot download newer Vulkan headers, so Debian 12's are used; see $1.log" >&2
	fi
	rm -rf "$work"
}

# unpack_conda FOLDER PACKAGE...: from conda-forge, if this machine has micromamba.
unpack_conda() {
	[[ ! -e $1.done ]] && command -v micromamba >/dev/null || return 0
	rm -rf "$1"
	if micromamba create --yes --prefix "$1" --channel conda-forge "${@:2}" >"$1.log" 2>&1; then
		touch "$1.done"
	else
		echo "dev: cannot download ${*:2}, so some tests are skipped; see $1.log" >&2
	fi
}
