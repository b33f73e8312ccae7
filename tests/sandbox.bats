#!/usr/bin/env bats
# What keeps the users of a shared mount apart.
load helpers
load users

setup_file() {
	prepare_users
}

teardown_file() {
	forget_users
}

teardown() {
	end_programs
	cd /
	if mountpoint -q "$GPUFS"; then
		kill "$DAEMON"
		eventually is_gone "$DAEMON"
	fi
}

denied() {
	run sh_as "$1" "$2"
	assert_failure
	assert_output --regexp 'Permission denied|Operation not permitted'
}

@test "nobody else but root can read, write or remove a context" {
	share
	job_as "$ALICE" a
	for attempt in 'ls a' 'cat a/status' 'cat a/buffer/x' 'echo kill >a/ctl' 'touch a/buffer/y' \
		'rmdir a' 'mv a b' 'chmod 777 a' "cat $GPUFS/user/$ALICE/status" "cat $GPUFS/limits"; do
		denied "$BOB" "cd $CONTEXTS; $attempt"
	done
	denied "$ALICE" "chmod 777 $CONTEXTS/a"
	assert_equal "$(stat -c '%u %a' "$CONTEXTS/a")" "$ALICE 700"
	assert_value "$CONTEXTS/a/status" state ok
	rmdir "$CONTEXTS/a"
}

