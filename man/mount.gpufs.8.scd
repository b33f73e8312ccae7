mount.gpufs(8)

# NAME

mount.gpufs - mount gpufs with mount(8) or from fstab

# SYNOPSIS

*mount -t gpufs* [*-o* _option_,...] *gpufs* _dir_

# DESCRIPTION

*mount*(8) runs this helper, which starts *gpufs*(1) on _dir_ with the options
that are not mount's own. *umount* _dir_ ends it. The mount is always *nosuid* and
*nodev*, and its type shows as *fuse.gpufs*.

# OPTIONS

*--help*, *--version*
	Print that, and exit.

# EXAMPLES

A line for _/etc/fstab_:

```
gpufs  /mnt/gpu  gpufs  allow_other,nofail  0  0
```

# DIAGNOSTICS

The exit status is 1 for wrong usage, and 32 if *gpufs* does not start; it has
then said why.

# BUGS

*mount* looks for helpers only in _/sbin_. Under a prefix other than _/usr_, link
this one there.

A daemon that is started so has no log, and is not restarted. _gpufs.service_
gives both.

# SEE ALSO

*gpufs*(1), *fstab*(5), *mount*(8)
