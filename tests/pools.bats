#!/usr/bin/env bats
# The pool rules from the shell. tests/vulkan/pools has them through libvkfs.
load helpers

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

setup() {
	enter_context
	words 1 2 3 4 >buffer/x
	mkdir cmdpool/p cmdpool/q descpool/d
}

teardown() {
	leave_context
}

# assert_state POOL/BUF STATE [PART OF THE REASON]
assert_state() {
	assert_value "cmdpool/$1/status" state "$2"
	[[ ! ${3-} ]] || assert_regex "$(value "cmdpool/$1/status" reason)" "$3"
}

make_set() {
	shader double
	send descpool/d/ctl 'size sets=2 storage_buffer=2' 'alloc s shader=double'
}

@test "new buffers are initial, and primary or secondary" {
	send cmdpool/p/ctl 'alloc a b' 'alloc s level=secondary'
	mkdir cmdpool/p/c
	for name in a b c s; do
		assert_state p/$name initial
		assert_value cmdpool/p/$name/status commands 0
	done
	assert_value cmdpool/p/c/status level primary
	assert_value cmdpool/p/s/status level secondary
	assert_value cmdpool/p/status buffers 4
}

@test "a batch fails whole, wherever the fault is in it" {
	send cmdpool/p/ctl 'alloc old'
	for names in 'old a b' 'a old b' 'a b old' 'a b a' 'a b status'; do
		refused cmdpool/p/ctl "alloc $names" 'File exists' alloc:
		assert_value cmdpool/p/status buffers 1
	done
	refused cmdpool/p/ctl 'free old gone' 'No such file' cmdpool/p/gone
	assert [ -d cmdpool/p/old ]
}

@test "free and rmdir take buffers out of the pool" {
	send cmdpool/p/ctl 'alloc a b c d' 'free a c'
	rmdir cmdpool/p/d
	assert_equal "$(cd cmdpool/p && echo *)" 'b ctl status'
}

@test "the pool counts all five states" {
	send cmdpool/p/ctl 'alloc i r e p v'
	send cmdpool/p/r/ctl begin
	send cmdpool/p/e/ctl begin end
	send cmdpool/p/v/ctl begin 'fill x 0' end
	rm buffer/x
	hold p/p
	for state in initial recording executable pending invalid; do
		assert_value cmdpool/p/status $state 1
	done
	assert_state p/v invalid 'buffer/x was destroyed'
	let_go
}

@test "resetting a pool keeps its buffers and makes them initial" {
	send cmdpool/p/ctl 'alloc a b'
	send cmdpool/p/a/ctl begin 'fill x 0' end
	send cmdpool/p/b/ctl begin
	send cmdpool/p/ctl reset
	assert_state p/a initial
	assert_state p/b initial
	assert_value cmdpool/p/a/status commands 0
	assert_value cmdpool/p/status resets 1
}

@test "a steady loop takes no new memory, and release and trim give it back" {
	mkdir cmdpool/p/a
	record() {
		(echo begin && yes 'fill x 0' | head -300 && echo end) >cmdpool/p/a/ctl
	}
	record
	memory=$(value cmdpool/p/status memory)
	assert [ "$memory" -gt 0 ]
	for _ in 1 2 3; do
		send cmdpool/p/ctl reset 'free a' 'alloc a'
		record
		assert_value cmdpool/p/status memory "$memory"
	done
	send cmdpool/p/ctl 'reset release'
	assert_value cmdpool/p/status memory 0
	record
	send cmdpool/p/ctl reset trim
	assert_value cmdpool/p/status memory 0
}

@test "a reset invalidates the primaries of other pools that hold its secondaries" {
	send cmdpool/p/ctl 'alloc s level=secondary'
	send cmdpool/q/ctl 'alloc whole open other'
	send cmdpool/p/s/ctl 'begin simultaneous' end
	send cmdpool/q/whole/ctl begin 'execute p/s' end
	send cmdpool/q/open/ctl begin 'execute p/s'
	send cmdpool/q/other/ctl begin end
	send cmdpool/p/ctl reset
	assert_state q/whole invalid 'cmdpool/p/s was reset'
	assert_state q/open invalid 'cmdpool/p/s was reset'
	assert_state q/other executable
	refused queue/0/ctl 'submit q/whole' 'Invalid argument' 'cmdpool/q/whole is invalid'
}

