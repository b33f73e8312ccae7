/* Spins briefly, and learns when not to. */
#include "util/spin.h"

#include "util/clock.h"

/* A few times what it costs to sleep and be woken from another core. */
#define SPIN_NANOSECONDS 100000
/* So long between two looks means that another thread wanted the core. */
#define GAP_NANOSECONDS 15000
/*
 * A spin in vain may have kept the other side from a core. It adds to a debt, and the next 2 to the
 * power of that many waits go straight to sleep. A spin that pays takes 1 off.
 */
#define DEBT_PER_MISS 2
#define DEBT_MAX 10

/* Relaxed: a spinner is a guess, and a lost update only makes it a little worse. */
#define PEEK(word) atomic_load_explicit(&(word), memory_order_relaxed)
#define POKE(word, value) atomic_store_explicit(&(word), value, memory_order_relaxed)

static void relax(void)
{
#if defined(__x86_64__)
	__builtin_ia32_pause();
#elif defined(__aarch64__)
	__asm__ volatile("yield");
#endif
}

bool spin_until(struct spinner *spinner, bool (*ready)(void *argument), void *argument)
{
	uint32_t skips = PEEK(spinner->skips), debt = PEEK(spinner->debt);

	if (skips) {
		POKE(spinner->skips, skips - 1);
		return false;
	}
	uint64_t start = clock_now(), before = start, now;

	for (unsigned looks = 0;; before = now, looks++) {
		bool over = ready(argument);

		now = clock_now();
		if (now - before > GAP_NANOSECONDS || now - start > SPIN_NANOSECONDS) {
			POKE(spinner->debt, MIN(debt + DEBT_PER_MISS, DEBT_MAX));
			POKE(spinner->skips, (1u << debt) - 1);
			return over;
		}
		if (over) {
			POKE(spinner->debt, debt - (debt && looks));
			return true;
		}
		relax();
	}
}
