/*
 * An external image has to start in the undefined layout, even if the program fills it through a
 * mapping first. So its first transition is made to start there too. Vulkan would let a driver
 * drop the contents then, but such an image is linear, and has no metadata to be reset.
 */
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/objects/resource.h"

void preinitialized_correct(struct call *call, const VkImage *image_at, const VkImageLayout *from)
{
	const struct image *image =
		*from == VK_IMAGE_LAYOUT_PREINITIALIZED ? call_object(call, image_at) : NULL;

	if (image && image->placement.external)
		*(VkImageLayout *)from = VK_IMAGE_LAYOUT_UNDEFINED;
}

static void record_barriers(struct call *call, const VkImageMemoryBarrier *barriers, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		preinitialized_correct(call, &barriers[i].image, &barriers[i].oldLayout);
	cmdbuf_record(call);
}

static void record_dependencies(struct call *call, const VkDependencyInfo *infos, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++) {
		const VkImageMemoryBarrier2 *barriers = infos[i].pImageMemoryBarriers;

		for (uint32_t j = 0; j < infos[i].imageMemoryBarrierCount; j++)
			preinitialized_correct(call, &barriers[j].image, &barriers[j].oldLayout);
	}
	cmdbuf_record(call);
}

static void handle_CmdPipelineBarrier(struct call *call)
{
	const struct wire_CmdPipelineBarrier *args = &call->args.CmdPipelineBarrier;

	record_barriers(call, args->pImageMemoryBarriers, args->imageMemoryBarrierCount);
}

static void handle_CmdWaitEvents(struct call *call)
{
	const struct wire_CmdWaitEvents *args = &call->args.CmdWaitEvents;

	record_barriers(call, args->pImageMemoryBarriers, args->imageMemoryBarrierCount);
}

static void handle_CmdPipelineBarrier2(struct call *call)
{
	record_dependencies(call, call->args.CmdPipelineBarrier2.pDependencyInfo, 1);
}

static void handle_CmdSetEvent2(struct call *call)
{
	record_dependencies(call, call->args.CmdSetEvent2.pDependencyInfo, 1);
}

static void handle_CmdWaitEvents2(struct call *call)
{
	const struct wire_CmdWaitEvents2 *args = &call->args.CmdWaitEvents2;

	record_dependencies(call, args->pDependencyInfos, args->eventCount);
}

void preinitialized_register(void)
{
	SET_HANDLER(CmdPipelineBarrier);
	SET_HANDLER(CmdWaitEvents);
	SET_HANDLER(CmdPipelineBarrier2);
	SET_HANDLER(CmdSetEvent2);
	SET_HANDLER(CmdWaitEvents2);
}
