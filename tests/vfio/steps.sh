# shellcheck shell=bash
# steps.sh SCRIPT: in the guest, runs one of the functions below, and prints an archive of each
# step's output and status, which guest.bash reads.
top=$(cd "$(dirname "$0")/../.." && pwd)
results=$(mktemp -d)
gpu=0000:00:04.0

build=$top/build/release
export PATH=$build/root/bin:$build/tests/vfio:/run/vm/bin:/usr/bin:/usr/sbin GPUFS=/run/gpu
lavapipe=$(echo /usr/share/vulkan/icd.d/lvp_icd*.json)
install -d -o nobody "$GPUFS" /run/other

# Other users must reach the checkout. This, like every write, stays in the guest.
folder=$top
while [[ $folder ]]; do
	chmod o+x "$folder"
	folder=${folder%/*}
done

# step NAME COMMAND...
step() {
	local began=$SECONDS
	"${@:2}" >"$results/$1.output" 2>&1
	echo $? >"$results/$1.status"
	echo "$1: $((SECONDS - began)) s" >&2
}

as_nobody() {
	setpriv --reuid 65534 --regid 65534 --clear-groups "$@"
}

# start [OPTION...]: returns once the mount answers. With $as, the daemon runs under that command.
start() {
	local said
	exec {said}< <(${as-} gpufs -f -o announce "$@" "$GPUFS")
	read -r -u "$said"
	daemon_output=$said
}

# Returns once the daemon has let go of the device.
stop() {
	umount -l "$GPUFS"
	cat <&"$daemon_output"
}

# try OPTION...: for a daemon that should not start.
try() {
	${as-} gpufs "$@" /run/other && umount /run/other
}

# job NAME: doubles three numbers in that context, and prints them. The context stays. It is on
# gpu0, or on the GPU that $on names.
job() {
	# shellcheck disable=SC2016 # the inner shell expands these
	${as-} bash -ec 'mkdir -p "$1" && cd "$1"
		cp "$2" shader/double
		printf "\1\0\0\0\2\0\0\0\3\0\0\0" >buffer/x
		echo "run double x groups=3" >ctl
		od -An -tu4 buffer/x | xargs' job "$GPUFS/${on-gpu0}/ctx/$1" "$top/tests/data/double.comp"
}

# What a context's worker has open and mapped.
holdings() {
	local worker
	worker=$(sed -n 's/^worker //p' "$GPUFS/${on-gpu0}/ctx/$1/status")
	readlink "/proc/$worker/fd/"*
	cat "/proc/$worker/maps"
}

# The Bats files and Vulkan suites that the host engine passes too.
common() {
	local name
	start -o engine=vfio,allow_other
	for name in files messages pools shaders; do
		step "bats-$name" env TEST_MOUNT="$GPUFS" bats --tap --filter-tags '!long' \
			"$top/tests/$name.bats"
	done
	for name in compute graphics memory pools sync; do
		step "suite-$name" "$build/tests/vulkan/$name"
	done
	for name in compute graphics; do
		step "stranger-$name" as_nobody "$build/tests/vulkan/$name"
	done
	stop
}

daemon() {
	start -o engine=vfio,allow_other
	step info cat "$GPUFS"/gpu*/info
	step owner-job job owner
	as=as_nobody step stranger-job job stranger
	step owner-holdings holdings owner
	step stranger-holdings holdings stranger
	step doomed doomed
	step bystander job owner
	step second-daemon try -o engine=vfio
	step unbind-in-use gpubind -u $gpu

	kill -9 "$(ps -o ppid= -p "$(sed -n 's/^worker //p' "$GPUFS/gpu0/ctx/owner/status")" | xargs)"
	stop
	start -o pci=00:04.0,sharing=copy
	step restarted-job job again
	step restarted-example "$build/examples/compute"
	step copied-info cat "$GPUFS/gpu0/info"
	step copied-holdings holdings again
	stop
	step no-import try -o engine=vfio,sharing=import

	VK_DRIVER_FILES=$lavapipe start
	step every-device cat "$GPUFS"/gpu*/info
	stop
	step peer peer vulkaninfo --summary
}

# Starts a server whose contexts hold memory, and sets $holder.
hold() {
	local line
	exec {held}< <(exec drive owner hold)
	holder=$!
	while read -r -u "$held" line && [[ $line != holding ]]; do :; done
}

