# shellcheck shell=bash
# boot.sh ROOT JOB ARGUMENT...: runs QEMU in the Debian 13 root. It needs to be root, and to have a
# mount namespace of its own, with which its mounts end.
set -euo pipefail
root=$1 job=$2

# A copy of a FUSE mount in this namespace would keep its daemon alive after it is unmounted.
umount --all --lazy --types fuse.gpufs
mount --rbind / "$root/host"
mount --bind "$job" "$root/job"
mount --rbind /dev "$root/dev"
mount -t proc proc "$root/proc"
mount -t tmpfs tmpfs "$root/tmp"

cp -a "$root/initrd/." "$job/initrd"
chroot "$root" sh -c 'cd /job/initrd && find . | cpio --quiet -o -H newc >../initrd.cpio'

# Of QEMU's displays, only SDL gives OpenGL without a GPU. Lavapipe stands in for the host's GPU.
exec chroot "$root" env -i PATH=/usr/bin HOME=/tmp SDL_VIDEODRIVER=offscreen \
	VK_DRIVER_FILES=/usr/share/vulkan/icd.d/lvp_icd.json qemu-system-x86_64 "${@:3}"
