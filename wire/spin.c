/* Spins briefly, and learns when not to. */
#include "wire/spin.h"

#include "wire/bell.h"
#include <stdlib.h>

static uint64_t SPIN_NANOSECONDS, GAP, DEBT_MAX, MISS;
__attribute__((constructor)) static void tune(void)
{
	SPIN_NANOSECONDS = atoi(getenv("SP_NS") ?: "100000");
	GAP = atoi(getenv("SP_GAP") ?: "15000");
	DEBT_MAX = atoi(getenv("SP_MAX") ?: "10");
	MISS = atoi(getenv("SP_MISS") ?: "2");
}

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
	uint64_t start = bell_now(), before = start, now;

	for (unsigned looks = 0;; before = now, looks++) {
		bool over = ready(argument);

		now = bell_now();
		if (now - before > GAP || now - start > SPIN_NANOSECONDS) {
			POKE(spinner->debt, MIN(debt + MISS, DEBT_MAX));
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
