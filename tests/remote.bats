#!/usr/bin/env bats
# The files from another machine: sshfs, over loopback to OpenSSH's SFTP server.
load helpers

# import DIR: with the options of the manual. The server asks for no password, so it takes just
# this one connection. Its pid is left in SERVER.
import() {
	local options port
	options=$(grep -A 1 '^sshfs ' "$TOP/man/gpufs.4.scd" | grep -o -e '-o [^ ]*' | cut -c 4- | paste -sd ,)
	mkdir "$1"
	socat -d -d TCP4-LISTEN:0,bind=127.0.0.1,nodelay EXEC:/usr/lib/openssh/sftp-server,nofork \
		&>"$1.log" 3>&- &
	export SERVER=$!
	eventually grep -qs 'listening on' "$1.log"
	port=$(sed -n 's/.*listening on.*://p' "$1.log")
	sshfs -o "directport=$port,$options" "127.0.0.1:$GPUFS" "$1" 3>&-
}

setup_file() {
	mount_gpufs
	export REMOTE=$BATS_FILE_TMPDIR/remote SECOND=$BATS_FILE_TMPDIR/second
	import "$SECOND"
	export SECOND_SERVER=$SERVER
	import "$REMOTE"
}

teardown_file() {
	fusermount3 -u "$REMOTE"
	fusermount3 -u "$SECOND"
	eventually is_gone "$SERVER"
	eventually is_gone "$SECOND_SERVER"
	unmount_gpufs
}

setup() {
	T=$BATS_TEST_TMPDIR
	GPUFS=$REMOTE enter_context
}

# From this side, as a test that failed may have left sshfs blocked.
teardown() {
	CONTEXT=${CONTEXT/$REMOTE/$GPUFS} leave_context
}

@test "a job runs over sshfs, and nothing that is read is stale" {
	words $(seq 60000) >"$T/in"
	shader double
	cp "$T/in" buffer/x
	for round in 1 2 3; do
		send ctl 'run double x groups=60000'
		words $(seq $((2 ** round)) $((2 ** round)) $((60000 * 2 ** round))) | cmp - buffer/x
		assert_value status submits "$round"
	done
	mkdir cmdpool/p
	assert_equal "$(echo cmdpool/p/*)" 'cmdpool/p/ctl cmdpool/p/status'
	send cmdpool/p/ctl 'alloc a'
	assert_equal "$(echo cmdpool/p/*)" 'cmdpool/p/a cmdpool/p/ctl cmdpool/p/status'
}

@test "a shader is compiled by the time that the next command runs" {
	for round in $(seq 20); do
		words 1 >buffer/x
		sed "s/\*= 2/*= $round/" "$TOP/tests/data/double.comp" >"shader/s$round"
		send ctl "run s$round x groups=1"
		assert_equal "$(numbers buffer/x)" "$round"
	done
}

@test "a refused message fails its write over sshfs, and error says why" {
	refused ctl 'run nothing x groups=1' Input/output nothing
	refused ctl frobnicate Input/output frobnicate
	mkdir descpool/d
	shader double
	refused descpool/d/ctl 'alloc s shader=double' Input/output alloc
}

@test "wait blocks over sshfs until the work is done, and a second mount looks on" {
	mkdir cmdpool/p cmdpool/p/a
	hold p/a
	cat cmdpool/p/a/wait 3>&- &
	waiter=$!
	cd "${CONTEXT/$REMOTE/$SECOND}"
	export ERROR_FILE=error
	server_waits() {
		[[ $(readlink "/proc/$SERVER"/fd/*) == */wait* ]] && is_in_call "$SERVER"
	}
	eventually server_waits
	assert_value cmdpool/p/a/status state pending
	refused cmdpool/p/ctl reset Input/output VUID-vkResetCommandPool-commandPool-00040
	refute is_gone "$waiter"
	let_go
	wait "$waiter"
	assert_value cmdpool/p/a/status state executable
}

@test "libvkfs says that it needs a local mount" {
	GPUFS=$REMOTE run gpurun "$BUILD/examples/compute"
	assert_failure
	assert_output --partial 'needs a local mount'
}

@test "spread.sh shares frames between a remote mount and a local one" {
	run "$TOP/examples/spread.sh" "$T/a zoom" 4 "$REMOTE" "$GPUFS"
	assert_success
	assert_line "$T/a zoom/1.png $REMOTE"
	assert_line "$T/a zoom/2.png $GPUFS"
	assert_equal "$(md5sum "$T/a zoom"/*.png | cut -c -32 | sort -u | wc -l)" 4
	"$TOP/examples/mandelbrot.sh" "$T/first.png" 640x480 -0.7436,0.1318,2.56
	cmp "$T/first.png" "$T/a zoom/1.png"
	run "$TOP/examples/spread.sh" "$T/none" 2 "$T"
	assert_failure
	assert_output --partial 'set GPUFS to a gpufs mount'
}
