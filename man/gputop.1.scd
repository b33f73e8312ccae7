gputop(1)

# NAME

gputop - show who uses the GPUs of a gpufs mount

# SYNOPSIS

*gputop* [*-b*] [*-c* _context_] [*-d* _seconds_] [*-n* _count_] [_dir_]

# DESCRIPTION

*gputop* shows the GPUs, the users, the contexts, and the pools of one context.
It reads the mount at _dir_, or else in *$GPUFS*, or else the first that the user
can reach. Root sees every user and context, and others see their own.

On a terminal it fills the screen and keeps it up to date. Otherwise it prints
the tables once, as plain lines, after one interval.

*MEMORY*, *LIMIT*, *USED*
	Device memory, its limit or *-*, and the one as a share of the other. A
	user's first *LIMIT* is that of contexts.

*SUBMITS/S*
	Submissions a second, over the last interval.

*BUSY*
	The share of the interval for which the context's queues had work, or
	*lost*. Several queues can make it more than 100%.

The columns of the pools are the keys of their status files, which *gpufs*(4)
describes.

# OPTIONS

*-b*
	Print plain lines, even on a terminal.

*-c* _context_
	Show the pools of this context, such as *7* or *gpu0/7*.

*-d* _seconds_
	The interval. The default is 1.

*-n* _count_
	Stop after this many intervals.

*--help*, *--version*
	Print that, and exit.

# KEYS

*Up*, *Down*, *k*, *j*
	Choose the context whose pools are shown.

*Space*
	Scroll through its pools.

*q*
	Quit.

# EXAMPLES

Log the contexts every ten seconds, for an hour:

```
gputop -d 10 -n 360 | grep '^gpu[0-9]*/' > use.log
```

# DIAGNOSTICS

The exit status is 1 if there is no such mount or context, or the mount goes,
and 2 for a wrong option. In place of its pools, a worker that is stuck shows as
*does not answer*.

# BUGS

*BUSY* counts from submission to completion, so it includes time spent waiting
for a semaphore or behind another context's work.

# SEE ALSO

*gpufs*(1), *gpufs*(4), *gpurun*(1)
