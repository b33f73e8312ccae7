/*
 * Queues. One thread at a time waits for the driver's fences of each and publishes a count: what a
 * finished submission means for its buffers is collected later.
 */
#pragma once

#include "gpufs/worker/memory/write_set.h"
#include "gpufs/worker/objects/cmdpool.h"

struct queue {
	struct object object;
	uint32_t number, family;
	uint64_t submitted;
	struct list in_flight, spare; /* of struct submission */

	struct eventcount work, finished;
	_Atomic uint64_t done;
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
};

struct timeline_signal {
	struct object *semaphore; /* held */
	uint64_t value;
};

struct submission {
	struct list in_flight, awaited;
	uint64_t number;
	VkFence fence;
	bool is_empty; /* the driver is not told, and the fence is not used */
	struct cmdbuf **cmdbufs; /* held, with the secondaries in them */
	size_t count, capacity;
	struct timeline_signal *signals;
	size_t signal_count, signal_capacity;
	struct write_set write_set;
};

/* These four need no lock. This one calls the driver. */
bool submission_send(const struct submission *submission, struct call *call);
/* Starts the wait for it. If it stores the queue at `claimed`, the caller must do the next two. */
void queue_hand_over(struct queue *queue, struct submission *submission, struct queue **claimed);
/* Waits for the oldest submission. */
void queue_await_first(struct queue *queue);
/* Says that it is done, and leaves any others to the queue's thread. */
void queue_finish_first(struct queue *queue);

/* Takes finished submissions' buffers out of the pending state. */
void queue_collect(struct queue *queue);
void queues_collect(void);
/* Waits briefly for a buffer's submissions to finish. */
void queues_await(const struct cmdbuf *cmdbuf);
bool queues_are_idle(void);
/* Brings counters.busy up to date. */
void queues_count_busy(void);
/* The pending buffer that uses the object, or NULL. */
struct cmdbuf *queues_user_of(const struct object *object);
/* Whether the thread that serves the tree wants to be woken when a submission finishes. */
void queues_notify(bool wanted);

void queue_register(void);
void submit_register(void);