kill_holder() {
	kill -9 "$holder"
	wait "$holder"
}

engine() {
	local both=(compute short_pool long_messages waits offers fresh_is_zero sharing
		many_allocations bad_command host_crash)
	step lease drive owner mapping_outlives_context
	step owner drive owner "${both[@]}"
	step stranger drive stranger "${both[@]}"
	step requests drive stranger unknown_request unknown_ring impossible_tail \
		garbage_on_ring freeing_the_rings mirror_past_the_end memory_of_no_device never_reading
	hold
	kill_holder
	step restart drive owner no_leftovers compute stranger compute
	hold
	kill_holder
	step restart-again drive owner fresh_is_zero compute
}

# With a console on 00:05.0, a plain virtio-gpu at 00:06.0, and 00:04.1 in the GPU's group.
faults() {
	modprobe virtio-rng
	step list gpubind
	step other-driver try -o engine=vfio
	step foreign try -o pci=0000:00:05.0
	step plain try -o pci=00:06.0
	step absent try -o pci=0000:00:07.0
	step bind-as-nobody as_nobody gpubind $gpu
	step bind-plain gpubind 00:06.0
	step bind-console gpubind 00:05.0
	step bind-console-forced gpubind -f 00:05.0
	step bind gpubind $gpu
	step list-bound gpubind
	step not-viable try -o engine=vfio
	VK_DRIVER_FILES=$lavapipe step passed-over try
	echo 0000:00:04.1 >/sys/bus/pci/drivers/virtio-pci/unbind
	step foreign-beside-ours try -o pci=0000:00:05.0
	as=as_nobody step no-permission try -o engine=vfio
	step give gpubind -o nobody $gpu
	as='as_nobody prlimit --memlock=4096' step memlock try -o engine=vfio
	as=as_nobody start -o engine=vfio
	as=as_nobody step unprivileged job mine
	step unprivileged-info as_nobody cat "$GPUFS/gpu0/info"
	stop
	step unbind gpubind -u $gpu
}

no_iommu() {
	step no-iommu-list gpubind
	step no-iommu-bind gpubind $gpu
	step no-iommu try -o engine=vfio
}

no_intremap() {
	step no-intremap try -o engine=vfio
}

# The two below are on the host engine, with Mesa 25.
on_dma_bufs() {
	local name
	# The kernel's default of 64 MiB is less than the suites allocate at once.
	echo 1024 >/sys/module/udmabuf/parameters/size_limit_mb
	start -o "allow_other,sharing=export,icd=$1"
	step export-types cat "$GPUFS/gpu0/memory"
	as=as_nobody step export-job job stranger
	step export-holdings holdings stranger
	for name in compute graphics memory sync; do
		step "export-$name" as_nobody "$build/tests/vulkan/$name"
	done
	stop
}

# The daemon starts before the kernel's driver does, so that it finds the render node at SIGHUP.
on_render_node() {
	# Venus would abort when a busy machine keeps its host waiting for a few seconds.
	VN_DEBUG=no_abort VK_DRIVER_FILES=$1:$2 start -o allow_other
	step skipped-before cat "$GPUFS/skipped"
	step job-before job early
	modprobe virtio-gpu
	chgrp video /dev/dri/renderD128
	chmod 660 /dev/dri/renderD128
	kill -HUP "$(sed -n 's/^pid //p' "$GPUFS/status")"
	for _ in {1..600}; do
		[[ ! -e $GPUFS/gpu1 ]] || break
		sleep 0.2
	done
	step skipped-after cat "$GPUFS/skipped"
	step node-found cat "$GPUFS/gpu1/info"
	step job-after job early
	step node-closed as_nobody head -c 0 /dev/dri/renderD128
	on=gpu1 as=as_nobody step node-job job stranger
	on=gpu1 step node-holdings holdings stranger
	step node-status cat "$GPUFS/status"
	stop
}

host() {
	local manifests=/usr/share/vulkan/icd.d
	mount -t overlay -o "lowerdir=$GPUFS_VM_ROOT/usr:/usr" overlay /usr
	chmod 660 /dev/udmabuf
	chgrp video /dev/udmabuf
	on_dma_bufs $manifests/lvp_icd.json
	on_render_node $manifests/lvp_icd.json $manifests/virtio_icd.json
}

"$1" >&2
tar -c -C "$results" .
