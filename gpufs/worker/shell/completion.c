/* Keeps what the request that is being served has to wait for. */
#include "gpufs/worker/shell/completion.h"

static struct completion awaited;

void answer_after(struct cmdbuf *cmdbuf)
{
	awaited = (struct completion){ .object = &cmdbuf->object };
}

void answer_after_queue(struct queue *queue, uint64_t submission)
{
	awaited = (struct completion){ .object = &queue->object, .submission = submission };
}

struct completion completion_take(void)
{
	struct completion taken = awaited;

	awaited.object = NULL;
	return taken;
}

bool completion_is_pending(const struct completion *completion)
{
	if (completion->object->wire.type == VK_OBJECT_TYPE_QUEUE)
		return ((struct queue *)completion->object)->done < completion->submission;
	return ((struct cmdbuf *)completion->object)->submissions;
}
