/* Reads each queue's progress from shared memory, so that a stopped worker is caught too. */
#include "gpufs/users/watchdog.h"

#include "gpufs/users/account.h"

#define TICK_MILLISECONDS_MIN 10
#define TICK_MILLISECONDS_MAX 500

/* False if no queue has moved or has work. `stuck` is left alone unless one is overdue. */
static bool look(struct account *account, uint64_t limit, unsigned *stuck)
{
	const struct shared_stats *stats = account->stats;
	struct watchdog *watchdog = &account->watchdog;
	uint64_t now = clock_now();
	bool active = false;

	for (unsigned i = 0; i < RING_QUEUES; i++) {
		uint32_t finished = stats->finished[i];
		bool moved = finished != watchdog->queues[i].finished;
		bool busy = stats->started[i] != finished;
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
	struct account *account = CONTAINER_OF(timer, struct account, watchdog.timer);
	uint64_t limit = account_limit(account, LIMIT_WATCHDOG);
	unsigned stuck = RING_QUEUES;
	char why[100];

	if (!look(account, limit, &stuck)) {
		/*
		 * A worker that submits after this sends a notice. The second look catches one that
		 * just did.
		 */
		account->stats->watched = false;
		if (!look(account, limit, &stuck))
			return;
	}
	if (stuck == RING_QUEUES) {
		watchdog_wake(account);
		return;
	}
	snprintf(why, sizeof(why), "the watchdog ended a submission on queue/%u after %g s", stuck,
		 (double)limit / 1000);
	account->kill(account, why);
}

void watchdog_wake(struct account *account)
{
	struct timer *timer = &account->watchdog.timer;
	uint64_t limit = account_limit(account, LIMIT_WATCHDOG);

	account->stats->watched = true;
	if (limit != NO_LIMIT && account->connected && !timer_is_running(timer))
		timer_start(timer,
			    MIN(MAX(limit / 4, TICK_MILLISECONDS_MIN), TICK_MILLISECONDS_MAX),
			    tick);
}
