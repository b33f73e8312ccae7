gpurun(1)

# NAME

gpurun - run a Vulkan program on gpufs

# SYNOPSIS

*gpurun* [*-m* _size_] [*-t* _file_] _command_ [_argument_...]

# DESCRIPTION

*gpurun* runs a command with *libvkfs*(7) as its only Vulkan driver. It uses the
mount in *$GPUFS*, or else the first gpufs mount that the user can reach. If
there is none, it makes a private one for as long as the command runs. The
command finds the mount in *$GPUFS*.

# OPTIONS

*-m* _size_
	Limit the command's device memory, such as to *512M*. The daemon holds
	the command and all that it starts to this limit together. A program
	sees it as the size of its heaps.

*-t* _file_
	Record the command's Vulkan calls as text, with its shaders and all that
	it writes to mapped memory. Writing _file_ to the *ctl* of a new context
	replays them. The file is whole even if the command is killed. Each
	device that the command makes has a part of the file to itself.

*--help*, *--version*
	Print that, and exit.

# ENVIRONMENT

*GPUFS*
	The mount to use.

*XDG_RUNTIME_DIR*, *TMPDIR*
	Where a private mount is made. The last resort is _/tmp_.

*libvkfs*(7) has the variables that the driver reads.

# EXAMPLES

```
gpurun vulkaninfo --summary
gpurun -m 256M vkcube
```

Record ten frames, replay them, and keep the last:

```
gpurun -t cube.trace vkcube --c 10
mkdir $GPUFS/gpu0/ctx/again
cat cube.trace > $GPUFS/gpu0/ctx/again/ctl
cp $GPUFS/gpu0/ctx/again/frame.png .
```

# DIAGNOSTICS

The exit status is the command's. It is 125 if *gpurun* itself fails, 126 if the
command cannot be run, and 127 if it is not found.

When a program's device is lost, libvkfs prints one line that says why.

# BUGS

A process that outlives the command, or is orphaned before it makes a context,
is not held to *-m*. The user's own limits still apply.

While it is recorded, a program's mapped memory is copied at each submission,
which slows one that maps much. A trace is meant for the kind of device that
made it, and one that uses buffer device addresses cannot be replayed.

# SEE ALSO

*gpufs*(1), *gputop*(1), *gpufs*(4), *gpufs-limits*(5), *libvkfs*(7)
