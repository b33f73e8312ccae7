#!/usr/bin/env bats
# A stopped daemon, a silent worker and a slow user database hold up only what needs them.
# shellcheck disable=SC2016,SC2153 # Perl has its own variables, and the helpers set ours.
load helpers
load users

setup_file() {
	prepare_users
}

teardown_file() {
	forget_users
}

teardown() {
	[[ ! ${DAEMON-} ]] || kill -CONT "$DAEMON" 2>/dev/null || true
	end_programs
	cd /
	if [[ ${DAEMON-} ]] && ! is_gone "$DAEMON"; then
		kill "$DAEMON"
		eventually is_gone "$DAEMON"
	fi
}

# If a test fails, `ps` hangs for the whole machine. So the daemon goes on soon, whatever happens.
stop_daemon_briefly() {
	perl -e 'sleep 15; kill CONT => shift' "$DAEMON" 3>&- &
	PROGRAMS+=("$!")
	kill -STOP "$DAEMON"
	eventually is_stopped "$DAEMON"
}

is_stopped() {
	grep -q '^State:.T' "/proc/$1/status"
}

waits_for_daemon() {
	[[ $(<"/proc/$1/wchan") =~ ^(request_wait_answer|folio_wait|wait_on_page|fuse_) ]]
}

# leaves_under_stopped_daemon OPTION
leaves_under_stopped_daemon() {
	share -o "$1"
	start_program env "VK_DRIVER_FILES=$(echo "$OPEN"/root/share/vulkan/icd.d/*.json)" \
		"$BUILD/tests/vulkan/leaver"
	await_words 'counted 1'
	worker=$(value "$CONTEXTS/1/status" worker)
	assert_equal "$(head -c 4 "$CONTEXTS/1/ring")" ring
	refute send "$CONTEXTS/1/ring" hello
	stop_daemon_briefly
	echo >&"$PROGRAMS_INPUT"
	await_words 'counted 2'
	echo quit >&"$PROGRAMS_INPUT"
	eventually waits_for_daemon "$PROGRAM"
	for _ in 1 2 3; do
		run ps -o args= -p "$PROGRAM,$worker"
		assert_line --partial /leaver
		assert_line --partial gpufs-worker
	done
	is_stopped "$DAEMON" || fail 'ps waited until the daemon went on'
	kill -CONT "$DAEMON"
	await_words closed
	wait "$PROGRAM"
	stop_daemon "$GPUFS"
}

@test "ps does not wait for a stopped daemon when a program closes its device" {
	leaves_under_stopped_daemon passthrough=yes
}

@test "nor does it without FUSE passthrough" {
	leaves_under_stopped_daemon passthrough=no
}

# A killed process writes its FUSE mappings back before it can end.
@test "with FUSE passthrough a worker can be killed while the daemon is stopped" {
	grep -qw fuse_passthrough_mmap /proc/kallsyms || skip 'this kernel has no FUSE passthrough'
	share -o passthrough=yes
	assert_value "$GPUFS/status" passthrough yes
	start_as "$ALICE" gpurun tenant work
	await_words working
	worker=$(value "$CONTEXTS/1/status" worker)
	stop_daemon_briefly
	kill -KILL "$worker"
	eventually has_no_threads "$worker"
	is_stopped "$DAEMON" || fail 'the worker ended only when the daemon went on'
	kill -CONT "$DAEMON"
	await_words 'device lost: the worker died of SIGKILL'
}

has_no_threads() {
	is_gone "$1" && grep -q '^Threads:.1$' "/proc/$1/status"
}

@test "status says when there is no FUSE passthrough" {
	share -o passthrough=no
	assert_value "$GPUFS/status" passthrough no
}

# Root of a user namespace may mount, but may not add a backing file.
@test "a daemon that is refused FUSE passthrough says so, and serves programs" {
	mkdir -p "$GPUFS"
	run unshare --map-root-user --mount bash -ec "
		gpufs -f -o verbose,icd=$LAVAPIPE $GPUFS & trap 'kill \$!; wait' EXIT
		until grep -s passthrough $GPUFS/status; do kill -0 \$!; sleep 0.02; done
		gpurun tenant work 3" 3>&-
	assert_success
	assert_line --partial 'gpufs: no FUSE passthrough: '
	assert_line 'passthrough no'
	assert_line right
}

