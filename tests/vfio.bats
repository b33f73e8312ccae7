#!/usr/bin/env bats
# gpufs on the vfio engine, in the guest: the tests that the host engine passes, and its own.
load vfio/guest

setup_file() {
	boot common --no-mount
	boot daemon --no-mount
}

bats_passed() {
	step "bats-$1"
	assert_success
	assert_line --regexp '^ok 1 '
	refute_output --partial '# skip'
}

# suite_passed STEP [SKIPPED]: the one line, if any, that says what the suite left out and why.
suite_passed() {
	step "$1"
	assert_success
	assert_line --regexp '^\[  PASSED  \] [1-9][0-9]+ test'
	assert_equal "$(sed -n '/ needs /p' <<<"$output")" "${2-}"
}

doubled() {
	step "$1"
	assert_success
	assert_output '2 4 6'
}

@test "the tree is a file system" {
	bats_passed files
}

@test "the shell's messages" {
	bats_passed messages
}

@test "pools, from the shell and from a program" {
	bats_passed pools
	suite_passed suite-pools
}

@test "shaders" {
	bats_passed shaders
}

@test "compute, for the owner and for another user" {
	suite_passed suite-compute
	suite_passed stranger-compute
}

@test "pictures have the right pixels, for the owner and for another user" {
	suite_passed suite-graphics
	suite_passed stranger-graphics
}

@test "mapped memory" {
	suite_passed suite-memory \
		'memory_passes_to_another_device_as_a_file_descriptor needs VK_KHR_external_memory_fd'
}

@test "fences, events, semaphores, threads and devices" {
	suite_passed suite-sync
}

@test "info names the engine and the address, and engine=vfio serves nothing else" {
	step info
	assert_line 'engine vfio'
	assert_line 'pci 0000:00:04.0'
	assert_line 'sharing export'
	assert_line 'owner 0'
	refute_line 'engine host'
}

@test "with no option, both engines are served" {
	step every-device
	assert_line 'engine vfio'
	assert_line 'engine host'
}

@test "the owner's worker maps the device, and another user's has nothing of it" {
	doubled owner-job
	step owner-holdings
	assert_line --regexp ' rw-s .*\[vfio-device\]$'
	doubled stranger-job
	step stranger-holdings
	assert_output --partial memfd:gpufs-vfio
	refute_output --regexp 'vfio-device|/dev/vfio'
}

@test "sharing=copy keeps the device from the owner too, and sharing=import is refused" {
	step copied-info
	assert_line 'sharing copy'
	step copied-holdings
	assert_output --partial memfd:gpufs-vfio
	refute_output --regexp 'vfio-device|/dev/vfio'
	refused no-import 'gpufs: 0000:00:04.0: .* cannot do sharing=import; leave that option out'
}

@test "a Venus context that dies gives DEVICE_LOST to that context alone" {
	step doomed
	assert_line 'wait -4'
	assert_line 'idle -4'
	doubled bystander
}

@test "a device in use is neither opened again nor unbound" {
	refused second-daemon 'gpufs: 0000:00:04.0 is in use; end the gpufs .*'
	refused unbind-in-use 'gpubind: 0000:00:04.0 is in use; unmount .*'
}

@test "after kill -9 a new daemon works on the same device" {
	doubled restarted-job
	step restarted-example
	assert_success
	assert_line "65536 of 65536 results match the CPU's"
}

@test "the kernel's driver works on the device afterwards" {
	step peer
	assert_success
	assert_line --regexp 'driverName += venus'
}
