#!/usr/bin/env bats
# The file `metrics`.
load helpers
load users

setup() {
	prepare_users
	share
}

teardown() {
	stop_daemon "$GPUFS"
	forget_users
}

assert_promtool_agrees() {
	run promtool check metrics <"$GPUFS/metrics"
	assert_success
	assert_output ''
}

@test "metrics has the figures of GPUs, users and contexts, and promtool accepts it" {
	assert_promtool_agrees
	send "$GPUFS/ctl" "limit user=$ALICE memory=8M contexts=none"
	job_as "$ALICE" a
	job_as "$BOB" b
	sh_as "$ALICE" "cd $CONTEXTS/a; truncate -s 3M buffer/x; echo run double x groups=1 >ctl"
	send "$CONTEXTS/b/ctl" kill
	assert_promtool_agrees
	run cat "$GPUFS/metrics"
	a="{gpu=\"0\",uid=\"$ALICE\",context=\"a\",command=\"mkdir\"}"
	assert_line "gpufs_gpu_size_bytes{gpu=\"0\"} $(value "$GPUFS/gpu0/info" memory)"
	assert_line 'gpufs_gpu_contexts{gpu="0"} 2'
	assert_line "gpufs_user_memory_bytes{uid=\"$ALICE\"} 3145728"
	assert_line "gpufs_user_memory_limit_bytes{uid=\"$ALICE\"} 8388608"
	assert_line "gpufs_user_contexts_limit{uid=\"$BOB\"} 64"
	refute_line --partial "gpufs_user_contexts_limit{uid=\"$ALICE\"}"
	assert_line "gpufs_context_memory_bytes$a 3145728"
	assert_line "gpufs_context_submits_total$a 2"
	assert_line "gpufs_context_lost$a 0"
	assert_line --regexp '^gpufs_context_lost.*context="b".* 1$'
	assert_line --regexp '^gpufs_context_busy_seconds_total.*context="a".* [0-9.]*[1-9]'
}

@test "counters do not fall when a context ends" {
	job_as "$ALICE" a
	rmdir "$CONTEXTS/a"
	run cat "$GPUFS/metrics"
	assert_line 'gpufs_gpu_submits_total{gpu="0"} 1'
	assert_line "gpufs_user_submits_total{uid=\"$ALICE\"} 1"
	refute_line --regexp '^gpufs_context'
}

@test "names that users chose are escaped" {
	program=$OPEN/$'m"} 1\nx\xff\\'
	cp /bin/mkdir "$program"
	"$program" "$CONTEXTS/"'é\n",uid="7'
	assert_promtool_agrees
	run cat "$GPUFS/metrics"
	assert_line 'gpufs_context_lost{gpu="0",uid="0",context="é\\n\",uid=\"7",command="m\"} 1?x?\\"} 0'
}

@test "a user sees the GPUs' totals, and no other user or context" {
	job_as "$ALICE" a
	job_as "$BOB" b
	run as "$ALICE" cat "$GPUFS/metrics"
	assert_line 'gpufs_gpu_contexts{gpu="0"} 2'
	assert_line "gpufs_user_contexts{uid=\"$ALICE\"} 1"
	refute_output --partial "uid=\"$BOB\""
}
