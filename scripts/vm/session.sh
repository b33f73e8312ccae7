# shellcheck shell=bash
# In the guest: prepares the GPU, runs the command, sends back its output and status, and stops.
top=$(cd "$(dirname "$0")/../.." && pwd)
folder='' root='' bind='' mount='' command=()
# shellcheck source=/dev/null
source /run/vm/settings
installed=$top/build/release/root
export PATH=$installed/bin:/run/vm/bin:$PATH:/usr/sbin LANG=C.UTF-8 GPUFS_VM_ROOT=$root

prepare() {
	ln -s "$top/scripts/vm/peer" /run/vm/bin/peer
	if $bind; then
		gpubind 0000:00:04.0 >/dev/null || return
	fi
	if $mount; then
		export GPUFS=/run/gpu
		mkdir "$GPUFS"
		gpufs -o engine=vfio "$GPUFS" || return
	fi
	VK_DRIVER_FILES=$(echo "$installed"/share/vulkan/icd.d/vkfs_icd*.json)
	export VK_DRIVER_FILES
	cd "$folder" || return
}

# Ports are numbered as scripts/vm.sh gives them.
port() {
	local path
	until path=$(compgen -G "/dev/vport*p$1"); do sleep 0.05; done
	echo "$path"
}

if [[ ${1-} == inside ]]; then
	prepare || exit 125
	"${command[@]}"
	exit
fi

# Without KVM, QEMU can lose a 9p notification while the GPU maps a blob. The next one makes up
# for it, so there must always be a next one.
while /run/vm/busybox sleep 3; do
	/run/vm/busybox stat -f /run/vm/host &
done </dev/null >/dev/null 2>&1 &

if ((${#command[@]})); then
	# What the command leaves running ends with its PID namespace, and so lets go of the pipes.
	{
		{
			unshare --pid --fork --mount-proc bash "$0" inside </dev/null 2>&1 >&3 3>&-
			echo $? >/run/vm/status
		} | cat >"$(port 2)"
	} 3>&1 | cat >"$(port 1)"
else
	prepare
	setsid --ctty --wait bash -i <>/dev/ttyS0 >&0 2>&0
	echo $? >/run/vm/status
fi
cat /run/vm/status >"$(port 3)"
/run/vm/busybox poweroff -f
