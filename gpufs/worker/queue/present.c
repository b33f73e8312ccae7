/* Remembers the last frame that the program presented. */
#include "gpufs/worker/queue/present.h"

/* Ids, so that nothing is kept alive for this. */
static struct {
	uint64_t queue, image, buffer, submission;
} noted;

static void handle_PresentedGPUFS(struct call *call)
{
	struct wire_PresentedGPUFS *args = &call->args.PresentedGPUFS;
	const struct queue *queue = call_object(call, &args->queue);

	noted.queue = object_id(&queue->object);
	noted.image = object_id(call_object(call, &args->image));
	noted.buffer = object_id(call_object(call, &args->buffer));
	noted.submission = queue->submitted;
}

static void *find(uint64_t id, VkObjectType type)
{
	struct object *object = object_find(id);

	return object && object->wire.type == type ? object : NULL;
}

bool presented_last(struct presented *last)
{
	*last = (struct presented){ .image = find(noted.image, VK_OBJECT_TYPE_IMAGE),
				    .buffer = find(noted.buffer, VK_OBJECT_TYPE_BUFFER),
				    .queue = find(noted.queue, VK_OBJECT_TYPE_QUEUE),
				    .submission = noted.submission };
	return last->image && last->buffer && last->queue;
}

void present_register(void)
{
	SET_HANDLER(PresentedGPUFS);
}