# Bob waits for his device in a write, and for his own stopped worker in another context.
start_bobs_waits() {
	job_as "$BOB" running
	job_as "$BOB" stopped
	CONTEXT=$CONTEXTS/running
	cd "$CONTEXT" || return
	send ctl 'vkCreateSemaphore pSemaphore=s pCreateInfo={pNext=VkSemaphoreTypeCreateInfo{timeline}}' \
		'vkQueueSubmit2 pSubmits={pWaitSemaphoreInfos={semaphore=s value=1 stageMask=all_commands}}'
	cd /
	start_as "$BOB" bash -c "echo wait queue/0 >$CONTEXT/ctl"
	BOBS_WAIT=$PROGRAM
	eventually is_in_call "$PROGRAM"
	BOBS_WORKER=$(value "$CONTEXTS/stopped/status" worker)
	kill -STOP "$BOBS_WORKER"
	start_as "$BOB" cp "$OPEN/data/double.comp" "$CONTEXTS/stopped/buffer/copy"
	BOBS_COPY=$PROGRAM
	eventually is_in_call "$PROGRAM"
}

finish_bobs_waits() {
	kill -CONT "$BOBS_WORKER"
	send "$CONTEXT/ctl" 'vkSignalSemaphore pSignalInfo={s 1}'
	wait "$BOBS_WAIT"
	wait "$BOBS_COPY"
	cmp "$OPEN/data/double.comp" "$CONTEXTS/stopped/buffer/copy"
	run sort -u "$GPUFS.log"
	assert_output "gpufs: gpu0/ctx/a of user $ALICE is silent while others wait"
}

# rename_as UID FROM TO: in the background, and with no copying if that fails.
rename_as() {
	start_as "$1" perl -e 'rename $ARGV[0], $ARGV[1] or print "$!\n"' "$2" "$3"
}

@test "only the user whose silent worker locks a shared directory has requests failed" {
	share
	job_as "$ALICE" a
	job_as "$BOB" old
	start_bobs_waits
	as "$ALICE" kill -STOP "$(value "$CONTEXTS/a/status" worker)"
	rename_as "$ALICE" "$CONTEXTS/a/buffer/x" "$CONTEXTS/y"
	eventually is_in_call "$PROGRAM"
	as "$BOB" rmdir "$CONTEXTS/old"
	await_words 'Connection timed out'
	job_as "$BOB" new
	finish_bobs_waits
}

@test "the same holds if the lock's holder waits for another lock, or has the lock on renames" {
	share
	job_as "$ALICE" a
	start_bobs_waits
	worker=$(value "$CONTEXTS/a/status" worker)
	as "$ALICE" kill -STOP "$worker"
	start_as "$ALICE" mkdir "$CONTEXTS/a/cmdpool/p"
	eventually is_in_call "$PROGRAM"
	start_as "$ALICE" rmdir "$CONTEXTS/a/cmdpool"
	eventually grep -q '^State:.D' "/proc/$PROGRAM/status"
	as "$ALICE" rmdir "$CONTEXTS/a"
	job_as "$ALICE" a
	as "$ALICE" kill -STOP "$(value "$CONTEXTS/a/status" worker)"
	rename_as "$ALICE" "$CONTEXTS/a/buffer/x" "$CONTEXTS/a/shader/y"
	eventually is_in_call "$PROGRAM"
	job_as "$BOB" new
	as "$BOB" mv "$CONTEXTS/new/buffer/x" "$CONTEXTS/running/buffer/y"
	assert_equal "$(numbers "$CONTEXTS/running/buffer/y")" '2 4 6'
	await_words 'Connection timed out'
	finish_bobs_waits
}

