#!/usr/bin/env bats
# Limits, with real users on a shared mount.
load helpers
load users

setup_file() {
	prepare_users
}

teardown_file() {
	forget_users
}

setup() {
	: >"$OPEN/limits"
	share
	MINE=$GPUFS/user/$ALICE/status
}

teardown() {
	end_programs
	eventually has_no_programs
	stop_daemon "$GPUFS"
}

has_no_programs() {
	local named
	named=$(grep -hs '^worker ' "$GPUFS"/gpu0/ctx/[^0-9]*/status | cut -d' ' -f2)
	! pgrep -xP "$DAEMON" gpufs-worker | grep -qvxF "$named"
}

limit() {
	send "$GPUFS/ctl" "limit $*"
}

# refused_as UID SCRIPT STRERROR ERROR-FILE TEXT
refused_as() {
	run sh_as "$1" "$2"
	assert_failure
	assert_output --partial "$3"
	run as "$1" cat "$4"
	assert_output --partial "$5"
}

reload() {
	kill -HUP "$DAEMON"
}

@test "a user has limits from the start, and root has none" {
	run as "$ALICE" cat "$MINE"
	assert_line "maxmemory $(($(value "$GPUFS/gpu0/info" memory) / 2))"
	assert_line 'maxcontexts 64'
	assert_line 'gpus all'
	assert_line 'watchdog 60'
	assert_value "$GPUFS/user/0/status" maxmemory none
}

@test "a user's own limit goes before the default, key by key" {
	limit user=default memory=64M contexts=3
	limit "user=$ALICE" memory=1GiB
	limit user=nobody contexts=none
	assert_value "$MINE" maxmemory 1073741824
	assert_value "$MINE" maxcontexts 3
	assert_value "$GPUFS/user/$(id -u nobody)/status" maxcontexts none
	run as "$BOB" cat "$GPUFS/user/$BOB/status"
	assert_line 'maxmemory 67108864'
}

@test "only root sets users' limits, and a wrong one changes nothing" {
	refused_as "$ALICE" "echo limit user=$ALICE memory=none >$GPUFS/ctl" 'not permitted' \
		"$GPUFS/error" 'only root'
	export ERROR_FILE=$GPUFS/error
	refused "$GPUFS/ctl" 'limit user=default contexts=1 memory=lots' Invalid "memory: 'lots' is no size"
	refused "$GPUFS/ctl" 'limit user=default colour=red' Invalid 'colour=red is unknown'
	refused "$GPUFS/ctl" 'limit user=no-such-user memory=1G' 'No such' "no user 'no-such-user'"
	refused "$GPUFS/ctl" 'limit memory=1G' Invalid 'usage: limit user='
	assert_equal "$(<"$GPUFS/limits")" ''
}

@test "the shell gets EDQUOT past its user's memory, over all of that user's contexts" {
	limit "user=$ALICE" memory=8M
	sh_as "$ALICE" "mkdir $CONTEXTS/{a,b}; truncate -s 6M $CONTEXTS/a/buffer/x"
	refused_as "$ALICE" "head -c 3M /dev/zero >$CONTEXTS/b/buffer/y" 'Disk quota exceeded' \
		"$CONTEXTS/b/error" "would pass the user's memory limit of 8388608"
	assert_value "$MINE" memory 8388608
	sh_as "$BOB" "mkdir $CONTEXTS/c; truncate -s 16M $CONTEXTS/c/buffer/x"
	sh_as "$ALICE" "rmdir $CONTEXTS/a; truncate -s 8M $CONTEXTS/b/buffer/y"
}

@test "a buffer that fills the limit can still be used" {
	limit "user=$ALICE" memory=4M
	job_as "$ALICE" a
	sh_as "$ALICE" "cd $CONTEXTS/a; truncate -s 4M buffer/x; echo run double x groups=1 >ctl"
	assert_equal "$(head -c 12 "$CONTEXTS/a/buffer/x" | numbers -)" '4 4 6'
}

