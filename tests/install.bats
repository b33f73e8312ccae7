#!/usr/bin/env bats
# Installing from the Debian packages and with Meson, each on a scratch system. The builds are
# not optimised, to save time.
# shellcheck disable=SC2016
load helpers
load machine
load manual

setup() {
	start_machine
	# The files as they are now, committed or not.
	(cd "$TOP" && git ls-files -z --cached --others --exclude-standard |
		tar -c --null -T - --ignore-failed-read) | as_alice 'mkdir gpufs; tar -xC gpufs'
}

teardown() {
	stop_machine
}

# assert_it_works PREFIX EXAMPLES: for alice, with no source left.
assert_it_works() {
	run as_alice "PATH=${1@Q}/bin:\$PATH; ln -s $2 examples; $(readme_job)
		pngtopam triangle.png | pamfile
		xvfb-run -a gpurun -t cube.trace vkcube --c 5
		grep -c ^vkQueueSubmit cube.trace; man -w 7 libvkfs"
	assert_success
	assert_line --partial '320 by 160'
	assert_line --regexp '^Selected GPU 0: gpufs \('
	assert_line --regexp '^([5-9]|[1-9][0-9])$'
	assert_line --partial "$1/share/man/man7/libvkfs.7"
}

# opened: the paths that vulkaninfo opens, connects to or runs, but for caches in the home.
opened() {
	as_alice 'strace -fo calls -e openat,connect,execve vulkaninfo --summary &>/dev/null
		grep -o "\"/[^\"]*" calls | cut -c 2- | grep -vE "^(/home|/proc/[0-9]|/proc/self/task)"' | sort -u
}

@test "the debs have no lintian error, work, leave other programs alone, and can be removed" {
	as_alice 'cd gpufs; DEB_BUILD_OPTIONS="noopt noautodbgsym terse" dpkg-buildpackage --no-sign -b'
	as_alice 'rm -r gpufs; lintian --fail-on error gpufs_*.changes'
	devices='vulkaninfo --summary 2>/dev/null | sed -n "/^Devices/,\$p"'
	before=$(as_alice "$devices")
	opened >"$BATS_TEST_TMPDIR/opened"
	inside 'dpkg -i ~alice/*.deb'
	assert_it_works /usr /usr/share/doc/gpufs/examples

	# With nothing mounted, the loader tries libvkfs, which only reads the list of mounts.
	assert_regex "$before" deviceName
	assert_equal "$(as_alice "$devices")" "$before"
	assert_equal "$(opened | comm -3 "$BATS_TEST_TMPDIR/opened" - | sed 's|.*/||' | sort | xargs)" \
		"libvkfs.so mounts vkfs_icd.$(uname -m).json"

	run inside 'systemctl is-enabled gpufs; true'
	assert_output disabled
	run inside 'getent group gpufs; mkdir /mnt/gpu; mount -t gpufs gpufs /mnt/gpu
		vulkaninfo --summary; umount /mnt/gpu'
	assert_line --regexp '^gpufs:'
	assert_line --regexp 'deviceName += gpufs \('
	inside 'dpkg --purge gpufs libvkfs'
	assert_equal "$(inside 'find /usr/{bin,sbin,libexec,share/{man,vulkan}} -name "*[uk]fs*" |
		grep -E "gpufs|vkfs" || true')" ''
}

@test "a user installs with Meson from a git URL, under any prefix" {
	as_alice 'cd gpufs; git init -q; git add .; git -c user.name=alice -c user.email= commit -qm all'
	as_alice 'git clone -q "file://$HOME/gpufs" clone; cd clone
		meson setup build -Dtests=false -Doptimization=0 -Ddebug=false --prefix "$HOME/my tools"
		meson install -C build; cd; rm -rf clone gpufs'
	assert_it_works '/home/alice/my tools' '"my tools/share/doc/gpufs/examples"'
}