@test "nothing that a pending buffer needs can be changed" {
	send cmdpool/p/ctl 'alloc a'
	send cmdpool/q/ctl 'alloc s level=secondary'
	send cmdpool/q/s/ctl begin end
	hold p/a 'execute q/s'
	assert_state q/s pending
	for pool in p q; do
		refused cmdpool/$pool/ctl reset busy VUID-vkResetCommandPool-commandPool-00040
	done
	refused cmdpool/p/ctl 'free a' busy 'cmdpool/p/a is pending'
	refused cmdpool/p/a/ctl reset busy 'cmdpool/p/a is pending'
	refused cmdpool/p/a/ctl begin busy 'cmdpool/p/a is pending'
	refused queue/0/ctl 'submit p/a' busy VUID-vkQueueSubmit-pCommandBuffers-00071
	refused descpool/hold/ctl reset busy 'uses descpool/hold/s'
	refused descpool/hold/s/ctl 'write 0 x' busy 'uses descpool/hold/s'
	run rmdir cmdpool/p
	assert_output --partial busy
	run truncate -s 0 buffer/gate
	assert_output --partial busy
	let_go
	cat cmdpool/p/a/wait
	send cmdpool/p/ctl reset
	assert_state p/a initial
}

@test "a buffer begun for one submission is invalid after it" {
	mkdir cmdpool/p/a
	send cmdpool/p/a/ctl 'begin once' end
	send queue/0/ctl 'submit p/a'
	cat cmdpool/p/a/wait
	assert_state p/a invalid 'one submission'
}

# bats test_tags=long
@test "random messages move buffers through the states as the model says" {
	for seed in 1 2 3; do
		run python3 "$TOP/tests/model.py" "$seed" 250
		assert_success
		assert_output --regexp '^[1-9][0-9]* taken, [1-9][0-9]* refused$'
	done
}

@test "a new set is undefined and can be bound" {
	make_set
	assert_equal "$(<descpool/d/s/status)" 'binding 0 storage_buffer undefined'
	mkdir cmdpool/p/a
	send cmdpool/p/a/ctl begin 'bind d/s' end
	send queue/0/ctl 'submit p/a'
	cat cmdpool/p/a/wait
	assert_state p/a executable
}

@test "a set shows its target, and when that is destroyed" {
	make_set
	send descpool/d/s/ctl 'write 0 x'
	assert_value descpool/d/s/status binding '0 storage_buffer buffer/x'
	rm buffer/x
	assert_value descpool/d/s/status binding '0 storage_buffer destroyed'
}

@test "a descriptor that the shader does not use may name a destroyed buffer" {
	shader scale
	truncate -s 16 buffer/y buffer/gone
	send descpool/d/ctl 'size sets=1 storage_buffer=3' 'alloc s shader=scale'
	send descpool/d/s/ctl 'write 0 x' 'write 1 gone' 'write 2 y'
	rm buffer/gone
	mkdir cmdpool/p/a
	send cmdpool/p/a/ctl begin 'pipeline scale' 'bind d/s' 'push 3.0 0' 'dispatch 4' end
	send queue/0/ctl 'submit p/a'
	cat cmdpool/p/a/wait
	assert_equal "$(numbers buffer/y)" '3 6 9 12'
}

@test "sets are allocated all or none, and never past maxsets" {
	make_set
	refused descpool/d/ctl 'alloc t u shader=double' 'No space' descpool/d
	assert_equal "$(cd descpool/d && echo *)" 'ctl s status'
	send descpool/d/ctl 'alloc t shader=double'
	run cat descpool/d/status
	assert_line 'sets 2'
	assert_line 'maxsets 2'
	assert_line 'storage_buffer 2 2'
}

@test "the shell's pool refuses where a program's would spill" {
	shader scale
	send descpool/d/ctl 'size sets=4 storage_buffer=4' 'alloc s shader=scale'
	refused descpool/d/ctl 'alloc t shader=scale' 'No space' storage_buffer
	assert_value descpool/d/status spilled 0
	assert_value descpool/d/status storage_buffer '3 4'
}

@test "free and reset give a descriptor pool its room back" {
	make_set
	for _ in 1 2 3; do
		send descpool/d/ctl 'alloc t shader=double' 'free t'
	done
	send descpool/d/ctl reset 'alloc a b shader=double'
	assert_equal "$(cd descpool/d && echo *)" 'a b ctl status'
}

@test "rewriting or freeing a bound set invalidates the recording" {
	make_set
	send descpool/d/s/ctl 'write 0 x'
	mkdir cmdpool/p/a
	send cmdpool/p/a/ctl begin 'bind d/s' end
	send descpool/d/s/ctl 'write 0 x'
	assert_state p/a invalid descpool/d/s
	send cmdpool/p/a/ctl begin 'bind d/s' end
	send descpool/d/ctl reset
	assert_state p/a invalid 'descpool/d/s was freed'
}
