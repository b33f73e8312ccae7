# shellcheck shell=bash
# A scratch copy of this system, with its own mounts and processes, for tests that install things.
# It has the account alice. All that is done in it goes with it.

# start_machine: as root.
start_machine() {
	((EUID == 0)) || skip 'only root can make a scratch system'
	local folder
	folder=$(mktemp -dp "$BATS_FILE_TMPDIR")
	unshare --mount --pid --fork --kill-child bash -ec "$(declare -f boot_machine); boot_machine" \
		"$folder" >"$folder.log" 2>&1 3>&- &
	export MACHINE_KEEPER=$!
	eventually test -s "$folder.log"
	assert_equal "$(<"$folder.log")" ready
	MACHINE=$(pgrep -P "$MACHINE_KEEPER")
	export MACHINE MACHINE_ROOT=/proc/$MACHINE/root
	inside 'useradd --create-home --shell /bin/bash alice'
}

# The layer that takes the changes is in memory. Other mounts are not part of the layer below it.
boot_machine() {
	mount -t tmpfs none "$0"
	cd "$0" || return
	mkdir upper work root
	mount -t overlay -o lowerdir=/,upperdir=upper,workdir=work none root
	mkdir -p root/old
	mount --rbind /dev root/dev
	mount --rbind /sys root/sys
	mount -t proc none root/proc
	mount -t tmpfs -o mode=755 none root/run
	mount -t tmpfs none root/tmp
	mknod -m 666 fuse c 10 229
	mount --bind fuse root/dev/fuse
	cd root || return
	pivot_root . old
	umount --lazy /old
	echo ready
	while sleep 3600; do :; done
}

stop_machine() {
	[[ ${MACHINE-} ]] || return 0
	kill -KILL "$MACHINE"
	eventually is_gone "$MACHINE_KEEPER"
}

# inside SCRIPT: as root, with none of the tests' variables.
inside() {
	nsenter --target "$MACHINE" --mount --pid env -i HOME=/root LC_ALL=C.UTF-8 \
		PATH=/usr/local/bin:/usr/sbin:/usr/bin bash -ec "$1" 3>&-
}

# as_alice SCRIPT: in her home.
as_alice() {
	inside "cd ~alice; HOME=\$PWD USER=alice \
		setpriv --reuid alice --regid alice --init-groups bash -ec ${1@Q}"
}

# install_build: the build under test, in /usr/local as if that had been its prefix.
install_build() {
	cp -r "$BUILD"/root/* "$MACHINE_ROOT/usr/local"
	cp "$BUILD/tests/vulkan/tenant" "$MACHINE_ROOT/usr/local/bin"
	inside "cd /usr/local; sed -i 's|$BUILD/root|/usr/local|' share/gpufs/cdi.json sbin/mount.gpufs"
}