@test "nobody else can reach a program's ring, socket or memory" {
	share
	start_as "$ALICE" gpurun tenant work
	await_words working
	theirs=$(context_of "$PROGRAM")
	worker=$(value "$theirs/status" worker)
	denied "$BOB" "cat $theirs/ring"
	denied "$BOB" "cat $(echo "$theirs"/memory/*/data)"
	denied "$BOB" "/usr/bin/python3 -c 'import socket as s
s.socket(s.AF_UNIX, s.SOCK_SEQPACKET).connect(\"$theirs/socket\")'"
	for user in $BOB $ALICE; do
		denied "$user" "ls /proc/$worker/fd"
		denied "$user" "cat /proc/$worker/mem"
	done
	sh_as "$ALICE" "cat $theirs/descpool/*/status" | grep -qx 'maxsets 4'
}

@test "the root's error file is each user's own" {
	share
	run sh_as "$ALICE" "mkdir $CONTEXTS/\$'secret\\t'"
	assert_regex "$(as "$ALICE" cat "$GPUFS/error")" secret
	run as "$BOB" cat "$GPUFS/error"
	assert_success
	assert_output ''
}

@test "new memory is zeroed, however it is shared" {
	for sharing in import copy; do
		share -o sharing=$sharing
		run as "$ALICE" gpurun tenant zeroes 5000
		assert_output zeroes
		stop_daemon "$GPUFS"
	done
}

@test "text that a user chose forges no line, and steers no terminal" {
	share
	name=$'x\nstate ok\e[2J'
	cp /bin/mkdir "$OPEN/$name"
	as "$ALICE" "$OPEN/$name" "$CONTEXTS/a"
	assert_value "$CONTEXTS/a/status" command 'x?state ok?[2J'
	for place in "$CONTEXTS" "$CONTEXTS/a/cmdpool"; do
		run as "$ALICE" mkdir "$place/$name"
		assert_output --partial 'Invalid argument'
	done
	run sh_as "$ALICE" "printf '\\e[2J\\n' >$CONTEXTS/a/ctl"
	assert_regex "$(<"$CONTEXTS/a/error")" '^\?\[2J: unknown verb'
}

@test "every thread of a worker is its user's, and has nothing more" {
	share
	job_as "$ALICE" a
	mkdir "$CONTEXTS/root" "$CONTEXTS/root/cmdpool/p"
	for pair in "a $ALICE" 'root 0'; do
		read -r name uid <<<"$pair"
		threads=("/proc/$(value "$CONTEXTS/$name/status" worker)"/task/*)
		assert [ ${#threads[@]} -gt 1 ]
		for thread in "${threads[@]}"; do
			run tr '\t' ' ' <"$thread/status"
			assert_line "Uid: $uid $uid $uid $uid"
			assert_line "Gid: $uid $uid $uid $uid"
			for set in Inh Prm Eff Bnd Amb; do
				assert_line "Cap$set: 0000000000000000"
			done
			assert_line 'NoNewPrivs: 1'
			assert_line 'Seccomp: 2'
		done
	done
	assert_value "$GPUFS/status" sandbox \
		'user no_capabilities no_new_privs undumpable seccomp no_network landlock'
}

@test "a worker has no descriptor but its own" {
	share 7<"$OPEN/tenant"
	job_as "$BOB" b
	job_as "$ALICE" a
	worker=$(value "$CONTEXTS/a/status" worker) other=$(value "$CONTEXTS/b/status" worker)
	run find "/proc/$worker/fd" -type l -printf '%l\n'
	refute_line --regexp '^/(dev/(fuse|pts|tty)|tmp|proc)'
	shared=$(find "/proc/$other/fd" "/proc/$DAEMON/fd" -type l -printf '%l\n' |
		grep -Fx "$output" | grep -Ev '^(/dev/null|anon_inode:|/memfd:|pipe:)' || true)
	assert_equal "$shared" ''
	assert_equal "$(grep -c ^socket: <<<"$output")" 1
}

@test "a worker that is taken over can open its GPU and its cache, and nothing else" {
	mkdir -p "$OPEN/evil" "$OPEN/trial"
	cp "$BUILD/tests/hostile/libdriver.so" "$OPEN/evil"
	sed 's|\("library_path": *"\)[^"]*|\1./libdriver.so|' "$LAVAPIPE" >"$OPEN/evil/icd.json"
	echo mine >"$OPEN/trial/secret"
	chown -R "$ALICE" "$OPEN/trial"
	mkdir -p "$GPUFS"
	# The device files are copies of /dev/null, which no user may open.
	SECRET=1 VK_TRIAL_FOLDER=$OPEN/trial run unshare --mount bash -ec "
		mount -t tmpfs -o mode=755 none /dev; mkdir /dev/dri
		mknod -m 666 /dev/null c 1 3; mknod /dev/fuse c 10 229
		for node in /dev/dri/{renderD128,card0}; do
			mknod -m 660 \$node c 1 3; chgrp 61999 \$node
		done
		coproc gpufs -f -o announce,allow_other,cache=$OPEN/cache,icd=$OPEN/evil/icd.json $GPUFS
		trap \"kill \$!\" EXIT; read -ru \${COPROC[0]}
		setpriv --reuid $ALICE --regid $ALICE --clear-groups gpurun tenant work 1" 3>&-
	assert_line right
	for deed in read write chmod truncate create passwd network connect fork exec namespace \
		signal dumpable root variable 'card node'; do
		assert_line "gpufs: user $ALICE, gpu0/ctx/1: $deed: refused"
	done
	assert_line --partial 'cache: allowed'
	assert_line --partial 'render node: allowed'
	assert_line --partial ': ?[2Jescape'
	assert_equal "$(stat -c '%u %a' "$OPEN/cache/$ALICE" "$OPEN/cache" | xargs)" "$ALICE 700 0 700"
	assert [ -e "$OPEN/cache/$ALICE/cached" ]
}

@test "a shared mount refuses a kernel that lacks a guard, unless an option allows it" {
	mkdir -p "$GPUFS"
	for pair in 'landlock landlock_create_ruleset' 'seccomp seccomp'; do
		read -r guard call <<<"$pair"
		run strace -o /dev/null -e "inject=$call:error=ENOSYS" gpufs -f -o allow_other "$GPUFS"
		assert_failure
		assert_output --regexp "^gpufs: this kernel has no $guard, .* -o without=$guard\$"
	done
	share -o without=landlock
	assert_value "$GPUFS/status" sandbox \
		'user no_capabilities no_new_privs undumpable seccomp no_network'
	assert_value "$GPUFS/status" landlock 0
	job_as "$ALICE" a
}

@test "a worker whose drop does not take hold goes no further" {
	mkdir -p "$GPUFS"
	for pair in 'landlock_restrict_self Landlock rules have no effect' 'capset kept a capability'; do
		run strace -f -o /dev/null -e "inject=${pair%% *}:retval=0" gpufs -f -o "icd=$LAVAPIPE" "$GPUFS"
		assert_failure
		assert_output --partial "${pair#* }"
	done
}

@test "root's workers reach a mount inside somebody's home" {
	install -d -m 700 -o "$ALICE" "$OPEN/home"
	start_daemon "$OPEN/home/gpu"
	GPUFS=$OPEN/home/gpu run gpurun tenant work 1
	stop_daemon "$OPEN/home/gpu"
	assert_line right
}

@test "a user who floods the mount takes turns with the others" {
	share
	run python3 "$TOP/tests/hostile/flood.py" "$GPUFS" 200 "$ALICE" "$BOB"
	assert_success
	assert [ "$output" -lt 100 ]
}

@test "a silent worker cannot keep everybody's directory locked" {
	share
	job_as "$ALICE" a
	as "$ALICE" kill -STOP "$(value "$CONTEXTS/a/status" worker)"
	start_as "$ALICE" /usr/bin/python3 -c "import os; os.rename('$CONTEXTS/a/buffer/x', '$CONTEXTS/y')"
	await_words TimeoutError
	job_as "$BOB" b
	grep -q "gpu0/ctx/a of user $ALICE is silent" "$GPUFS.log"
}
