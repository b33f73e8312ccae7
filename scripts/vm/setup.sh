# shellcheck shell=bash
# setup.sh ROOT: makes, as root, the Debian 13 root with QEMU and the guest's kernel and modules.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
root=$1

debian_mirror() {
	# shellcheck disable=SC2016 # apt expands these
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Created-By: Packages' | sed -n 1p
}

inside() {
	chroot "$root" env DEBIAN_FRONTEND=noninteractive LC_ALL=C "$@"
}

make_base() {
	local mirror proxy=
	[[ -n $(debian_mirror) ]] || apt-get update
	mirror=$(debian_mirror)
	if [[ -z $mirror ]]; then
		echo "apt knows no Debian mirror; add one to its sources" >&2
		exit 1
	fi
	eval "$(apt-config shell proxy Acquire::http::Proxy)"
	[[ -z $proxy ]] || export http_proxy=$proxy
	rm -rf --one-file-system "$root"
	debootstrap --variant=minbase trixie "$root" "$mirror"
	echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
	cp /etc/hosts "$root/etc/hosts"
}

# The kernel is only unpacked: installing it would build an initrd that nothing boots.
unpack_kernel() {
	local package
	package=$(inside apt-cache depends linux-image-amd64 | sed -n 's/.*Depends: \(linux-image\)/\1/p')
	inside sh -ec "cd /tmp; apt-get download $package; dpkg-deb -x $package*.deb /kernel; rm ./*.deb"
	ln -s usr/lib "$root/kernel/lib"
	inside depmod -b /kernel "${package#linux-image-}"
	echo "${package#linux-image-}" >"$root/kernel/version"
}

# The guest has no module loader of its own, and BusyBox's needs them unpacked.
gather_modules() {
	local version file
	version=$(<"$root/kernel/version")
	sed 's/#.*//' "$here/modules" |
		xargs chroot "$root" modprobe -d /kernel -S "$version" --show-depends --all |
		sed -n 's/^insmod \([^ ]*\).*/\1/p' | sort -u | while read -r file; do
		mkdir -p "$root/initrd/lib/modules/$version"
		inside xz -dc "$file" >"$root/initrd/lib/modules/$version/$(basename "$file" .xz)"
	done
	cp "$root/kernel/lib/modules/$version"/modules.{builtin*,order} "$root/initrd/lib/modules/$version"
	inside depmod -b /initrd "$version"
	install -D "$root/usr/bin/busybox" "$root/initrd/bin/busybox"
	mv "$root/kernel/boot/vmlinuz-$version" "$root/vmlinuz"
	rm -rf "$root/kernel"
}

make_base
inside apt-get update
sed 's/#.*//' "$here/packages" | xargs chroot "$root" env DEBIAN_FRONTEND=noninteractive LC_ALL=C \
	apt-get install -y --no-install-recommends
unpack_kernel
gather_modules
inside apt-get clean
mkdir "$root/host" "$root/job"
