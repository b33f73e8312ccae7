#!/usr/bin/env bats
# Finding GPUs: each one that is not served is named with its cause, and SIGHUP looks again.
load helpers
load standin

setup() {
	export GPUFS=$BATS_TEST_TMPDIR/gpu
	mkdir "$GPUFS" "$BATS_TEST_TMPDIR/readable"
	# Workers may read what LD_LIBRARY_PATH names.
	export LD_LIBRARY_PATH=$BATS_TEST_TMPDIR/readable STANDIN=dg2
	export VK_STANDIN_SCRIPT=$LD_LIBRARY_PATH/script
	DRIVER=$(realpath "$BUILD/tests/vulkan/standin.json")
}

teardown() {
	cd /
	end_programs
	fusermount3 -uzq "$GPUFS" || true
}

# script LINE...
script() {
	printf '%s\n' "$@" >"$VK_STANDIN_SCRIPT"
}

use_driver() {
	DRIVER=$1
}

# serve [OPTION...]: the stand-in and lavapipe, as if both were installed.
serve() {
	rm -f "$GPUFS.ready"
	VK_DRIVER_FILES=$DRIVER:$LAVAPIPE gpufs -f -o announce "$@" "$GPUFS" >"$GPUFS.ready" \
		2>"$GPUFS.log" 3>&- &
	DAEMON=$!
	eventually daemon_has_spoken "$GPUFS"
}

# assert_skipped KIND TEXT: that is the one line of `skipped`, and of the daemon's standard error.
assert_skipped() {
	assert_equal "$(<"$GPUFS/skipped")" "$1 $2"
	assert_equal "$(<"$GPUFS.log")" "gpufs: not served: $2"
}

names() {
	sed -n 's/^name \(stand-in for \)\?\([a-z]*\).*/\2/p' "$GPUFS"/gpu*/info | xargs
}

has_names() {
	[[ $(names) == "$1" ]]
}

need_root() {
	((EUID == 0)) || skip "only root can change what a process sees of $1"
}

@test "a device that cannot be served is named, and the driver's others are served" {
	script 'device first' 'device old' 'device third'
	serve
	assert_equal "$(names)" 'first third llvmpipe'
	assert_skipped failed "$DRIVER: stand-in for old has only Vulkan 1.0; gpufs needs 1.1"
	assert_value "$GPUFS/gpu1/info" uuid "$(printf '%-16s' third | tr ' ' '\0' | od -An -tx1 | tr -d ' ')"
	run -1 gpucheck
	assert_line "skipped: $(<"$GPUFS/skipped")"
	assert_line --regexp '^1 of [0-9]+ checks failed$'
}

@test "a driver with no device here is unused, which is no failure" {
	script
	serve
	assert_skipped unused "$DRIVER: the driver finds no device; that is right if this machine has none of its GPUs"
	run -0 gpucheck
}

@test "a driver that crashes is named, with the device that it was trying" {
	script 'device first' 'crash vkCreateDevice'
	serve
	assert_equal "$(names)" llvmpipe
	assert_skipped failed "$DRIVER: stand-in for first: the driver crashed when it was tried; see whether vulkaninfo runs"
}

@test "a driver that does not load is named, with the library that is missing" {
	sed 's|"./libstandin.so"|"libmissing.so"|' "$DRIVER" >"$BATS_TEST_TMPDIR/missing.json"
	use_driver "$BATS_TEST_TMPDIR/missing.json"
	serve
	run cat "$GPUFS/skipped"
	assert_output --regexp "^failed $DRIVER: the driver does not load \(libmissing.so: cannot open .*\); reinstall it\$"
}

@test "a driver for 32-bit programs is unused" {
	cp "$BUILD/tests/vulkan/libstandin.so" "$DRIVER" "$LD_LIBRARY_PATH"
	printf '\1' | dd of="$LD_LIBRARY_PATH/libstandin.so" bs=1 seek=4 conv=notrunc status=none
	use_driver "$LD_LIBRARY_PATH/standin.json"
	serve
	assert_skipped unused "$DRIVER: the driver is for programs of another architecture"
}

@test "the path that the sandbox refused is named, and the cure works" {
	touch "$BATS_TEST_TMPDIR/firmware"
	script "open $BATS_TEST_TMPDIR/firmware" 'device first'
	serve
	run cat "$GPUFS/skipped"
	assert_output --regexp "^failed $DRIVER: the driver does not load .*, after the sandbox refused $BATS_TEST_TMPDIR/firmware; if the driver needs that, give -o without=landlock\$"
	fusermount3 -u "$GPUFS"
	serve -o without=landlock
	assert_equal "$(names)" 'first llvmpipe'
}

@test "the call that the sandbox refused is named, and the cure works" {
	script sync 'device first'
	serve
	run cat "$GPUFS/skipped"
	assert_output --partial 'after the sandbox refused the call syncfs; if the driver needs that, give -o without=seccomp'
	fusermount3 -u "$GPUFS"
	serve -o without=seccomp
	assert_equal "$(names)" 'first llvmpipe'
}

