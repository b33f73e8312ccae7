gpubind(1)

# NAME

gpubind - list GPUs, and bind one to vfio-pci for gpufs

# SYNOPSIS

*gpubind*

*gpubind* [*-f*] [*-o* _user_] _address_

*gpubind* *-u* _address_

# DESCRIPTION

The vfio engine of *gpufs*(1) drives a GPU by itself, and needs the kernel to
hand it over first. With an _address_, such as 0000:00:04.0 or 00:04.0,
*gpubind* takes that GPU from its driver and binds it to vfio-pci. This needs
root, and lasts until the machine restarts.

The engine drives virtio-gpu with Venus, and nothing else. AMD, Intel and NVIDIA
cards stay with their own drivers, and are served by *-o engine=host*.

With no arguments, *gpubind* lists each GPU with its address, its driver, its
IOMMU group, whether it drives the console, and one of these words:

*ready*
	It is bound, and gpufs can open it.

*bindable*
	gpufs can drive it, once it is bound.

*no-iommu*
	gpufs could drive it, but it is behind no IOMMU.

*no*
	The vfio engine does not drive this kind.

# OPTIONS

*-f*, *--force*
	Bind the GPU even if it drives the console, which then goes dark, or if
	gpufs cannot drive it.

*-o*, *--owner* _user_
	Give the GPU's file in /dev/vfio to this user, by name or number, who can
	then run gpufs without root. The GPU may be bound already.

*-u*, *--unbind*
	Give the GPU back to whichever driver the kernel picks.

*-h*, *--help*
	Print the usage.

*-V*, *--version*
	Print the version.

# EXAMPLES

```
sudo gpubind -o $USER 00:04.0
gpufs -o engine=vfio ~/gpu
fusermount3 -u ~/gpu
sudo gpubind -u 00:04.0
```

# DIAGNOSTICS

The exit status is 0 on success, 1 on a refusal and 2 on wrong usage. A refusal
is one line that gives the cause and the cure. A GPU that vfio-pci does not take
goes back to its own driver. One that is in use is not unbound.

# BUGS

Only the named function is bound. If another in its IOMMU group has a driver,
gpufs names it, and it must be unbound by hand.

A virtio-gpu that has host memory but no Venus is listed as *bindable*. Only
opening it shows the difference.

# SEE ALSO

*gpufs*(1), *lspci*(8)
