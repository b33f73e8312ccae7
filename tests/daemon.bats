#!/usr/bin/env bats
# Starting and ending the daemon, and gpurun.
load helpers
load users

setup() {
	DIR=$BATS_TEST_TMPDIR/gpu
	mkdir "$DIR"
	VKFS=$(echo "$BUILD"/root/share/vulkan/icd.d/vkfs_icd*.json)
}

teardown() {
	cd /
	fusermount3 -uzq "$DIR" 2>/dev/null || true
	forget_users
}

# fails_with TEXT COMMAND...: in one line, and with nothing left mounted.
fails_with() {
	run "${@:2}"
	assert_failure
	assert_output --partial "$1"
	assert_equal "${#lines[@]}" 1
	refute mountpoint -q "$DIR"
}

# apart SCRIPT: runs it with mounts of its own.
apart() {
	unshare --mount bash -ec "$1"
}

need_root() {
	((EUID == 0)) || skip 'only root can change what a process sees of /dev'
}

@test "gpufs returns once the mount answers, and an unmount ends it and its workers" {
	gpufs "$DIR" 3>&-
	mkdir "$DIR/gpu0/ctx/a"
	pid=$(value "$DIR/status" pid) worker=$(value "$DIR/gpu0/ctx/a/status" worker)
	assert_equal "$(findmnt -no FSTYPE "$DIR")" fuse.gpufs
	run grep -cE 'libvulkan|LLVM' "/proc/$pid/maps"
	assert_output 0
	fusermount3 -u "$DIR"
	eventually is_gone "$pid"
	is_gone "$worker"
}

@test "gpufs starts with its standard input and outputs closed" {
	gpufs "$DIR" <&- >&- 2>&- 3>&-
	mkdir "$DIR/gpu0/ctx/a"
	assert_value "$DIR/gpu0/ctx/a/status" state ok
}

# Leaves its pid in SPARE.
has_spare() {
	SPARE=$(pgrep -xP "$DAEMON" gpufs-spare)
}

@test "a spare worker holds no driver and no file, serves the next context, and is replaced" {
	start_daemon "$DIR"
	for name in a b; do
		eventually has_spare
		run grep -cE 'libvulkan_|LLVM' "/proc/$SPARE/maps"
		assert_output 0
		assert_equal "$(readlink "/proc/$SPARE"/{cwd,fd/*} | cut -d: -f1 | xargs)" \
			'/ /dev/null /dev/null /dev/null socket'
		mkdir "$DIR/gpu0/ctx/$name"
		assert_value "$DIR/gpu0/ctx/$name/status" worker "$SPARE"
		assert_value "$DIR/gpu0/ctx/$name/status" state ok
	done
	eventually has_spare
	stop_daemon "$DIR"
	[[ ! -e /proc/$SPARE ]]
}

@test "a spare worker that is killed costs no context, and one whose daemon is killed ends" {
	start_daemon "$DIR"
	eventually has_spare
	kill -KILL "$SPARE"
	eventually test ! -e "/proc/$SPARE"
	mkdir "$DIR/gpu0/ctx/a"
	assert_value "$DIR/gpu0/ctx/a/status" state ok
	eventually has_spare
	kill -KILL "$DAEMON"
	eventually is_gone "$SPARE"
	fusermount3 -u "$DIR"
}

@test "a user who is not root can mount it, run a job and run a program" {
	prepare_users
	install -d -o nobody "$OPEN/home"
	words 1 2 3 >"$OPEN/in"
	run apart "mount -t tmpfs none '$DIR'; mknod -m 666 '$DIR/fuse' c 10 229
		mount --bind '$DIR/fuse' /dev/fuse; cd $OPEN/home
		HOME=\$PWD GPUFS= setpriv --reuid nobody --regid nogroup --clear-groups bash -ec '
			gpurun tenant work 3
			mkdir gpu; gpufs gpu; trap \"cd; fusermount3 -u gpu\" EXIT
			mkdir gpu/gpu0/ctx/job; cd gpu/gpu0/ctx/job
			cp $OPEN/data/double.comp shader/double; cp $OPEN/in buffer/x
			echo run double x groups=3 >ctl; od -An -tu4 buffer/x | xargs
			grep ^uid status'" 3>&-
	assert_success
	assert_line right
	assert_line '2 4 6'
	assert_line "uid $(id -u nobody)"
}

@test "with no /dev/fuse it says what to do" {
	need_root
	fails_with 'modprobe fuse' apart "mount -t tmpfs none /dev; gpufs '$DIR'"
}

@test "with no driver it says what to install" {
	fails_with 'install mesa-vulkan-drivers' \
		env XDG_DATA_DIRS="$DIR" XDG_CONFIG_DIRS="$DIR" HOME="$DIR/none" gpufs "$DIR"
}

@test "a driver that is missing, broken or libvkfs itself is named" {
	fails_with 'No such file' gpufs -o icd=/no/such.json "$DIR"
	echo '{}' >"$DIR.json"
	fails_with "$DIR.json: the driver does not load" gpufs -o "icd=$DIR.json" "$DIR"
	fails_with 'is libvkfs' gpufs -o "icd=$VKFS" "$DIR"
}

@test "a mount point that is busy or missing gives the cure, and a dead one is recovered" {
	fails_with 'give an empty directory' gpufs "$DIR/nothing"
	touch "$DIR/file"
	fails_with 'it has files in it' gpufs "$DIR"
	rm "$DIR/file"
	start_daemon "$DIR"
	run gpufs "$DIR"
	assert_output "gpufs: $DIR is busy: it is mounted already; run: fusermount3 -u $DIR"
	kill -KILL "$DAEMON"
	eventually is_gone "$DAEMON"
	gpufs "$DIR" 3>&-
	assert_value "$DIR/status" contexts 0
	assert_equal "$(findmnt -n "$DIR" | wc -l)" 1
}

@test "wrong options are named" {
	fails_with usage: gpufs
	fails_with "unknown option 'fast'" gpufs -o fast "$DIR"
	fails_with 'write sharing=import|export|copy' gpufs -o sharing=some "$DIR"
}

@test "a shell that has chosen libvkfs can still start the daemon, and workers never load it" {
	VK_DRIVER_FILES=$VKFS gpufs "$DIR" 3>&-
	name=$(value "$DIR/gpu0/info" name)
	assert [ "$name" ]
	refute_regex "$name" gpufs
}

@test "with no mount libvkfs has no device, and other drivers still work" {
	GPUFS=$DIR VK_DRIVER_FILES=$VKFS:$LAVAPIPE run "$BUILD/examples/compute"
	assert_success
	refute_output --partial gpufs
}

@test "gpurun exits as its command does" {
	start_daemon "$DIR"
	export GPUFS=$DIR
	run -7 gpurun sh -c 'exit 7'
	run -127 gpurun no-such-command
	run -125 gpurun
	GPUFS=$BATS_TEST_TMPDIR run -125 gpurun true
	assert_output --partial 'is no gpufs mount'
}

@test "gpurun makes a mount if there is none, and leaves nothing behind" {
	need_root
	run apart "umount -alt fuse.gpufs; export XDG_RUNTIME_DIR='$DIR'
		gpurun sh -c 'ls \$GPUFS; $BUILD/examples/compute'
		gpurun sh -c 'kill \$\$' || echo status \$?
		echo left: \$(ls '$DIR'; findmnt -t fuse.gpufs)" 3>&-
	assert_line gpu0
	assert_output --partial 'gpufs ('
	assert_line 'status 143'
	assert_line left:
}
