/* Lets a message's answer wait until the device has done some work. */
#pragma once

#include "gpufs/worker/queue/queue.h"

struct completion {
	struct object *object; /* a command buffer or a queue; NULL for nothing to wait for */
	uint64_t submission; /* of the queue */
};

/* The request that is being served gets its answer when this buffer is no longer pending. */
void answer_after(struct cmdbuf *cmdbuf);
/* The same, when a queue has finished this many submissions. */
void answer_after_queue(struct queue *queue, uint64_t submission);

/* What the request that was just served has to wait for. It is forgotten here. */
struct completion completion_take(void);
bool completion_is_pending(const struct completion *completion);
