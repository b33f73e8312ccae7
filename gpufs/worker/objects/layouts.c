/* Keeps what is needed to copy a program's image behind its back. */
#include "gpufs/worker/objects/layouts.h"

#define CORE_FORMATS (VK_FORMAT_ASTC_12x12_SRGB_BLOCK + 1)

/* By id, so that it holds nothing. */
struct transition {
	uint64_t image, layout;
};

struct render_pass {
	struct object object;
	uint32_t count;
	VkImageLayout final_layouts[];
};

_Static_assert(CHUNK_BYTES % sizeof(struct transition) == 0, "no record lies across two chunks");

static struct render_pass *create_render_pass(struct call *call, uint32_t count)
{
	struct render_pass *pass =
		call_create(call, sizeof(*pass) - sizeof(pass->object) + count * sizeof(uint32_t));

	if (pass)
		pass->count = count;
	return pass;
}

static void handle_CreateRenderPass(struct call *call)
{
	const VkRenderPassCreateInfo *info = call->args.CreateRenderPass.pCreateInfo;
	struct render_pass *pass = create_render_pass(call, info->attachmentCount);

	for (uint32_t i = 0; pass && i < pass->count; i++)
		pass->final_layouts[i] = info->pAttachments[i].finalLayout;
}

static void handle_CreateRenderPass2(struct call *call)
{
	const VkRenderPassCreateInfo2 *info = call->args.CreateRenderPass2.pCreateInfo;
	struct render_pass *pass = create_render_pass(call, info->attachmentCount);

	for (uint32_t i = 0; pass && i < pass->count; i++)
		pass->final_layouts[i] = info->pAttachments[i].finalLayout;
}

static void add(struct cmdbuf *cmdbuf, struct transition transition)
{
	chunk_list_add(&cmdbuf->transitions, &cmdbuf_pool(cmdbuf)->chunks, &transition,
		       sizeof(transition));
}

/* Equal layouts ask for no transition, and need not be the image's. */
#define NOTE_BARRIERS(call, cmdbuf, count, barriers)                                        \
	for (uint32_t at = 0; at < (count); at++)                                           \
	note_barrier(call, cmdbuf, &(barriers)[at].image, &(barriers)[at].subresourceRange, \
		     (barriers)[at].oldLayout, (barriers)[at].newLayout)

static void note_barrier(struct call *call, struct cmdbuf *cmdbuf, const VkImage *image,
			 const VkImageSubresourceRange *range, VkImageLayout from, VkImageLayout to)
{
	if (from != to && range_has_first(range))
		add(cmdbuf, (struct transition){ .image = object_id(call_object(call, image)),
						 .layout = to });
}

static void note_pass(struct call *call, struct cmdbuf *cmdbuf, const VkRenderPassBeginInfo *info)
{
	const VkRenderPassAttachmentBeginInfo *given =
		CHAINED(info->pNext, RENDER_PASS_ATTACHMENT_BEGIN_INFO);
	const struct render_pass *pass = call_object(call, &info->renderPass);
	const struct framebuffer *framebuffer = call_object(call, &info->framebuffer);
	bool imageless = given && given->attachmentCount;
	uint32_t count = imageless ? given->attachmentCount : framebuffer->count;

	for (uint32_t i = 0; i < MIN(count, pass->count); i++) {
		const struct view *view = imageless ? call_object(call, &given->pAttachments[i])
						    : framebuffer->views[i];

		if (view->has_first)
			add(cmdbuf, (struct transition){ .image = object_id(view->object.base),
							 .layout = pass->final_layouts[i] });
	}
}

static void note_dependencies(struct call *call, struct cmdbuf *cmdbuf,
			      const VkDependencyInfo *infos, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		NOTE_BARRIERS(call, cmdbuf, infos[i].imageMemoryBarrierCount,
			      infos[i].pImageMemoryBarriers);
}