# The daemon gets a mount namespace, in which $OPEN/passwd is the user database. `inside` enters it.
share_with_own_users() {
	printf '%s\n' root:x:0:0::/:/bin/sh "alice:x:$ALICE:$ALICE::/:/bin/sh" >"$OPEN/passwd"
	echo 'passwd: files' >"$OPEN/nsswitch.conf"
	echo alice:700000:10 >"$OPEN/subuid"
	: >"$OPEN/limits"
	mkdir -p "$GPUFS"
	rm -f "$GPUFS.ready"
	unshare --mount bash -ec "mount --bind $OPEN/passwd /etc/passwd
		mount --bind $OPEN/nsswitch.conf /etc/nsswitch.conf
		exec gpufs -f -o announce,icd=$LAVAPIPE,allow_other,limits=$OPEN/limits \
			-o cache=$OPEN/cache,subuid=$OPEN/subuid -o '${TEST_OPTIONS-}' $GPUFS" \
		>"$GPUFS.ready" 2>"$GPUFS.log" 3>&- &
	DAEMON=$!
	eventually daemon_has_spoken "$GPUFS"
	ROOT=/proc/$DAEMON/root$GPUFS
}

# An opening of the file waits until the holder of its lease has gone.
stall_user_database() {
	start_program perl -e '$SIG{IO} = "IGNORE"; open F, "+<", shift or die; fcntl F, 1024, 1 or die;
		$| = 1; print "leased\n"; sleep' "$OPEN/passwd"
	await_words leased
	LEASE=$PROGRAM
}

has_lookups() {
	(($(cat "/proc/$DAEMON"/task/*/comm | grep -c gpufs-task) == $1))
}

# make_context_as UID NAME: in the background.
make_context_as() {
	start_program nsenter -m -t "$DAEMON" -S "$1" -G "$1" mkdir "$CONTEXTS/$2"
}

assert_others_are_served() {
	make_context_as "$BOB" bobs
	wait "$PROGRAM"
	assert_value "$ROOT/gpu0/ctx/bobs/status" account "$BOB"
	rmdir "$ROOT/gpu0/ctx/bobs"
}

@test "a message, a reload and a subordinate uid wait for the user database, and nobody else does" {
	share_with_own_users
	stall_user_database
	make_context_as 700003 inner
	inner=$PROGRAM
	eventually has_lookups 1
	start_program bash -c "echo limit user=root contexts=7 >$ROOT/ctl"
	eventually has_lookups 2
	message=$PROGRAM
	assert_others_are_served
	assert_equal "$(<"$ROOT/limits")" ''
	kill "$LEASE"
	wait "$inner"
	wait "$message"
	assert_value "$ROOT/gpu0/ctx/inner/status" account "$ALICE"
	assert_equal "$(<"$ROOT/limits")" 'limit user=0 contexts=7'

	echo 'limit user=alice contexts=3' >"$OPEN/limits"
	stall_user_database
	kill -HUP "$DAEMON"
	eventually has_lookups 1
	assert_others_are_served
	kill "$LEASE"
	eventually has_value "$ROOT/user/$ALICE/status" maxcontexts 3
	assert_equal "$(<"$GPUFS.log")" ''
}

@test "a user database that never answers fails what needs it, with the cause" {
	share_with_own_users
	stall_user_database
	start_program bash -c "echo limit user=alice contexts=1 >$ROOT/ctl"
	eventually has_lookups 1
	kill "$PROGRAM"
	eventually is_gone "$PROGRAM"
	make_context_as 700003 inner
	ERROR_FILE=$ROOT/error refused "$ROOT/ctl" 'limit user=alice contexts=2' 'Connection timed out' \
		"the user database has not answered for 'alice' in 10 s"
	await_words 'Connection timed out'
	grep -q 'a request from a subordinate uid is refused: the user database' "$GPUFS.log"
	has_lookups 1
	kill "$LEASE"
	eventually has_lookups 0
	assert_equal "$(<"$ROOT/limits")" ''
	make_context_as 700003 inner
	wait "$PROGRAM"
	assert_value "$ROOT/gpu0/ctx/inner/status" account "$ALICE"
}

@test "a last line with no newline has taken effect at its close, though it names a user" {
	share_with_own_users
	for count in {1..20}; do
		printf 'limit user=alice contexts=%d' "$count" >"$ROOT/ctl"
		assert_equal "$(<"$ROOT/limits")" "limit user=$ALICE contexts=$count"
	done
	echo 'bob:x:5:5::/:/bin/sh' >>"$OPEN/passwd"
	send "$ROOT/ctl" 'limit user=bob files=9' 'limit user=alice contexts=2'
	assert_equal "$(xargs <"$ROOT/limits")" "limit user=$ALICE contexts=2 limit user=5 files=9"
}
