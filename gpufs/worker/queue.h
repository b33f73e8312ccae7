/*
 * Queues. Each has a thread that waits for the driver's fences and publishes a count, and does
 * nothing else: what a finished submission means for its buffers is collected later.
 */
#pragma once

#include "gpufs/worker/cmdpool.h"

struct queue {
	struct object object;
	uint32_t number, family;
	uint64_t submitted;
	struct list in_flight, spare; /* of struct submission */

	pthread_t thread;
	bool has_thread;
	struct bell work, finished;
	_Atomic uint64_t done;
	_Atomic bool stopping;
	pthread_mutex_t lock; /* guards `awaited` */
	struct list awaited;
};

void queue_end(struct object *object);

/* Takes finished submissions' buffers out of the pending state. */
void queues_collect(void);
/* Waits a moment for a buffer's submissions to finish. */
void queues_await(const struct cmdbuf *cmdbuf);
bool queues_are_idle(void);
/* The pending buffer that uses the object, or NULL. */
struct cmdbuf *queues_user_of(const struct object *object);
/* Whether the thread that serves the tree wants to be woken when a submission finishes. */
void queues_notify(bool wanted);
