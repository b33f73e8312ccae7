/* Spins briefly on a shared word, and sleeps on it as a futex. */
#include "wire/bell.h"

#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000
/* What each kind adds to `sleepers`, and its bit in the futex's mask. */
#define SLEEPER 1u
#define STAND_IN (1u << 31)

uint64_t bell_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * SECOND + now.tv_nsec;
}

void bell_ring(struct bell *bell)
{
	/* Sequentially consistent: either we see the sleeper, or its futex sees the new count. */
	atomic_fetch_add(&bell->count, 1);
	uint32_t sleepers = atomic_load(&bell->sleepers);

	if (sleepers)
		syscall(SYS_futex, &bell->count, FUTEX_WAKE_BITSET, INT_MAX, NULL, NULL,
			SLEEPER | (sleepers & STAND_IN));
}

struct listening {
	struct bell *bell;
	uint32_t seen;
};

static bool has_rung(void *argument)
{
	const struct listening *listening = argument;

	return bell_count(listening->bell) != listening->seen;
}

bool bell_spin(struct bell *bell, uint32_t seen, struct spinner *spinner)
{
	struct listening listening = { bell, seen };

	return has_rung(&listening) || spin_until(spinner, has_rung, &listening);
}

bool bell_sleep(struct bell *bell, uint32_t seen, uint64_t nanoseconds)
{
	bool limited = nanoseconds < INT64_MAX;
	uint64_t end = limited ? bell_now() + nanoseconds : 0;
	struct timespec deadline = { (time_t)(end / SECOND), (long)(end % SECOND) };

	atomic_fetch_add(&bell->sleepers, SLEEPER);
	syscall(SYS_futex, &bell->count, FUTEX_WAIT_BITSET, seen, limited ? &deadline : NULL, NULL,
		SLEEPER);
	atomic_fetch_sub(&bell->sleepers, SLEEPER);
	return bell_count(bell) != seen;
}

void bell_stand_by(struct bell *bell, uint32_t seen)
{
	syscall(SYS_futex, &bell->count, FUTEX_WAIT_BITSET, seen, NULL, NULL, STAND_IN);
}

void bell_put_on_call(struct bell *bell, bool on_call)
{
	if (on_call)
		atomic_fetch_or(&bell->sleepers, STAND_IN);
	else
		atomic_fetch_and(&bell->sleepers, ~STAND_IN);
}