static void note_secondaries(struct call *call, struct cmdbuf *cmdbuf)
{
	const struct wire_refs *seen = &call->decoder.seen;

	for (size_t i = 1; i < seen->count; i++) {
		const struct chunk_list *list =
			&((struct cmdbuf *)seen->items[i].object)->transitions;

		CHUNK_LIST_EACH (const struct transition, transition, list)
			add(cmdbuf, *transition);
	}
}

void layouts_note(struct call *call, struct cmdbuf *cmdbuf)
{
	const union wire_args *args = &call->args;

	switch (call->number) {
	case WIRE_CmdPipelineBarrier:
		NOTE_BARRIERS(call, cmdbuf, args->CmdPipelineBarrier.imageMemoryBarrierCount,
			      args->CmdPipelineBarrier.pImageMemoryBarriers);
		break;
	case WIRE_CmdWaitEvents:
		NOTE_BARRIERS(call, cmdbuf, args->CmdWaitEvents.imageMemoryBarrierCount,
			      args->CmdWaitEvents.pImageMemoryBarriers);
		break;
	case WIRE_CmdPipelineBarrier2:
		note_dependencies(call, cmdbuf, args->CmdPipelineBarrier2.pDependencyInfo, 1);
		break;
	case WIRE_CmdWaitEvents2:
		note_dependencies(call, cmdbuf, args->CmdWaitEvents2.pDependencyInfos,
				  args->CmdWaitEvents2.eventCount);
		break;
	case WIRE_CmdBeginRenderPass:
		note_pass(call, cmdbuf, args->CmdBeginRenderPass.pRenderPassBegin);
		break;
	case WIRE_CmdBeginRenderPass2:
		note_pass(call, cmdbuf, args->CmdBeginRenderPass2.pRenderPassBegin);
		break;
	case WIRE_CmdExecuteCommands:
		note_secondaries(call, cmdbuf);
		break;
	default:
		break;
	}
}

void layouts_apply(const struct cmdbuf *cmdbuf, const struct object *queue)
{
	CHUNK_LIST_EACH (const struct transition, transition, &cmdbuf->transitions) {
		struct image *image = object_find(transition->image);

		if (image && image->object.wire.type == VK_OBJECT_TYPE_IMAGE) {
			image->layout = transition->layout;
			image->queue = object_id(queue);
		}
	}
}

void layouts_set_by_host(struct image *image, VkImageLayout layout)
{
	struct object *queue = LIST_FIRST(objects_in(CONTEXT_QUEUES), struct object, siblings);

	image->layout = layout;
	if (queue && !image->queue)
		image->queue = object_id(queue);
}

/* Remembered, as asking may take a round trip to the device. */
VkFormatFeatureFlags format_features(VkFormat format, VkImageTiling tiling)
{
	static VkFormatProperties known[CORE_FORMATS];
	VkFormatProperties other = { 0 },
			   *found = (unsigned)format < CORE_FORMATS ? &known[format] : &other;

	if (!found->linearTilingFeatures && !found->optimalTilingFeatures)
		worker.vk->GetPhysicalDeviceFormatProperties(worker.engine->physical, format,
							     found);
	return tiling == VK_IMAGE_TILING_LINEAR ? found->linearTilingFeatures
						: found->optimalTilingFeatures;
}

VkImageUsageFlags readable_usage(const VkImageCreateInfo *info)
{
	if (info->usage &
		    (VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT) ||
	    CHAINED(info->pNext, IMAGE_STENCIL_USAGE_CREATE_INFO))
		return 0;
	return format_features(info->format, info->tiling) & VK_FORMAT_FEATURE_TRANSFER_SRC_BIT
		       ? VK_IMAGE_USAGE_TRANSFER_SRC_BIT
		       : 0;
}

void layouts_register(void)
{
	SET_HANDLER(CreateRenderPass);
	SET_HANDLER(CreateRenderPass2);
}
