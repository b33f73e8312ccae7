#!/usr/bin/env bats
# Each fault in setting a GPU up gives one line, with its cause and cure. And gpubind.
load vfio/guest

setup_file() {
	boot faults --no-bind --shared-group --device cirrus-vga,addr=5,romfile= \
		--device virtio-gpu-pci,addr=6
	boot no_iommu --no-iommu
	boot no_intremap --no-intremap
}

@test "no IOMMU" {
	refused no-iommu 'gpufs: 0000:00:04.0 is behind no IOMMU; .* intel_iommu=on'
	refused no-iommu-bind 'gpubind: 0000:00:04.0 is behind no IOMMU; .*'
	step no-iommu-list
	assert_line --regexp '^0000:00:04.0 +virtio-pci +- +no +no-iommu '
}

@test "no interrupt remapping" {
	refused no-intremap 'gpufs: 0000:00:04.0: the IOMMU does not remap interrupts; .*intremap=on'
}

@test "a device bound to another driver" {
	refused other-driver 'gpufs: 0000:00:04.0 is bound to virtio-pci; run: gpubind 0000:00:04.0'
}

@test "a group that is not viable" {
	refused not-viable 'gpufs: .* is not viable, as 0000:00:04.1 in it is bound to virtio-pci; run: .*/unbind'
}

@test "with no option, a bound GPU that cannot be served is named" {
	step passed-over
	assert_success
	assert_output --regexp '^gpufs: not served: 0000:00:04.0: IOMMU group [0-9]+ is not viable'
}

@test "no permission" {
	refused no-permission 'gpufs: .*: no permission to open /dev/vfio/[0-9]+; .* gpubind -o 65534 0000:00:04.0'
}

@test "RLIMIT_MEMLOCK too low" {
	refused memlock 'gpufs: 0000:00:04.0: .* RLIMIT_MEMLOCK is 4 KiB; raise it with ulimit -l.*'
}

@test "a GPU that we cannot drive is named, and no other is taken in its place" {
	refused foreign 'gpufs: 0000:00:05.0 \(.*1013:00b8\) is not a virtio-gpu.* -o engine=host'
	refused foreign-beside-ours 'gpufs: 0000:00:05.0 .* -o engine=host'
	refused plain 'gpufs: 0000:00:06.0 .* is a virtio-gpu without Venus; .* -o engine=host'
	refused absent 'gpufs: there is no GPU at PCI address 0000:00:07.0; .* gpubind'
}

@test "gpubind lists each GPU with its driver, its group and what gpufs can do with it" {
	step list
	assert_success
	assert_line --index 0 --regexp '^ADDRESS +DRIVER +GROUP +CONSOLE +VFIO +DEVICE$'
	assert_line --index 1 --regexp '^0000:00:04.0 +virtio-pci +[0-9]+ +no +bindable +.*1af4:1050$'
	assert_line --index 2 --regexp '^0000:00:05.0 +- +[0-9]+ +yes +no +.*1013:00b8$'
	assert_line --index 3 --regexp '^0000:00:06.0 +virtio-pci +[0-9]+ +no +no '
}

@test "gpubind binds a GPU, and gives it back" {
	step bind
	assert_output '0000:00:04.0 is bound to vfio-pci'
	step list-bound
	assert_line --regexp '^0000:00:04.0 +vfio-pci +[0-9]+ +no +ready '
	step unbind
	assert_output '0000:00:04.0 is bound to virtio-pci'
}

@test "gpubind refuses the console's GPU unless forced" {
	refused bind-console 'gpubind: 0000:00:05.0 drives the console.* gpubind -f 0000:00:05.0'
	step bind-console-forced
	assert_output '0000:00:05.0 is bound to vfio-pci'
}

@test "gpubind refuses a GPU that gpufs cannot drive, and a user who is not root" {
	refused bind-plain 'gpubind: 0000:00:06.0 .* without Venus; .*'
	refused bind-as-nobody "gpubind: only root can change a GPU's driver"
}

@test "a user who is given the device needs no root" {
	step give
	assert_success
	step unprivileged
	assert_output '2 4 6'
	step unprivileged-info
	assert_line 'sharing export'
	assert_line 'owner 65534'
}

@test "gpubind has help and a version, and rejects what it does not know" {
	local gpubind=$BATS_TEST_DIRNAME/../build/release/root/bin/gpubind
	run -0 "$gpubind" --help
	assert_line --index 0 --partial 'usage: gpubind'
	run -0 "$gpubind" --version
	assert_output --regexp '^gpubind [0-9]+\.[0-9]+\.[0-9]+$'
	run -2 "$gpubind" --unbind
	assert_line --index 0 --partial 'usage: gpubind'
}

@test "gpufs refuses options that contradict each other" {
	local gpufs=$BATS_TEST_DIRNAME/../build/release/root/bin/gpufs
	run -2 "$gpufs" -o engine=host,pci=00:04.0 "$BATS_TEST_TMPDIR"
	assert_output --partial 'pci= is for engine=vfio'
	run -2 "$gpufs" -o engine=vfio,icd=driver.json "$BATS_TEST_TMPDIR"
	assert_output --partial 'icd= is for engine=host'
}
