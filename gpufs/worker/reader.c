/*
 * Two threads share the reading of the ring. A program that has submitted often just waits, so the
 * one that read the submit waits for its fence too, which spares waking a third. The other stands
 * by, and takes over only if more commands come meanwhile.
 */
#include "gpufs/worker/reader.h"

#include "gpufs/worker/door.h"
#include "gpufs/worker/queue.h"
#include "gpufs/worker/watch/observe.h"

static _Atomic bool vacant; /* the reader has left to wait for a fence */
static _Atomic bool has_stand_in;

static bool take_post(struct bell *work)
{
	if (!atomic_exchange(&vacant, false))
		return false;
	bell_put_on_call(work, false);
	return true;
}

static void stand_by(struct bell *work)
{
	has_stand_in = true;
	for (;;) {
		uint32_t seen = bell_count(work);

		if (take_post(work))
			break;
		bell_stand_by(work, seen);
	}
}

/* Returns when this thread is the reader again. */
static void await_fence(struct bell *work, uint32_t seen, struct queue *queue)
{
	has_stand_in = false;
	bell_put_on_call(work, true);
	vacant = true;
	/* Sequentially consistent: either the program sees who is on call, or we see its ring. */
	if (atomic_load(&work->count) != seen)
		bell_ring(work);
	queue_await_first(queue);
	/* Before the program hears, or its next submit would wake the other thread. */
	bool resumed = take_post(work);

	queue_finish_first(queue);
	if (resumed)
		has_stand_in = true;
	else
		stand_by(work);
}

static void *read_ring(void *stands_by)
{
	static struct spinner spinner;
	struct ring_header *ring = worker.ring;
	struct bell *work = &ring->work;

	if (stands_by)
		stand_by(work);
	for (bool open = true; open;) {
		uint32_t seen = bell_count(work);
		struct queue *claimed = NULL;

		open = door_drain_in_turn(has_stand_in ? &claimed : NULL);
		if (claimed)
			await_fence(work, seen, claimed);
		if (open && !bell_spin(work, seen, &spinner))
			bell_sleep(work, seen, observers ? OBSERVE_NANOSECONDS : BELL_FOREVER);
	}
	return NULL;
}

void reader_start(void)
{
	for (int i = 0; i < 2; i++) {
		pthread_t thread;

		worker_start_thread(&thread, "gpufs-ring", read_ring, i ? &has_stand_in : NULL);
		pthread_detach(thread);
	}
}
