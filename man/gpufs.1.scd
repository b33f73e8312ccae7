gpufs(1)

# NAME

gpufs - show GPUs as a file system

# SYNOPSIS

*gpufs* [*-f*] [*-o* _option_,...] _dir_

# DESCRIPTION

*gpufs* mounts the machine's GPUs on _dir_, which must be empty, and returns
once the mount answers. *gpufs*(4) describes the files. Vulkan programs reach
them through *libvkfs*(7); see *gpurun*(1). *fusermount3 -u* _dir_ ends the daemon
and its workers.

It needs no root. With no options it serves every device of every installed
Vulkan driver, and every GPU that *gpubind*(1) has made ready. Real GPUs get the
lower numbers. Each device is tried with a real copy before it is served. The file
_skipped_ in the mount names each driver or device that is not served, and why.

The daemon loads no driver. Each context has a worker process, which runs in a
sandbox as the context's user. One more, which *ps*(1) shows as gpufs-spare, waits
to become the next context's.

A dead gpufs mount on _dir_, which a daemon that was killed leaves, is removed
first.

# OPTIONS

*-f*
	Stay in the foreground. Otherwise nothing is printed after the start.

*-o allow_other*
	Share the mount with all users. This needs root. Each user's contexts
	are private, and limited as *gpufs-limits*(5) says.

*-o announce*
	Print _dir_ on standard output once it is mounted.

*-o cache=*_dir_
	Keep each user's shader cache under this directory, which only the
	daemon's user may be able to write to.

*-o engine=host*|*vfio*
	Serve only the devices of installed drivers, or only those that gpufs
	drives itself.

*-o icd=*_manifest_
	Use this Vulkan driver, and not those that are installed. It may be
	given several times.

*-o limits=*_file_
	Read limits from this file.

*-o passthrough=no*
	Do not use FUSE passthrough for the programs' rings. Otherwise it is used
	if the kernel is Linux 6.9 or later and the daemon has CAP_SYS_ADMIN. The
	root's *status* says which; see *BUGS*.

*-o pci=*_address_
	Drive this GPU through VFIO. It may be given several times.

*-o sharing=import*|*export*|*copy*
	Force the way in which programs map device memory. By default gpufs
	tries each memory type, and takes the way that works for most. _gpuN/memory_
	shows the outcome. Video memory is never imported.

*-o subuid=*_file_
	Read users' subordinate uids from this file; see *gpufs-limits*(5).

*-o trial=no*
	Serve a device without running a trial copy on it, and trust the driver's
	answers alone. This is for drivers that execute nothing, such as those on
	Mesa's no-op shims.

*-o verbose*
	Log routine events too: the start, new limits, each lost context, and
	each installed driver that finds no device.

*-o without=landlock*|*seccomp*|*undumpable*
	Leave this part out of the workers' sandbox. It may be given several
	times. A shared mount does not start on a kernel that lacks Landlock or
	seccomp unless it is left out so; a private mount does without. To debug
	or profile a worker as its user, leave out *undumpable*. A layer that
	writes files needs *landlock* left out.

*--help*, *--version*
	Print that, and exit.

# THE SERVICE

_gpufs.service_ shares the GPUs on _/run/gpufs_, and offers them to containers as
the CDI device *gpufs.local/gpu=all*. *systemctl reload gpufs* reads the limits
and looks for GPUs again. The journal gets the routine events, and each line has
its priority.

_gpufs-devices.service_ runs before it, waits for the kernel's drivers, and makes
NVIDIA's device files. udev runs it again for each new render node, and it then
reloads gpufs.

# SIGNALS

*SIGTERM*, *SIGINT*
	Unmount, end the workers, and exit.

*SIGHUP*
	Read the limits file, and look for GPUs again. The mount answers
	meanwhile. A new GPU gets the next number. The others keep their numbers
	and their contexts, even one that is not found again. A daemon in the
	foreground that has no limits file exits if its terminal has closed.

# RESOURCE LIMITS

Workers inherit the daemon's limits. A request that meets one fails, and its
error ends with the limit, as in "the daemon's ulimit -f is 1024 KiB". A
program gets that line on its standard error.

*ulimit -f*
	Bounds each allocation that a program can map. No context can be made
	under about 1 MiB.

*ulimit -n*
	Bounds the number of contexts. The daemon raises its soft limit to the
	hard one. Mapped memory keeps no descriptor.

*ulimit -u*
	Bounds the threads of each user's workers, with all that user's others.

*ulimit -v*
	Bounds each worker: its driver, its objects and its mappable memory.

# ENVIRONMENT

*VK_DRIVER_FILES*, *VK_ICD_FILENAMES*, *VK_ADD_DRIVER_FILES*
	Choose drivers, as they do for the Vulkan loader. libvkfs itself is
	passed over.

*VK_INSTANCE_LAYERS*
	Layers to put between each worker and its driver.

*NOTIFY_SOCKET*, *JOURNAL_STREAM*
	Set by systemd. The daemon reports that it is ready once the mount
	answers.

The workers of a private mount get all of the daemon's variables. Those of a
shared mount get only the ones that drivers read, such as *VK\_*\*, *MESA\_*\*
and *LD_LIBRARY_PATH*.

# FILES

_/etc/gpufs/limits_
	The limits of a shared mount.

_/etc/subuid_
	Whose the uids of rootless containers are.

_/etc/default/gpufs_
	More options for the service, as in *OPTIONS=-o engine=vfio*.

_/var/cache/gpufs_, _~/.cache/gpufs_
	The shader caches of a shared mount, and of a private one. Drivers keep
	their temporary files there too, in _UID/tmp_.

# EXAMPLES

```
mkdir gpu && gpufs gpu
cat gpu/gpu0/info
fusermount3 -u gpu
```

Share the GPU, with a gibibyte for each user:

```
sudo gpufs -o allow_other /mnt/gpu
echo limit user=default memory=1G | sudo tee /mnt/gpu/ctl
```

# DIAGNOSTICS

If it cannot start, its last line has the cause and the cure, and it exits with
1; with 2 for a mistake in the arguments. Later errors are in the *error* files of
the tree.

*not served:* _source_: _cause_
	A line of _skipped_. If the sandbox refused a path or a system call before
	the driver failed, the line names the last three.

# BUGS

Without the service, nothing sends SIGHUP when a GPU appears. A GPU that has gone
keeps its directory until the daemon ends.

Only a driver's start and its trial copy are watched for refusals by the sandbox.
A refusal in a context shows only as that driver's own error.

Under *ulimit -v*, a driver may crash when an allocation fails, and a worker ends
if it has no memory for its own records. Under *ulimit -u*, so does a driver that
does not check for a thread. Only that context is lost.

While the daemon is stopped, a program that opens or closes a device waits for
it. Without FUSE passthrough, a killed worker cannot end before the daemon goes
on, and a program that unmaps a ring page just as its worker writes to it can
make *ps*(1) wait too.

If the daemon is killed with SIGKILL, its mount stays until it is unmounted or
*gpufs* is started there again. Containers keep the dead one until they restart.

# SEE ALSO

*gpubind*(1), *gpurun*(1), *gpufs*(4), *gpufs-limits*(5), *libvkfs*(7),
*mount.gpufs*(8)