@test "a driver has a private place for temporary files" {
	script 'temporary TMPDIR' 'temporary XDG_RUNTIME_DIR' 'device first'
	XDG_RUNTIME_DIR=$BATS_TEST_TMPDIR serve -o "cache=$BATS_TEST_TMPDIR/cache"
	assert_equal "$(names)" 'first llvmpipe'
	assert_equal "$(stat -c %a "$BATS_TEST_TMPDIR/cache/$EUID/tmp")" 700
	run -0 gpurun "$BUILD/examples/compute"
}

@test "conda-forge's lavapipe, which makes a temporary file, runs in the whole sandbox" {
	use_driver "$TOP"/build/lavapipe/share/vulkan/icd.d/lvp_icd*.json
	[[ -f $DRIVER ]] || skip 'lavapipe 26 is missing; ./dev test gets it with micromamba'
	LAVAPIPE='' serve
	assert_equal "$(cat "$GPUFS/skipped" "$GPUFS.log")" ''
	assert_regex "$(value "$GPUFS/status" sandbox)" 'seccomp .*landlock'
	run -0 gpurun "$BUILD/examples/compute"
}

@test "a context has the device that its number stands for, in whatever order the driver lists them" {
	script 'device first' 'device second'
	serve
	script 'device second' 'device first'
	run -0 gpurun vulkaninfo --summary
	mkdir "$GPUFS/gpu1/ctx/a"
	send "$GPUFS/gpu1/ctx/a/ctl" 'vkGetPhysicalDeviceProperties'
	assert_regex "$(<"$GPUFS/gpu1/ctx/a/reply")" 'stand-in for second'
	script 'device first'
	mkdir "$GPUFS/gpu1/ctx/b"
	eventually grep -q 'the device has gone; send gpufs SIGHUP' "$GPUFS/gpu1/ctx/b/error"
}

@test "SIGHUP finds a new GPU, and the others keep their numbers and their programs" {
	script 'device first' 'device old'
	serve
	start_program gpurun "$BUILD/tests/vulkan/tenant" work 0
	await_words working
	context=$(context_of "$PROGRAM")
	refute [ -e "$GPUFS/gpu2" ]
	script 'device second' 'device first'
	kill -HUP "$DAEMON"
	eventually has_names 'first llvmpipe second'
	assert_equal "$(<"$GPUFS/skipped")" ''
	run -0 gpucheck
	assert_line 'gpu2: stand-in for second'

	script 'device second'
	kill -HUP "$DAEMON"
	eventually grep -q '^failed gpu0: it was not found again' "$GPUFS/skipped"
	submits=$(value "$context/status" submits)
	eventually refute has_value "$context/status" submits "$submits" 2>/dev/null
	assert_equal "$(<"$context/error")" ''
}

@test "a driver that hangs after SIGHUP holds up neither the mount nor the daemon's end" {
	script 'device first'
	STANDIN_LOG=$GPUFS.standin serve -o without=landlock
	script 'hang vkCreateInstance'
	kill -HUP "$DAEMON"
	eventually grep -qsx hang "$GPUFS.standin"
	kill -HUP "$DAEMON"
	workers=$(pgrep -P "$DAEMON")
	mkdir "$GPUFS/gpu1/ctx/a"
	cd "$GPUFS/gpu1/ctx/a"
	shader double
	words 1 2 3 >buffer/x
	send ctl 'run double x groups=3'
	assert_equal "$(numbers buffer/x)" '2 4 6'
	cd /
	kill -TERM "$DAEMON"
	wait "$DAEMON"
	for pid in $workers; do
		eventually is_gone "$pid"
	done
}

@test "a daemon in the foreground ends when its terminal does" {
	run -0 python3 -c '
import os, pty, sys
pid, terminal = pty.fork()
if not pid:
    os.execvp("gpufs", ["gpufs", "-f", "-o", "announce,icd=" + sys.argv[1], sys.argv[2]])
os.read(terminal, 1)
os.close(terminal)
sys.exit(os.waitpid(pid, 0)[1])' "$LAVAPIPE" "$GPUFS" 3>&-
	refute mountpoint -q "$GPUFS"
}

# on_machine SETUP: prints `skipped` and the GPUs' names, in a mount namespace that SETUP prepares.
on_machine() {
	run --separate-stderr unshare --mount bash -ec "
		mount -t tmpfs -o mode=755 none /dev
		mknod -m 666 /dev/fuse c 10 229
		mknod -m 666 /dev/null c 1 3
		$1
		gpufs \$OPTIONS '$GPUFS'
		cat '$GPUFS/skipped'
		grep -h ^name '$GPUFS'/gpu*/info
		umount '$GPUFS'" 3>&-
	assert_success
}

