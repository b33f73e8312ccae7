libvkfs(7)

# NAME

libvkfs - the Vulkan driver for a gpufs mount

# SYNOPSIS

*gpurun* _command_ [_argument_...]

*GPUFS=*_dir_ _command_ [_argument_...]

# DESCRIPTION

libvkfs is a driver that the Vulkan loader loads. It offers each GPU of a
*gpufs*(1) mount as a device named *gpufs (*_name_*)*, with that GPU's features
and limits. Programs need no change. They need no access to _/dev/dri_ either:
a worker of the daemon's makes the calls, and libvkfs shows the frames on X11 or
Wayland.

Where the loader finds its manifest, its devices are listed with those of the
other drivers. *gpurun*(1) makes it the only driver.

It uses the mount in *$GPUFS*, or else the first mount of type *fuse.gpufs* that
gives it a device. With none it offers no device, and the other drivers work as
before.

Each device is a context, _gpuN/ctx/NUMBER_, which ends with the program. Its
pools, command buffers and memory are files there; see *gpufs*(4). The limits of
*gpufs-limits*(5) show as the size of the heaps.

A program may be in other user, pid, mount and network namespaces than the
daemon. It needs the mount, _/proc_, and the library with its manifest.

# ENVIRONMENT

A set-user-ID program ignores these.

*GPUFS*
	The mount to use.

*VKFS_STRICT*=1
	Enforce the rules that lenient drivers let pass. A descriptor pool that
	is too small fails and does not spill, and the use of an invalid command
	buffer loses the device, with the reason.

*VKFS_DEBUG*=1
	Say on standard error why no device is found, and how frames reach the
	display.

*VKFS_TRACE*
	Where *gpurun -t* listens. It sets this itself.

# FILES

_share/vulkan/icd.d/vkfs_icd.CPU.json_
	The manifest, under the prefix. It names the library by a relative path.

_share/gpufs/cdi.json_
	Gives a container the service's mount and libvkfs.

# EXAMPLES

List the devices, and say why if there are none:

```
VKFS_DEBUG=1 gpurun vulkaninfo --summary
```

Give a container the GPUs of _gpufs.service_:

```
podman run --device gpufs.local/gpu=all IMAGE vulkaninfo --summary
```

# DIAGNOSTICS

Vulkan's results carry no reason, so libvkfs prints one on standard error.

*device lost:* _reason_
	The worker or the daemon has gone, or the driver failed in a call that
	had already returned. The program gets VK_ERROR_DEVICE_LOST, and can
	make another device. If the worker could not start, the GPU is not listed.

*a limit is reached*
	The user has too many contexts or open files. The mount's *error* file
	says which.

*a program needs a local mount*, */proc is not mounted*
	*$GPUFS* has the files, but its workers cannot be reached.

*the driver's rules for this program do not apply:* _reason_
	The daemon refused the program's names, as an older one does. The program
	runs, but without the driver's workarounds for it.

*the daemon has ring version* _n_
	The library and the daemon are of different releases.

# BUGS

The mount must be local. libvkfs shares memory with its worker, so it gets no
device through sshfs.

There is no video, and a 32-bit program gets no device. Fences and semaphores do
not pass as descriptors, nor memory as a dma-buf. Imported host memory is copied.
_gpuN/extensions_ says what is withheld, and why.

The *conformanceVersion* is the driver's own: gpufs itself is not certified. The
file _docs/vulkan.md_ in the source lists the differences from the driver.

# SEE ALSO

*gpufs*(1), *gpurun*(1), *gpufs*(4), *gpufs-limits*(5)
