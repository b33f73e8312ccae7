/* Writes to a Venus ring, and paces the polling of it. */
#include "gpufs/vfio/venus/ring.h"

#include <sched.h>
#include <time.h>

/* Longer than a call or a small submission takes. */
#define SPIN_NANOSECONDS 1000000
#define PAUSE_NANOSECONDS_MAX 2000000
/* Sleeping makes a wait longer by at most this part of it. */
#define PAUSE_DIVISOR 16

void venus_ring_write(struct venus_ring *ring, uint32_t position, const uint8_t *bytes, size_t size)
{
	size_t at = position % VENUS_RING_BYTES, first = MIN(size, VENUS_RING_BYTES - at);

	memcpy(ring->buffer + at, bytes, first);
	memcpy(ring->buffer, bytes + first, size - first);
}

bool venus_ring_publish(struct venus_ring *ring, uint32_t tail)
{
	/* Release: the host must see the bytes before the tail that covers them. */
	atomic_store_explicit(&ring->tail, tail, memory_order_release);
	/*
	 * Either the host sees this tail before it sleeps, or we see that it is idle. The
	 * compiler's own fence is a locked instruction, which QEMU makes a plain one for a single
	 * processor.
	 */
#if defined(__x86_64__)
	__builtin_ia32_mfence();
#else
	atomic_thread_fence(memory_order_seq_cst);
#endif
	return ring->status & VENUS_RING_IDLE;
}

uint64_t venus_poll_pause(uint64_t waited)
{
	return waited < SPIN_NANOSECONDS ? 0 : MIN(waited / PAUSE_DIVISOR, PAUSE_NANOSECONDS_MAX);
}

void venus_poll_rest(uint64_t waited)
{
	struct timespec pause = { .tv_nsec = (long)venus_poll_pause(waited) };

	if (pause.tv_nsec)
		nanosleep(&pause, NULL);
	else
		sched_yield();
}
