#!/usr/bin/env bats
# The messages that do work, and how each is refused.
load helpers

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

setup() {
	enter_context
	shader double
	words 1 2 3 4 >buffer/x
	mkdir cmdpool/p cmdpool/p/a descpool/d
	send descpool/d/ctl 'size sets=4 storage_buffer=8' 'alloc s shader=double'
	A=cmdpool/p/a/ctl
}

teardown() {
	leave_context
}

submit() {
	send queue/0/ctl "submit $*"
	cat "cmdpool/${*: -1}/wait"
}

assert_numbers() {
	assert_equal "$(numbers "buffer/$1")" "$2"
}

snapshot() {
	grep -r --exclude=error --exclude=events --exclude=trace -a '' cmdpool descpool queue | sort
	cksum buffer/* shader/*
}

# harmless FILE MESSAGE STRERROR TEXT: it is refused, and the context is as it was.
harmless() {
	local before
	before=$(snapshot)
	refused "$@"
	assert_equal "$(snapshot)" "$before"
	assert_value status state ok
}

@test "run returns when the result is there" {
	send ctl 'run double x groups=4'
	assert_numbers x '2 4 6 8'
	send ctl 'run double x groups=2,1,1'
	assert_numbers x '4 8 6 8'
}

@test "run gives buffers to bindings in order, and pushes words of every form" {
	shader scale
	truncate -s 16 buffer/y
	send ctl 'run scale x x y groups=4 push=1.5,-1'
	assert_numbers y '0 2 3 5'
	send ctl 'run scale x x y groups=4 push=2.0,0xff'
	assert_numbers y '257 259 261 263'
}

@test "run sees a buffer that has grown" {
	send ctl 'run double x groups=4'
	words 50 >>buffer/x
	send ctl 'run double x groups=5'
	assert_numbers x '4 8 12 16 100'
}

@test "runs from many processes at once each get their result" {
	for i in {1..8}; do
		words "$i" >"buffer/b$i"
		yes "run double b$i groups=1" | head -10 >ctl 3>&- &
		writers+=($!)
	done
	wait "${writers[@]}"
	for i in {1..8}; do
		assert_numbers "b$i" $((i * 1024))
	done
}

@test "the same job, step by step" {
	send descpool/d/s/ctl 'write 0 x'
	send "$A" begin 'pipeline double' 'bind d/s' 'dispatch 4' end
	submit p/a
	assert_numbers x '2 4 6 8'
	submit p/a
	assert_numbers x '4 8 12 16'
	assert_value queue/0/status submits 2
}

@test "fill, dispatch and copy each see what came before" {
	truncate -s 20 buffer/y
	send descpool/d/s/ctl 'write 0 x'
	send "$A" begin 'fill x 7' 'pipeline double' 'bind d/s' 'dispatch 3 1 1' 'dispatch 1' \
		'copy x y' end
	submit p/a
	assert_numbers y '28 14 14 7 0'
}

@test "push, and a binding that the shader does not use may stay unwritten" {
	shader scale
	truncate -s 16 buffer/y
	send descpool/d/ctl 'alloc t shader=scale'
	send descpool/d/t/ctl 'write 0 x' 'write 2 y'
	send "$A" begin 'pipeline scale' 'bind d/t' 'push 10.0 7' 'dispatch 4' end
	submit p/a
	assert_numbers y '17 27 37 47'
}

@test "a primary executes secondaries, and a submit takes several buffers in order" {
	send descpool/d/s/ctl 'write 0 x'
	send cmdpool/p/ctl 'alloc b' 'alloc set twice level=secondary'
	send cmdpool/p/set/ctl begin 'fill x 3' end
	send cmdpool/p/twice/ctl 'begin simultaneous' 'pipeline double' 'bind d/s' 'dispatch 2' end
	send "$A" begin 'execute p/set p/twice' end
	send cmdpool/p/b/ctl begin 'execute p/twice' end
	submit p/a p/b
	assert_numbers x '12 12 3 3'
}

@test "commands lists a recording" {
	send "$A" begin 'fill x 7' end
	run cat cmdpool/p/a/commands
	assert_line 'vkCmdFillBuffer dstBuffer=buffer/x dstOffset=0 size=16 data=7'
}

@test "an unknown verb is answered with those that there are" {
	harmless cmdpool/p/ctl 'frobnicate a' 'Invalid argument' 'frobnicate: unknown verb'
	assert_error 'alloc free reset trim'
}

@test "a wrong message is answered with its usage" {
	harmless ctl 'run double x' 'Invalid argument' 'usage: run SHADER BUFFER'
	harmless cmdpool/p/ctl 'reset hard' 'Invalid argument' 'usage: reset [release]'
	harmless cmdpool/p/ctl 'alloc b level=third' 'Invalid argument' 'usage: alloc'
	harmless queue/0/ctl submit 'Invalid argument' 'usage: submit'
}

@test "a wrong state is refused with its rule" {
	harmless "$A" end 'Invalid argument' 'cmdpool/p/a is initial, not recording'
	assert_error VUID-vkEndCommandBuffer-commandBuffer-00059
	harmless "$A" 'fill x 1' 'Invalid argument' VUID-vkCmdFillBuffer-commandBuffer-recording
	harmless queue/0/ctl 'submit p/a' 'Invalid argument' VUID-vkQueueSubmit-pCommandBuffers-00070
	send "$A" begin
	harmless "$A" begin 'Invalid argument' VUID-vkBeginCommandBuffer-commandBuffer-00049
	harmless queue/0/ctl 'submit p/a' 'Invalid argument' 'is recording, not executable'
}

@test "what is missing is named" {
	harmless ctl 'run double nothing groups=1' 'No such file' 'there is no buffer/nothing'
	harmless ctl 'run nothing x groups=1' 'No such file' 'there is no shader/nothing'
	harmless descpool/d/s/ctl 'write 0 nothing' 'No such file' 'there is no buffer/nothing'
	harmless descpool/d/s/ctl 'write 9 x' 'Invalid argument' 'no binding 9'
	harmless queue/0/ctl 'submit p/nothing' 'No such file' 'there is no cmdpool/p/nothing'
	harmless queue/0/ctl 'submit a' 'Invalid argument' 'as POOL/NAME'
}

@test "a dispatch needs a pipeline, a set, and every descriptor that the shader uses" {
	send "$A" begin
	harmless "$A" 'dispatch 1' 'Invalid argument' 'no pipeline is bound'
	send "$A" 'pipeline double'
	harmless "$A" 'dispatch 1' 'Invalid argument' 'the shader needs set 0'
	send "$A" 'bind d/s'
	harmless "$A" 'dispatch 1' 'Invalid argument' 'binding 0 of descpool/d/s, which is undefined'
	harmless ctl 'run double groups=1' 'Invalid argument' 'was given no buffer'
	harmless ctl 'run double x x groups=1' 'Invalid argument' 'takes 1 buffer, and was given 2'
}

@test "a group count past the device's limit is refused with the limit" {
	read -r _ most _ < <(value "$GPUFS/gpu0/info" maxgroups)
	harmless ctl "run double x groups=1,$((most + 1))" 'Invalid argument' "limit of $most"
	assert_error VUID-vkCmdDispatch-groupCountY-00387
	harmless ctl 'run double x groups=-1' 'Invalid argument' 'must be a whole number'
	harmless ctl 'run double x groups=99999999999' 'out of range' 'past 32 bits'
}

@test "push constants must be all there, and be words" {
	shader scale
	harmless ctl 'run scale x x x groups=1 push=1' 'Invalid argument' 'takes 2 words'
	harmless ctl 'run scale x x x groups=1 push=1,two' 'Invalid argument' "'two' is no word"
	harmless ctl 'run scale x x x groups=1 push=1,4294967296' 'out of range' '32 bits'
}

@test "sizes are checked before the driver sees them" {
	printf abc >buffer/odd
	touch buffer/empty
	send "$A" begin
	harmless "$A" 'copy x odd' 'Invalid argument' 'buffer/x has 16 bytes, and buffer/odd only 3'
	harmless "$A" 'copy x x' 'Invalid argument' 'onto itself'
	harmless "$A" 'fill odd 0' 'Invalid argument' 'no whole number of words'
	harmless ctl 'run double empty groups=1' 'Invalid argument' 'buffer/empty is empty'
}

@test "a shader that goes past its buffer harms nothing" {
	send ctl 'run double x groups=60000'
	assert_numbers x '2 4 6 8'
}

@test "a script stops at its first error, and names the line" {
	printf '%s\n' 'alloc b' 'free nothing' 'alloc c' >"$BATS_TEST_TMPDIR/script"
	run cp "$BATS_TEST_TMPDIR/script" cmdpool/p/ctl
	assert_failure
	assert_error 'line 2: free: there is no cmdpool/p/nothing'
	assert [ -d cmdpool/p/b ]
	assert [ ! -e cmdpool/p/c ]
}

@test "binary junk is refused" {
	run cp "$BUILD/root/bin/gpurun" ctl
	assert_failure
	assert_value status state ok
	send ctl 'run double x groups=1'
	assert_numbers x '2 2 3 4'
}
