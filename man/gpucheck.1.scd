gpucheck(1)

# NAME

gpucheck - try each GPU through gpufs

# SYNOPSIS

*gpucheck*

# DESCRIPTION

*gpucheck* is what to run first on a real GPU. It tries each GPU of a mount, and
prints a short report that can be pasted into a bug. It takes under 30 seconds.

It uses the mount in *$GPUFS*, or else the first gpufs mount that the user can
reach. If there is none, it makes a private one for as long as it runs.

The report starts with the lines of the mount's _skipped_ file. For each GPU it
then has the main lines of _info_, all of _memory_, and a line for each check:

*memory type*
	For each type that can be mapped, the CPU writes 8 MiB, the GPU copies
	it within that type, and the CPU reads the copy and checks each word. The
	line gives the bandwidth of *write*, *copy* and *read*. The figures in
	brackets are those of the driver alone, without gpufs.

*queue family*
	Each queue of the family fills a buffer, and the words are checked.

*compute*
	A shader computes 65,536 words, which are checked.

*draw*
	A triangle is drawn into a tiled image, and its pixels are checked.

A line starts with *ok*, *FAIL* or *n/a*. A check that fails is tried on the
driver alone too, and its line says whether it fails there as well.

# OPTIONS

*--help*, *--version*
	Print that, and exit.

# ENVIRONMENT

*GPUFS*
	The mount to use.

*VK_DRIVER_FILES*
	The drivers to compare with, and those of a private mount. The default is
	all that are installed.

# EXAMPLES

```
gpucheck
VK_DRIVER_FILES=/usr/share/vulkan/icd.d/radeon_icd.json gpucheck > report
```

# DIAGNOSTICS

The exit status is 0 if every check holds. It is 1 if a check fails, or if
_skipped_ has a *failed* line. It is 2 if there is no mount and none can be made.

Each check runs in a process of its own, so a driver that crashes fails only
that check. So does one that takes over 10 seconds.

"nothing is compared with the driver alone" means that the user cannot open the
GPU without gpufs. That is usual on a shared mount and on the vfio engine, and
is no failure.

# BUGS

A low bandwidth is shown, but does not fail a check.

# SEE ALSO

*gpufs*(1), *gpurun*(1), *gpufs*(4), *vulkaninfo*(1)
