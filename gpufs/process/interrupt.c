/* Polls the signals of a caller whose request the kernel has interrupted. */
#include "gpufs/process/interrupt.h"

#define POLL_MILLISECONDS 50

static void check_signals(struct timer *timer)
{
	struct interrupt *interrupt = CONTAINER_OF(timer, struct interrupt, timer);
	enum signal_kind kind = process_pending_signal(fuse_req_ctx(interrupt->req)->pid);

	timer_start(timer, POLL_MILLISECONDS, check_signals);
	if (kind >= interrupt->least)
		interrupt->signalled(interrupt, kind);
}

/* libfuse holds the request's lock here, so it cannot be answered yet. */
static void interrupted(fuse_req_t req, void *data)
{
	struct interrupt *interrupt = data;

	timer_start(&interrupt->timer, interrupt->grace_milliseconds, check_signals);
}

void interrupt_watch(struct interrupt *interrupt)
{
	fuse_req_interrupt_func(interrupt->req, interrupted, interrupt);
}

fuse_req_t interrupt_stop(struct interrupt *interrupt)
{
	fuse_req_t req = interrupt->req;

	interrupt->req = NULL;
	timer_stop(&interrupt->timer);
	if (req)
		fuse_req_interrupt_func(req, NULL, NULL);
	return req;
}
