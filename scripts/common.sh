# shellcheck shell=bash source-path=SCRIPTDIR
# What the commands of ./dev share: installing packages, and building.
set -euo pipefail
top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
source "$top/scripts/download.bash"

die() {
	echo "dev: $*" >&2
	exit 1
}

as_root() {
	if ((EUID == 0)); then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		die "run this as root, then try again: $*"
	fi
}

# need LIST...: installs what is missing of the Debian packages in scripts/packages/LIST.
need() {
	local wanted missing
	wanted=$(cd "$top/scripts/packages" && sed 's/#.*//' "$@" | xargs -n 1 | sort -u)
	if ! command -v dpkg-query >/dev/null; then
		echo "dev: this is not Debian; going on as if it had: ${wanted//$'\n'/ }" >&2
		return
	fi
	mapfile -t missing < <(dpkg-query -W -f '${db:Status-Status} ${Package}\n' |
		sed -n 's/^installed //p' | sort -u | comm -13 - <(echo "$wanted"))
	((${#missing[@]})) || return 0
	echo "dev: installing ${missing[*]}" >&2
	mkdir -p "$top/build"
	quietly "$top/build/apt.log" as_root apt-get update
	quietly "$top/build/apt.log" as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get -o DPkg::Lock::Timeout=600 install -y --no-install-recommends "${missing[@]}"
	# A root that has never been booted lacks this, and fusermount3 then unmounts nothing.
	[[ -e /etc/mtab || -L /etc/mtab ]] || as_root ln -s ../proc/self/mounts /etc/mtab
	touch "$top/build/installed"
}

# borrow PROGRAM PACKAGE...: unpacks it into build/tools, from the first of these that apt has.
# Installing the package would start a server.
borrow() {
	local tools=$top/build/tools package
	PATH=$PATH:$tools/usr/bin
	if command -v "$1" >/dev/null || ! command -v apt-get >/dev/null; then
		return
	fi
	mkdir -p "$tools"
	quietly "$tools.log" as_root apt-get update
	for package in "${@:2}"; do
		! (cd "$tools" && apt-get download "$package") >"$tools.log" 2>&1 || break
	done
	dpkg-deb --fsys-tarfile "$tools"/*.deb | tar -xC "$tools" "./usr/bin/$1" ||
		die "cannot unpack $1; see $tools.log"
	rm "$tools"/*.deb
}

# quietly LOG COMMAND...: shows the command's output only if it fails.
quietly() {
	"${@:2}" >"$1" 2>&1 || {
		cat "$1" >&2
		die "failed: ${*:2}"
	}
}

# build NAME [MESON OPTION...]: builds in build/NAME, and installs into build/NAME/root.
build() {
	local folder=$top/build/$1 headers=$top/build/vulkan-headers
	need build
	mkdir -p "$folder"
	unpack_headers "$headers"
	[[ -d $headers ]] || headers=
	if [[ ! -f $folder/build.ninja ]]; then
		echo "dev: building in build/$1" >&2
		quietly "$folder.log" meson setup --prefix="$folder/root" --libdir=lib \
			-Dvulkan_headers="$headers" "${@:2}" "$folder" "$top"
	elif [[ $top/build/installed -nt $folder.configured ]]; then
		# The tests are built only if their libraries were there.
		quietly "$folder.log" meson setup --reconfigure "$folder" "$top"
		quietly "$folder.log" meson configure -Dvulkan_headers="$headers" "$folder"
	fi
	touch "$folder.configured"
	quietly "$folder.log" meson install -C "$folder" --only-changed
}
