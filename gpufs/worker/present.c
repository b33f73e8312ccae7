/* Remembers the last frame that the program presented. */
#include "gpufs/worker/present.h"

#include "gpufs/worker/handlers.h"

/* Ids, so that nothing is kept alive for this. */
static struct {
	uint64_t queue, image, buffer, submission;
} noted;

HANDLER(PresentedGPUFS)
{
	ARGS(PresentedGPUFS);
	const struct queue *queue = call_object(call, &a->queue);

	noted.queue = object_id(&queue->object);
	noted.image = object_id(call_object(call, &a->image));
	noted.buffer = object_id(call_object(call, &a->buffer));
	noted.submission = queue->submitted;
}

static void *find(uint64_t id, VkObjectType type)
{
	struct object *object = object_find(id);

	return object && object->wire.type == type ? object : NULL;
}

bool presented_last(struct presented *last)
{
	*last = (struct presented){ find(noted.image, VK_OBJECT_TYPE_IMAGE),
				    find(noted.buffer, VK_OBJECT_TYPE_BUFFER),
				    find(noted.queue, VK_OBJECT_TYPE_QUEUE), noted.submission };
	return last->image && last->buffer && last->queue;
}
