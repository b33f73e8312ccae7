gpufs-limits(5)

# NAME

gpufs-limits - what each user may take of a shared GPU

# SYNOPSIS

_/etc/gpufs/limits_

*limit user=*_name_|_uid_|*default* _key_*=*_value_...

# DESCRIPTION

A shared mount reads this file at its start, if it is there, and again on
SIGHUP. *gpufs -o limits=*_file_ names another. Its lines are messages of the
root's *ctl* file, and root can write them there too. They then hold until the
file is read again. The root's *limits* file prints the rules that are in force,
in this same form.

For each key, a user's own rule goes before the one for *default*, and that
before the built-in value. Rules hold for root too; the built-in values do not,
but for *objects*. A later line goes before an earlier one. *#* starts a comment.

A new limit holds for running contexts at once. What they already have, they
keep. *user/*_uid_*/status* shows a user's limits and use.

What a subordinate uid uses, as in a rootless container, counts against the user
to whom *subuid*(5) gives it. It shares that user's *error* and *metrics* at the
root, but its contexts and their workers keep its own uid. A uid in one of
root's ranges, or one that a rule names, is a user of its own.

# KEYS

Any value but that of *gpus* may be *none*, for no limit. A size is in bytes,
or has a suffix for a power of 1024: *64M*, *64MiB*, *1.5g*.

*memory=*_size_
	Device memory, over all of the user's contexts and GPUs. Built in: half
	of the largest GPU's. A program sees the limit as the size of its heaps
	and in VK_EXT_memory_budget, and gets VK_ERROR_OUT_OF_DEVICE_MEMORY past
	it. The shell gets EDQUOT. What counts is *reserved* in the status files:
	small allocations are cut from slabs of up to 4 MiB, which count whole.
	The budget and the usage cover all of a process's devices on that GPU. What
	it frees on one device, it can at once allocate on another.

*contexts=*_n_
	Built in: 64. Past it, *mkdir* and *clone* fail with EDQUOT. A program
	takes one for each GPU that it may use, and one for each further device
	that it makes.

*gpus=*_n_,...|*all*|*none*
	The GPUs on which the user can make contexts. Built in: all. The others
	give EPERM, and programs do not see them.

*watchdog=*_time_
	How long one batch of a submission may run. Then the context is killed.
	The time is in seconds, or has the suffix *ms*, *s*, *m* or *h*. Built
	in: 60. It counts from when the batch is first on its queue and its
	semaphores are signalled. A wait for an event counts, as the device is
	busy with it. So does time for which other queues or contexts have the GPU.

*overhead=*_size_
	Each worker's own memory, beyond three times its device memory: its
	recordings, the compiler, the driver. Built in: 4G. A worker that
	reaches it loses its context.

*objects=*_n_
	Vulkan objects in one context. Built in: 8388608. Past it the shell gets
	EDQUOT, and a program loses its device.

*files=*_n_
	Open files and directories of the mount. Built in: 4096. Past it, opening
	fails with EMFILE.

When a limit refuses a program, libvkfs names the limit in one line on the
program's standard error. It does so once for each limit and device.

A user can lower *memory* and *watchdog* for one context, and *memory* for a
process and all that it starts; see *gpufs*(4) and *gpurun*(1).

# EXAMPLES

```
limit user=default memory=2G contexts=16 gpus=0
limit user=1001 memory=12G gpus=all watchdog=1h   # training runs
limit user=root memory=none contexts=none gpus=all
```

# DIAGNOSTICS

A file with a mistake is refused whole, and the message gives the line. At the
start the daemon then exits. On SIGHUP the old limits stay, and the message goes
to standard error and to root's *error* file.

A name is looked up in the user database, and only what needs that name waits
for it. After ten seconds a *limit* message fails with ETIMEDOUT, and so does a
request from a subordinate uid whose owner is not known yet. On SIGHUP the old
limits hold until every name in the file has been found.

# BUGS

There is no limit on GPU time. Contexts share it as the driver sees fit.

Subordinate uids that come from a directory service, and not from the file, each
have limits of their own. To prevent that, set *contexts=0* for *default*, and
name the users.

# SEE ALSO

*gpufs*(1), *gpufs*(4)