@test "a context's limit only goes down" {
	sh_as "$ALICE" "mkdir $CONTEXTS/a; echo limit memory=1m >$CONTEXTS/a/ctl"
	assert_value "$CONTEXTS/a/status" maxmemory 1048576
	for more in memory=2M memory=none watchdog=61; do
		refused_as "$ALICE" "echo limit $more >$CONTEXTS/a/ctl" 'not permitted' \
			"$CONTEXTS/a/error" 'can only be lowered'
	done
	refused_as "$ALICE" "truncate -s 2M $CONTEXTS/a/buffer/x" quota "$CONTEXTS/a/error" "context's"
}

@test "a program sees its limit as heap and budget, and gets OUT_OF_DEVICE_MEMORY past it" {
	limit "user=$ALICE" memory=64M
	sh_as "$ALICE" "mkdir $CONTEXTS/a; truncate -s 16M $CONTEXTS/a/buffer/x"
	run as "$ALICE" gpurun tenant fill 8192 </dev/null
	assert_success
	assert_output - <<-EOF
		heap 64 budget 48 usage 0
		libvkfs: a limit is reached: 8388608 more bytes would pass the user's memory limit of 67108864, with 67108864 in use
		heap 64 budget 48 usage 48
		took 48 MiB, then -2
		working
		right
	EOF
}

@test "small allocations reach the limit too, and no further" {
	limit "user=$ALICE" memory=10M
	run as "$ALICE" gpurun tenant fill 64 </dev/null
	assert_line 'took 10 MiB, then -2'
	assert_equal "$(grep -c "^libvkfs: a limit .*user's memory limit" <<<"$output")" 1
	assert_line right
}

@test "gpurun -m holds all that a command starts to one limit" {
	start_as "$ALICE" gpurun -m 40M sh -c \
		"mkdir $CONTEXTS/a; truncate -s 8M $CONTEXTS/a/buffer/x; exec tenant fill 8192"
	await_words took
	assert_equal "$(tail -2 "$SAID" | xargs)" 'heap 40 budget 32 usage 32 took 32 MiB, then -2'
	sh_as "$ALICE" "mkdir $CONTEXTS/b; truncate -s 100M $CONTEXTS/b/buffer/x"
	run -125 as "$ALICE" gpurun -m much true
	assert_output --partial "'much' is no size"
	run -125 as "$ALICE" gpurun -m 1M gpurun -m 2M true
	assert_output --partial 'can only be lowered'
}

@test "a free on one device counts before the next allocation on another" {
	run as "$ALICE" gpurun -m 18M tenant alternate 16
	assert_success
	assert_output right
}

@test "the budget and the usage are those of the whole process" {
	run as "$ALICE" gpurun -m 64M tenant total 16
	assert_success
	assert_output - <<-EOF
		heap 64 budget 64 usage 48
		heap 64 budget 64 usage 48
		heap 64 budget 64 usage 16
	EOF
}

@test "a program that passes the limit of objects is told so" {
	limit "user=$ALICE" objects=12
	run as "$ALICE" gpurun tenant work 1
	assert_failure
	assert_equal "$(grep -c '^libvkfs: .*the limit of 12 objects' <<<"$output")" 1
}

@test "contexts are counted, by mkdir and by clone" {
	limit "user=$ALICE" contexts=2
	sh_as "$ALICE" "mkdir $CONTEXTS/{a,b}"
	refused_as "$ALICE" "mkdir $CONTEXTS/c" quota "$GPUFS/error" 'limit of 2 contexts'
	run as "$ALICE" gpurun tenant work 1
	assert_line "libvkfs: a limit is reached: gpu0/clone: user $ALICE has reached the limit of 2 contexts"
	sh_as "$BOB" "mkdir $CONTEXTS/c"
	sh_as "$ALICE" "rmdir $CONTEXTS/a; gpurun tenant work 1; gpurun tenant work 1"
}

@test "a user is kept to the GPUs that are named" {
	stop_daemon "$GPUFS"
	cp "$LAVAPIPE" "$OPEN/second.json"
	share -o "icd=$OPEN/second.json"
	limit "user=$ALICE" gpus=1
	refused_as "$ALICE" "mkdir $CONTEXTS/a" 'not permitted' "$GPUFS/error" 'may not use gpu0'
	start_as "$ALICE" gpurun tenant hang
	await_words waiting
	assert_value "$GPUFS/gpu0/status" contexts 0
	assert_value "$GPUFS/gpu1/status" contexts 1
}

