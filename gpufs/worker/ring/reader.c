/*
 * Two threads share the reading of the ring. After vkQueueSubmit the reader waits on the driver's
 * fence itself, since handing that to another thread would add a wake-up to every round trip. The
 * second thread is woken only if more commands come while the first is blocked on the fence.
 */
#include "gpufs/worker/ring/reader.h"

#include "gpufs/worker/queue/queue.h"
#include "gpufs/worker/ring/ring_server.h"

/* A program does not wake the worker for every command, so an observed ring is read this often. */
#define OBSERVE_NANOSECONDS 10000000

static _Atomic bool reader_wanted; /* the reader has left to wait for a fence */
static _Atomic bool has_standby;

static bool become_reader(struct eventcount *work)
{
	if (!atomic_exchange(&reader_wanted, false))
		return false;
	eventcount_wake_standby(work, false);
	return true;
}

static void wait_on_standby(struct eventcount *work)
{
	has_standby = true;
	for (;;) {
		uint32_t seen = eventcount_read(work);

		if (become_reader(work))
			break;
		eventcount_wait_standby(work, seen);
	}
}

/* Returns when this thread is the reader again. */
static void await_fence(struct eventcount *work, uint32_t seen, struct queue *queue)
{
	has_standby = false;
	eventcount_wake_standby(work, true);
	reader_wanted = true;
	/* Sequentially consistent: either the program wakes the standby, or we see its signal. */
	if (atomic_load(&work->count) != seen)
		eventcount_signal(work);
	queue_await_first(queue);
	/* Before the program is told, or its next submit would wake the other thread. */
	bool resumed = become_reader(work);

	queue_finish_first(queue);
	if (resumed)
		has_standby = true;
	else
		wait_on_standby(work);
}

static void *read_ring(void *is_standby)
{
	static struct spinner spinner;
	struct ring_header *ring = worker.ring;
	struct eventcount *work = &ring->work;

	if (is_standby)
		wait_on_standby(work);
	for (bool open = true; open;) {
		uint32_t seen = eventcount_read(work);
		struct queue *claimed = NULL;

		open = ring_server_poll(has_standby ? &claimed : NULL);
		if (claimed)
			await_fence(work, seen, claimed);
		if (open && !eventcount_spin(work, seen, &spinner))
			eventcount_wait(work, seen,
					call_observer ? OBSERVE_NANOSECONDS : WAIT_FOREVER);
	}
	return NULL;
}

void reader_start(void)
{
	for (int i = 0; i < READER_THREADS; i++) {
		pthread_t thread;

		worker_start_thread(&thread, "gpufs-ring", read_ring, i ? &has_standby : NULL);
		pthread_detach(thread);
	}
}
