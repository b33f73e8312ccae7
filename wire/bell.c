/* Spins briefly on a shared word, and sleeps on it as a futex. */
#include "wire/bell.h"

#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000
/* About what it costs to sleep and be woken. */
#define SPIN_NANOSECONDS 20000
#define MISSES_MAX 8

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
	if (atomic_load(&bell->sleepers))
		syscall(SYS_futex, &bell->count, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

static void relax(void)
{
#if defined(__x86_64__)
	__builtin_ia32_pause();
#elif defined(__aarch64__)
	__asm__ volatile("yield");
#endif
}

/* Relaxed: a spinner is a guess, and a lost update only makes it a little worse. */
#define PEEK(word) atomic_load_explicit(&(word), memory_order_relaxed)
#define POKE(word, value) atomic_store_explicit(&(word), value, memory_order_relaxed)

/*
 * A spin that ends in vain may have kept the other side from a core. Each one in a row doubles
 * the number of waits that go straight to sleep.
 */
bool bell_spin(struct bell *bell, uint32_t seen, struct spinner *spinner)
{
	uint32_t skips = PEEK(spinner->skips);

	if (skips) {
		POKE(spinner->skips, skips - 1);
		return bell_count(bell) != seen;
	}
	for (uint64_t end = bell_now() + SPIN_NANOSECONDS; bell_now() < end; relax()) {
		if (bell_count(bell) != seen) {
			POKE(spinner->misses, 0);
			return true;
		}
	}
	uint32_t misses = PEEK(spinner->misses);

	POKE(spinner->misses, MIN(misses + 1, MISSES_MAX));
	POKE(spinner->skips, (1u << misses) - 1);
	return false;
}

bool bell_sleep(struct bell *bell, uint32_t seen, uint64_t nanoseconds)
{
	struct timespec limit = { (time_t)(nanoseconds / SECOND), (long)(nanoseconds % SECOND) };

	atomic_fetch_add(&bell->sleepers, 1);
	syscall(SYS_futex, &bell->count, FUTEX_WAIT, seen,
		nanoseconds == BELL_FOREVER ? NULL : &limit, NULL, 0);
	atomic_fetch_sub(&bell->sleepers, 1);
	return bell_count(bell) != seen;
}
