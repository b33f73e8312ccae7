/*
 * Queues. One thread at a time waits for the driver's fences of each and publishes a count: what a
 * finished batch means for its buffers is collected later.
 *
 * A submission is one vkQueueSubmit, and the program knows it by its number. Each of its batches
 * goes to the driver with a fence of its own, as one may finish long before the next can start.
 */
#pragma once

#include "gpufs/worker/memory/write_set.h"
#include "gpufs/worker/objects/cmdpool.h"

struct queue {
	struct object object;
	uint32_t number, family;
	uint64_t submitted, batches;
	struct list in_flight, spare; /* of struct batch */

	struct eventcount work, finished;
	_Atomic uint64_t done, batches_done;
	_Atomic bool stopping;
	pthread_mutex_t lock; /* guards what follows */
	pthread_t thread;
	bool has_thread;
	struct list awaited;
	bool claimed; /* another thread than the queue's own waits for the first of those */
	uint64_t busy, busy_since; /* nanoseconds of work that the counters lack */
};

struct semaphore {
	struct object object;
	bool timeline;
	/* Of a binary one: the batch that signals it last. */
	struct queue *signal_queue;
	uint64_t signal_batch;
};

/* A value of a timeline semaphore, or a queue's count of finished batches. */
struct sync_point {
	struct object *object; /* held */
	uint64_t value;
};

struct sync_points {
	struct sync_point *items;
	size_t count, capacity;
};

struct batch {
	struct list in_flight, awaited;
	struct batch *next; /* in its submission */
	uint64_t submission, serial; /* the queue's `submitted` and `batches` with it */
	VkFence fence;
	bool is_empty; /* the driver is not told, and the fence is not used */
	struct cmdbuf **cmdbufs; /* held, with the secondaries in them */
	size_t count, capacity;
	struct sync_points waits, signals;
	struct write_set write_set;
};

/*
 * These four need no lock. This one gives the driver a call's batches from the `index`th on, and
 * hands them over. It is too late to refuse the call, so a failure loses the device.
 */
void batches_send_rest(struct queue *queue, struct batch *batch, struct call *call, uint32_t index);
/* Starts the wait for it. If it stores the queue at `claimed`, the caller must do the next two. */
void queue_hand_over(struct queue *queue, struct batch *batch, struct queue **claimed);
/* Waits for the oldest batch. */
void queue_await_first(struct queue *queue);
/* Says that it is done, and leaves any others to the queue's thread. */
void queue_finish_first(struct queue *queue);

/* Takes finished batches' buffers out of the pending state. */
void queue_collect(struct queue *queue);
void queues_collect(void);
/* Waits briefly for a buffer's submissions to finish. */
void queues_await(const struct cmdbuf *cmdbuf);
bool queues_are_idle(void);
/* Whether submitted work may wait for a vkSignalSemaphore or vkSetEvent that has yet to come. */
bool queues_wait_for_host(void);
/* Brings counters.busy up to date. */
void queues_count_busy(void);
/* The pending buffer that uses the object, or NULL. */
struct cmdbuf *queues_user_of(const struct object *object);
/* Whether the thread that serves the tree wants to be woken when a submission finishes. */
void queues_notify(bool wanted);

void queue_register(void);
void host_wait_register(void);
void submit_register(void);
