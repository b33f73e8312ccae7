/* Views and framebuffers, and which objects depend on which. */
#include "gpufs/worker/objects/resource.h"

#include "gpufs/worker/objects/call.h"

static void *create_view(struct call *call, const void *viewed)
{
	struct object *view = call_create(call, 0);

	if (view)
		object_set_base(view, call_object(call, viewed));
	return view;
}

static void handle_CreateBufferView(struct call *call)
{
	create_view(call, &call->args.CreateBufferView.pCreateInfo->buffer);
}

static void handle_CreateImageView(struct call *call)
{
	const VkImageViewCreateInfo *info = call->args.CreateImageView.pCreateInfo;
	const struct image *image = call_object(call, &info->image);
	VkImageViewUsageCreateInfo asked = { VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO,
					     .usage = image->info.usage };
	/* An imageless framebuffer states its views' usage, so they do not get what was added. */
	bool narrowed = image->made_readable && !CHAINED(info->pNext, IMAGE_VIEW_USAGE_CREATE_INFO);

	if (narrowed)
		wire_chain_add(info, &asked);
	struct view *view = create_view(call, &info->image);

	if (narrowed)
		wire_chain_remove(info, asked.sType);
	if (view)
		view->has_first = range_has_first(&info->subresourceRange);
}

static void handle_CreateFramebuffer(struct call *call)
{
	struct framebuffer *framebuffer =
		call_create(call, call->decoder.seen.count * sizeof(void *));

	if (!framebuffer)
		return;
	CALL_EACH (call, IMAGE_VIEW, view)
		framebuffer->views[framebuffer->count++] =
			object_hold((struct object *)view->object);
}

static void framebuffer_end(struct object *object)
{
	struct framebuffer *framebuffer = (struct framebuffer *)object;

	while (framebuffer->count)
		object_drop(framebuffer->views[--framebuffer->count]);
}

bool object_needs(const struct object *object, const struct object *other)
{
	if (object && object->wire.type == VK_OBJECT_TYPE_FRAMEBUFFER) {
		const struct framebuffer *framebuffer = (const struct framebuffer *)object;

		for (uint32_t i = 0; i < framebuffer->count; i++)
			if (object_needs(framebuffer->views[i], other))
				return true;
	}
	while (object && object != other)
		object = object->base;
	return object;
}

const struct object *object_missing_part(const struct object *object)
{
	const struct object *missing = NULL;

	if (object->wire.type == VK_OBJECT_TYPE_FRAMEBUFFER) {
		const struct framebuffer *framebuffer = (const struct framebuffer *)object;

		for (uint32_t i = 0; i < framebuffer->count && !missing; i++)
			missing = object_missing_part(framebuffer->views[i]);
	}
	for (; object && !missing; object = object->base)
		missing = object->dead ? object : NULL;
	return missing;
}

void resource_register(void)
{
	*class_of(VK_OBJECT_TYPE_BUFFER) = (struct object_class){ .word = "buffer",
								  .directory = CONTEXT_BUFFERS,
								  .size = sizeof(struct buffer),
								  .destroy = DESTROY(Buffer),
								  .destroy_deferred = true };
	*class_of(VK_OBJECT_TYPE_IMAGE) = (struct object_class){ .word = "image",
								 .directory = CONTEXT_IMAGES,
								 .size = sizeof(struct image),
								 .destroy = DESTROY(Image),
								 .destroy_deferred = true };
	*class_of(VK_OBJECT_TYPE_IMAGE_VIEW) = (struct object_class){ .word = "imageview",
								      .size = sizeof(struct view),
								      .destroy = DESTROY(ImageView),
								      .destroy_deferred = true };
	*class_of(VK_OBJECT_TYPE_FRAMEBUFFER) =
		(struct object_class){ .word = "framebuffer",
				       .size = sizeof(struct framebuffer),
				       .destroy = DESTROY(Framebuffer),
				       .end = framebuffer_end };
	SET_HANDLER(CreateBufferView);
	SET_HANDLER(CreateImageView);
	SET_HANDLER(CreateFramebuffer);
}
