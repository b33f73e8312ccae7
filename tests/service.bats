#!/usr/bin/env bats
# gpufs as a system service: what systemd asks of it, its unit, and mount(8).
load helpers
load users
load machine

UNIT=$BUILD/root/lib/systemd/system/gpufs.service

setup_file() {
	start_machine
	install_build
	inside 'ln -sf /usr/local/sbin/mount.gpufs /sbin; mkdir -p /mnt/gpu'
}

teardown_file() {
	stop_machine
}

setup() {
	prepare_users
	mkdir "$GPUFS"
}

teardown() {
	cd /
	end_programs
	fusermount3 -uzq "$GPUFS" || true
	forget_users
}

@test "systemd hears that it is ready once the mount answers, and that it stops" {
	for address in "$OPEN/notify" "@gpufs-test-$$"; do
		start_program python3 -uc '
import os, socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1].replace("@", "\0"))
print("listening")
print(listener.recv(99).decode(), os.path.exists(sys.argv[2]))
print(listener.recv(99).decode())' "$address" "$GPUFS/gpu0/info"
		await_words listening
		NOTIFY_SOCKET=$address share
		await_words READY
		kill -TERM "$DAEMON"
		await_words STOPPING
		wait "$DAEMON"
		assert_equal "$(<"$SAID")" $'listening\nREADY=1 True\nSTOPPING=1'
	done
}

@test "SIGTERM unmounts, though a program runs and a shell is in the tree" {
	share
	job_as "$ALICE" a
	worker=$(value "$CONTEXTS/a/status" worker)
	start_as "$ALICE" gpurun tenant work 0
	await_words working
	cd "$CONTEXTS/a"
	kill -TERM "$DAEMON"
	wait "$DAEMON"
	refute findmnt "$GPUFS"
	is_gone "$worker"
	await_words 'device lost'
}

@test "the mount that a crash left is recovered, though it is still in use" {
	share
	start_program env -C "$GPUFS/gpu0" sh -c 'echo there; exec cat'
	await_words there
	kill -KILL "$DAEMON"
	eventually is_gone "$DAEMON"
	gpufs -o "allow_other,cache=$OPEN/cache" "$GPUFS" 3>&-
	job_as "$ALICE" a
	assert_equal "$(findmnt -n "$GPUFS" | wc -l)" 1
}

@test "a user who is not root recovers a dead mount too" {
	# shellcheck disable=SC2016
	run as_alice 'mkdir gpu; gpufs gpu; kill -KILL $(sed -n "s/^pid //p" gpu/status)
		while cat gpu/status &>/dev/null; do sleep 0.02; done
		gpufs gpu; grep contexts gpu/status; fusermount3 -u gpu; ls gpu'
	assert_success
	assert_output 'contexts 0'
}

@test "lines for the journal have their priority, and tell of routine events" {
	touch "$OPEN/limits" "$GPUFS.log"
	stream=$(stat -c %d:%i "$GPUFS.log")
	JOURNAL_STREAM=$stream gpufs -f -o "allow_other,icd=$LAVAPIPE" \
		-o "limits=$OPEN/limits,cache=$OPEN/cache" "$GPUFS" 2>"$GPUFS.log" 3>&- &
	journaled=$!
	eventually grep -q serving "$GPUFS.log"
	as "$ALICE" gpurun tenant work 1
	job_as "$ALICE" a
	send "$CONTEXTS/a/ctl" kill
	kill -HUP "$journaled"
	eventually grep -q 'GPUs again' "$GPUFS.log"
	eventually grep -q 'limits again' "$GPUFS.log"
	echo nonsense >"$OPEN/limits"
	kill -HUP "$journaled"
	eventually grep -q stay "$GPUFS.log"
	run cat "$GPUFS.log"
	assert_line -n 0 "<6>serving 1 GPU on $GPUFS"
	assert_line -n 1 "<5>user $ALICE, gpu0/ctx/a (mkdir) is lost: the context was killed"
	# Two threads answer a SIGHUP, in either order.
	assert_line '<6>read the limits again'
	assert_line '<6>looked for GPUs again, and found 0 more'
	assert_line --regexp '^<4>the limits stay as they were: .*line 1'
}

@test "elsewhere routine events are logged only on request" {
	JOURNAL_STREAM=1:1 share
	stop_daemon "$GPUFS"
	share -o verbose
	assert_equal "$(<"$GPUFS.log")" "gpufs: serving 1 GPU on $GPUFS"
}

@test "systemd finds no fault in the units" {
	run systemd-analyze verify --man=no --recursive-errors=no "$UNIT" "${UNIT%/*}/gpufs-devices.service"
	assert_success
	assert_output ''
}

@test "the unit's capabilities and umask are enough to serve users" {
	capabilities=$(sed -n 's/^CapabilityBoundingSet=//p' "$UNIT" | sed 's/ *CAP_/,+/g')
	gpufs() {
		umask "$(sed -n 's/^UMask=//p' "$UNIT")"
		exec setpriv --no-new-privs --bounding-set "-all${capabilities,,}" gpufs "$@"
	}
	share
	assert_regex "$(grep CapEff "/proc/$DAEMON/status")" '00000000002[0-9a-f]{5}$'
	job_as "$ALICE" a
	# This one needs a look at the writer's descriptors.
	sh_as "$ALICE" "cd $CONTEXTS/a; { printf 'run dou'; /bin/true; printf 'ble x groups=3'; } >ctl"
	assert_equal "$(numbers "$CONTEXTS/a/buffer/x")" '4 8 12'
	run as "$ALICE" gpurun tenant work 3
	assert_line right
	worker=$(value "$CONTEXTS/a/status" worker)
	send "$CONTEXTS/a/ctl" kill
	eventually is_gone "$worker"
	stop_daemon "$GPUFS"
}

@test "mount -t gpufs takes gpufs's options, and names a wrong one" {
	run inside 'mount -t gpufs -o sharing=copy,nosuid gpufs /mnt/gpu
		cat /mnt/gpu/gpu0/info; umount /mnt/gpu'
	assert_success
	assert_line 'sharing copy'
	run -32 inside 'mount -t gpufs -o fast gpufs /mnt/gpu'
	assert_output --partial "unknown option 'fast'"
	run inside 'mount --fake -t gpufs gpufs /mnt/gpu; ls /mnt/gpu'
	assert_output ''
}

@test "the manual's line for fstab mounts once, for all users" {
	grep '^gpufs  */mnt' "$TOP/man/mount.gpufs.8.scd" >"$MACHINE_ROOT/etc/fstab"
	inside 'mount -a; mount -a'
	run as_alice 'gpurun tenant work 3; findmnt -no TARGET -t fuse.gpufs'
	assert_output $'working\nright\n/mnt/gpu'
	inside 'umount /mnt/gpu'
}