@test "a device file that the user may not open is named" {
	need_root /dev
	script 'open /dev/dri/renderD128' 'device first'
	VK_DRIVER_FILES=$DRIVER:$LAVAPIPE on_machine '
		mkdir /dev/dri
		mknod -m 600 /dev/dri/renderD128 c 1 3
		chown 61001 /dev/dri/renderD128'
	assert_line --regexp "^failed $DRIVER: .*, as user 0 may not open /dev/dri/renderD128; join that file's group\$"
}

# add_card ADDRESS VENDOR DEVICE [DRIVER]: as much of sysfs as libpciaccess reads.
add_card() {
	local folder=$BATS_TEST_TMPDIR/bus/pci/devices/$1
	mkdir -p "$folder"
	cd "$folder" || return
	echo "$2" | tee subsystem_vendor >vendor
	echo "$3" | tee subsystem_device >device
	echo 0x030000 >class
	echo 0x00 >revision
	[[ ! ${4-} ]] || ln -s "../../drivers/$4" driver
	cd /
}

@test "a card that no driver serves is named, and is a failure if only the CPU is left" {
	need_root /sys
	add_card 0000:03:00.0 0x1002 0x744c amdgpu
	add_card 0000:04:00.0 0x10de 0x2206
	add_card 0000:05:00.0 0x1a03 0x2000 ast
	mkdir -p "$BATS_TEST_TMPDIR/share/vulkan/icd.d"
	cp "$LAVAPIPE" "$BATS_TEST_TMPDIR/share/vulkan/icd.d"
	export XDG_DATA_DIRS=$BATS_TEST_TMPDIR/share
	on_machine "mount --bind '$BATS_TEST_TMPDIR/bus' /sys/bus"
	assert_line -n 0 --regexp "^failed 0000:03:00.0 \(.*1002:744c\): the kernel's amdgpu has it, but no Vulkan driver does; install mesa-vulkan-drivers\$"
	assert_line -n 1 --regexp '^failed 0000:04:00.0 \(.*10de:2206\): it has no kernel driver; install '
	assert_line -n 2 --regexp '^name llvmpipe'
	# shellcheck disable=SC2154 # set by run
	assert_regex "$stderr" 'not served: 0000:03:00.0'

	add_card 0000:02:00.0 0x8086 0x0000 xe
	script 'device first'
	VK_ADD_DRIVER_FILES=$DRIVER on_machine "mount --bind '$BATS_TEST_TMPDIR/bus' /sys/bus"
	assert_line -n 0 --regexp '^unused 0000:03:00.0 '
	assert_line -n 1 --regexp '^unused 0000:04:00.0 '
	assert_line -n 2 'name stand-in for first'
}

@test "NVIDIA's device files are made before the sandbox closes, and its EGL files can be read" {
	need_root /dev
	cd "$BATS_TEST_TMPDIR"
	mkdir -p bin driver/nvidia/gpus/0000:01:00.0 etc/egl work
	printf 'Model: \t\t A card\nDevice Minor: \t 3\n' >driver/nvidia/gpus/0000:01:00.0/information
	cat >bin/nvidia-modprobe <<-'EOF'
		#!/bin/sh
		case $* in
		-c255) mknod -m 666 /dev/nvidiactl c 1 3 ;;
		-c*) mknod -m 666 "/dev/nvidia${1#-c}" c 1 3 ;;
		-m) mknod -m 666 /dev/nvidia-modeset c 1 3 ;;
		esac
	EOF
	chmod +x bin/nvidia-modprobe
	touch etc/egl/platform.json vendor.json
	cp "$BUILD/tests/vulkan/libstandin.so" readable/libGLX_nvidia.so.0
	sed s/libstandin.so/libGLX_nvidia.so.0/ "$DRIVER" >readable/nvidia_icd.json
	script 'open /dev/nvidiactl' 'open /dev/nvidia3' 'open /dev/nvidia-modeset' \
		'open /etc/egl/platform.json' "open $PWD/vendor.json" \
		'variable __EGL_VENDOR_LIBRARY_FILENAMES' 'device first'
	export VK_DRIVER_FILES=$PWD/readable/nvidia_icd.json:$LAVAPIPE
	export __EGL_VENDOR_LIBRARY_FILENAMES=$PWD/vendor.json OPTIONS="-o allow_other,cache=$PWD/cache"
	machine="mount --bind '$PWD/driver' /proc/driver
		mount -t overlay -o 'lowerdir=$PWD/etc:/etc' none /etc"
	PATH=$PWD/bin:$PATH on_machine "$machine"
	assert_line -n 0 'name stand-in for first'

	echo '#!/bin/false' >bin/nvidia-modprobe
	PATH=$PWD/bin:$PATH on_machine "$machine"
	assert_line --partial 'nvidia_icd.json: /dev/nvidiactl is missing; install nvidia-modprobe'
}
