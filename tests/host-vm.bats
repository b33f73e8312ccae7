#!/usr/bin/env bats
# The host engine on the guest's kernel: lavapipe with real dma-bufs, and Venus on a render node.
# The mounts are shared, and the programs are those of a user who can open neither device file.
load vfio/guest

setup_file() {
	boot host --no-iommu
}

doubled() {
	step "$1"
	assert_success
	assert_output '2 4 6'
}

@test "with export, mapped memory is the kernel's dma-bufs" {
	step export-types
	assert_output '0 0 device_local,host_visible,host_coherent,host_cached export'
	doubled export-job
	step export-holdings
	assert_line --regexp '^/dmabuf:'
}

@test "the suites pass on dma-bufs, and leave out only extensions that are not offered" {
	for name in compute graphics memory sync; do
		step "export-$name"
		assert_success
		assert_line --regexp '^\[  PASSED  \] [1-9][0-9]+ test'
		assert_equal "$(sed -n '/ needs VK_/d; / needs /p' <<<"$output")" ''
	done
}

@test "SIGHUP finds a render node that came after the daemon, and an earlier context goes on" {
	step skipped-before
	assert_output --regexp '^unused /usr/share/vulkan/icd.d/virtio_icd.json: the driver finds no device'
	doubled job-before
	step skipped-after
	assert_output ''
	step node-found
	assert_line 'engine host'
	assert_line --regexp '^driver venus '
	doubled job-after
}

@test "a worker in the whole sandbox has the render node that its user cannot open" {
	step node-closed
	assert_failure
	assert_output --partial 'Permission denied'
	step node-status
	assert_line --regexp '^sandbox .*seccomp .*landlock'
	doubled node-job
	step node-holdings
	assert_line /dev/dri/renderD128
}
