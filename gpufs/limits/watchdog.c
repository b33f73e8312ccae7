/* Looks at each queue's progress in the meter, so that a stopped worker is caught too. */
#include "gpufs/limits/watchdog.h"

#include "gpufs/context.h"

#define MILLISECOND 1000000
#define TICK_MILLISECONDS_MIN 10
#define TICK_MILLISECONDS_MAX 500

/* False if no queue has moved or has work. `stuck` is left alone unless one is overdue. */
static bool look(struct context *context, uint64_t limit, unsigned *stuck)
{
	const struct meter *meter = context->account.meter;
	struct watchdog *watchdog = &context->account.watchdog;
	uint64_t now = bell_now();
	bool active = false;

	for (unsigned i = 0; i < RING_QUEUES; i++) {
		uint32_t finished = meter->finished[i];
		bool moved = finished != watchdog->queues[i].finished;
		bool busy = meter->started[i] != finished;
		uint64_t *since = &watchdog->queues[i].since;

		watchdog->queues[i].finished = finished;
		if (moved || !busy || !*since)
			*since = busy ? now : 0;
		else if ((now - *since) / MILLISECOND >= limit)
			*stuck = i;
		active |= moved || busy;
	}
	return active;
}

static void tick(struct timer *timer)
{
	struct context *context = CONTAINER_OF(timer, struct context, account.watchdog.timer);
	uint64_t limit = account_limit(context, LIMIT_WATCHDOG);
	unsigned stuck = RING_QUEUES;
	char why[100];

	if (!look(context, limit, &stuck)) {
		/* A worker that submits from here on sends a notice, and one that just did is seen.
		 */
		context->account.meter->watched = false;
		if (!look(context, limit, &stuck))
			return;
	}
	if (stuck == RING_QUEUES) {
		watchdog_wake(context);
		return;
	}
	snprintf(why, sizeof(why), "the watchdog ended a submission on queue/%u after %g s", stuck,
		 (double)limit / 1000);
	context_kill(context, why);
}

void watchdog_wake(struct context *context)
{
	struct timer *timer = &context->account.watchdog.timer;
	uint64_t limit = account_limit(context, LIMIT_WATCHDOG);

	context->account.meter->watched = true;
	if (limit != NO_LIMIT && context->stream.watch.fd >= 0 && !timer_is_running(timer))
		timer_start(timer,
			    MIN(MAX(limit / 4, TICK_MILLISECONDS_MIN), TICK_MILLISECONDS_MAX),
			    tick);
}
