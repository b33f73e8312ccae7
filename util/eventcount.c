/* Spins briefly on a shared word, and sleeps on it as a futex. */
#include "util/eventcount.h"

#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* What each kind adds to `sleepers`, and its bit in the futex's mask. */
#define SLEEPER 1u
#define STANDBY (1u << 31)

void eventcount_signal(struct eventcount *eventcount)
{
	/* Sequentially consistent: either we see the sleeper, or its futex sees the new count. */
	atomic_fetch_add(&eventcount->count, 1);
	uint32_t sleepers = atomic_load(&eventcount->sleepers);

	if (sleepers)
		syscall(SYS_futex, &eventcount->count, FUTEX_WAKE_BITSET, INT_MAX, NULL, NULL,
			SLEEPER | (sleepers & STANDBY));
}

struct watched {
	struct eventcount *eventcount;
	uint32_t seen;
};

static bool has_moved(void *argument)
{
	const struct watched *watched = argument;

	return eventcount_read(watched->eventcount) != watched->seen;
}

bool eventcount_spin(struct eventcount *eventcount, uint32_t seen, struct spinner *spinner)
{
	struct watched watched = { .eventcount = eventcount, .seen = seen };

	return has_moved(&watched) || spin_until(spinner, has_moved, &watched);
}

bool eventcount_wait(struct eventcount *eventcount, uint32_t seen, uint64_t nanoseconds)
{
	bool limited = nanoseconds < INT64_MAX;
	uint64_t end = limited ? clock_now() + nanoseconds : 0;
	struct timespec deadline = { (time_t)(end / SECOND), (long)(end % SECOND) };

	atomic_fetch_add(&eventcount->sleepers, SLEEPER);
	syscall(SYS_futex, &eventcount->count, FUTEX_WAIT_BITSET, seen, limited ? &deadline : NULL,
		NULL, SLEEPER);
	atomic_fetch_sub(&eventcount->sleepers, SLEEPER);
	return eventcount_read(eventcount) != seen;
}

void eventcount_wait_standby(struct eventcount *eventcount, uint32_t seen)
{
	syscall(SYS_futex, &eventcount->count, FUTEX_WAIT_BITSET, seen, NULL, NULL, STANDBY);
}

void eventcount_wake_standby(struct eventcount *eventcount, bool wake)
{
	if (wake)
		atomic_fetch_or(&eventcount->sleepers, STANDBY);
	else
		atomic_fetch_and(&eventcount->sleepers, ~STANDBY);
}
