/*
 * Watches for signals to the caller of a FUSE request. The kernel reports only the first, does not
 * say which it is, and cannot restart the call: a caller that is let go sees EINTR.
 */
#pragma once

#include "gpufs/process/libfuse.h"
#include "gpufs/process/loop.h"
#include "gpufs/process/procfs.h"

struct interrupt {
	fuse_req_t req; /* NULL while nothing is watched */
	enum signal_kind least;
	/* Most answers are about to come, so a signal is looked at only after this long. */
	unsigned grace_milliseconds;
	/* Called for a signal of kind `least` or above, again and again until interrupt_stop. */
	void (*signalled)(struct interrupt *interrupt, enum signal_kind kind);
	struct timer timer;
};

#define INTERRUPT_GRACE_MILLISECONDS 100

/* The caller has set all but the timer. */
void interrupt_watch(struct interrupt *interrupt);
/* Returns the request, if there is one, which may now be answered. */
fuse_req_t interrupt_stop(struct interrupt *interrupt);