@test "open files, objects and the length of a line are bounded" {
	limit "user=$ALICE" files=10 objects=100
	sh_as "$ALICE" "mkdir $CONTEXTS/a $CONTEXTS/a/cmdpool/p"
	refused_as "$ALICE" "for i in {1..11}; do exec {fd}<$GPUFS/status; done" 'Too many open' \
		"$GPUFS/error" 'limit of 10 open files'
	refused_as "$ALICE" "echo alloc b{1..100} >$CONTEXTS/a/cmdpool/p/ctl" quota \
		"$CONTEXTS/a/error" 'limit of 100 objects'
	assert_value "$CONTEXTS/a/cmdpool/p/status" buffers 0
	refused_as "$ALICE" "head -c 40M /dev/zero | tr '\\0' x >$CONTEXTS/a/ctl" 'too long' \
		"$CONTEXTS/a/error" 'at most'
	assert_value "$CONTEXTS/a/status" state ok
}

@test "one user cannot fill the daemon's memory with unfinished lines" {
	run as "$ALICE" /usr/bin/python3 -c "
import os
for count in range(1000):
    os.write(os.open('$GPUFS/ctl', os.O_WRONLY), b'#' * 1000000)"
	assert_failure
	assert_output --partial 'Cannot allocate memory'
	job_as "$BOB" b
}

# bats test_tags=unsanitized
@test "the worker's own memory is bounded" {
	limit "user=$ALICE" overhead=512M
	run as "$ALICE" gpurun tenant record 32
	assert_output recorded
	run as "$ALICE" gpurun tenant record 1024
	assert_output --partial 'gave VkResult -4'
	assert_line --regexp "^libvkfs: device lost: .*user's overhead limit"
	job_as "$ALICE" a
}

@test "SIGHUP reads the file again, for running contexts too" {
	sh_as "$ALICE" "mkdir $CONTEXTS/a"
	printf '%s\n' '# Students' 'limit user=default memory=1M' '' "limit user=$BOB gpus=none" \
		>"$OPEN/limits"
	reload
	eventually has_value "$CONTEXTS/a/status" maxmemory 1048576
	refused_as "$ALICE" "truncate -s 2M $CONTEXTS/a/buffer/x" quota "$CONTEXTS/a/error" limit
	refused_as "$BOB" "mkdir $CONTEXTS/b" permitted "$GPUFS/error" gpu0
}

@test "a file with a mistake is refused whole, with its line" {
	limit user=default contexts=5
	printf '%s\n' 'limit user=default contexts=1' 'limit user=default memory=1X' >"$OPEN/limits"
	reload
	eventually grep -q 'limits: line 2: limit: memory:' "$GPUFS.log"
	: >"$GPUFS.log"
	assert_value "$GPUFS/user/0/status" maxcontexts 5
	run gpufs -o "limits=$OPEN/limits" "$BATS_TEST_TMPDIR"
	assert_failure
	assert_output --partial "gpufs: $OPEN/limits: line 2"
}

@test "a stored limits file reads the same however it was saved, and as the daemon prints it" {
	stored=$TOP/tests/data/limits
	is_shown() { [[ $(<"$GPUFS/limits") == "$(<"$stored.shown")" ]]; }
	for save in cat "sed 's/$/\r/'" 'iconv -t UTF-16' "sed '1s/^/\xef\xbb\xbf/; s/ /\t/g'" \
		'head -c -1' "cat $stored.shown"; do
		limit user=1 files=1
		eval "$save" <"$stored" >"$OPEN/limits"
		reload
		eventually is_shown
	done
}

@test "a shared mount reads /etc/gpufs/limits" {
	mkdir "$BATS_TEST_TMPDIR"/{gpu,work}
	cd "$BATS_TEST_TMPDIR"
	run unshare --mount bash -ec "
		mount -t tmpfs none work; mkdir -p work/etc/gpufs
		echo limit user=default contexts=7 >work/etc/gpufs/limits
		mount -t overlay -o lowerdir=work/etc:/etc none /etc
		gpufs -o allow_other,cache=$OPEN/cache gpu; cat gpu/user/0/status; umount gpu" 3>&-
	assert_line 'maxcontexts 7'
}
