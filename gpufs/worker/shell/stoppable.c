/* Records a dispatch in slices that can be skipped. */
#include "gpufs/worker/shell/stoppable.h"

#include "gpufs/worker/memory/sharing.h"
#include "gpufs/worker/shell/shell.h"

/*
 * Each later slice is a quarter of all before it. So the largest dispatch has about 130 slices,
 * and one that is stopped goes on for at most a quarter of the time that it has had.
 */
#define SLICE_GROUPS_MIN 1024
#define SLICE_DIVISOR 4

static bool enabled;
static VkBuffer predicate; /* of the dispatch that is being recorded */

/* An engine that mirrors memory would not pass the word on while the device works. */
void stoppable_enable(VkDeviceCreateInfo *info)
{
	static const char *const name = VK_EXT_CONDITIONAL_RENDERING_EXTENSION_NAME;
	static VkPhysicalDeviceConditionalRenderingFeaturesEXT feature = {
		VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT,
		.conditionalRendering = true
	};

	enabled = !worker.engine->mirror && device_has_extension(name);
	if (!enabled)
		return;
	feature.pNext = (void *)info->pNext;
	info->pNext = &feature;
	info->enabledExtensionCount = 1;
	info->ppEnabledExtensionNames = &name;
}

static bool make_predicate(struct stoppable *stoppable)
{
	VkBufferCreateInfo info = { VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = sizeof(uint32_t),
				    .usage = VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT };
	VkMemoryRequirements needs;
	VkBuffer buffer;
	VkDeviceMemory memory;
	void *word;

	if (worker.vk->CreateBuffer(worker.device, &info, NULL, &buffer) != VK_SUCCESS)
		return false;
	stoppable->buffer = buffer;
	worker.vk->GetBufferMemoryRequirements(worker.device, buffer, &needs);
	VkMemoryAllocateInfo wanted = {
		VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = needs.size,
		.memoryTypeIndex = choose_memory_type(needs.memoryTypeBits,
						      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
							      VK_MEMORY_PROPERTY_HOST_COHERENT_BIT,
						      0)
	};

	if (worker.vk->AllocateMemory(worker.device, &wanted, NULL, &memory) != VK_SUCCESS)
		return false;
	stoppable->memory = memory;
	if (worker.vk->BindBufferMemory(worker.device, buffer, memory, 0) != VK_SUCCESS ||
	    worker.vk->MapMemory(worker.device, memory, 0, VK_WHOLE_SIZE, 0, &word) != VK_SUCCESS)
		return false;
	stoppable->stop = word;
	*stoppable->stop = 0;
	return true;
}

/* A slice is a part of one row, or whole rows of one plane, or whole planes. */
static uint64_t record_slice(VkCommandBuffer commands, const uint32_t groups[3], uint64_t done)
{
	uint64_t most = MAX(done / SLICE_DIVISOR, SLICE_GROUPS_MIN);
	uint64_t plane = (uint64_t)groups[0] * groups[1];
	uint32_t base[3] = { done % groups[0], done % plane / groups[0], done / plane };
	uint32_t size[3] = { 1, 1, 1 };

	for (unsigned axis = 0; axis < 3; axis++) {
		size[axis] = MIN(most, groups[axis] - base[axis]);
		most /= groups[axis];
		if (size[axis] < groups[axis] || !most)
			break;
	}
	worker.vk->CmdDispatchBase(commands, base[0], base[1], base[2], size[0], size[1], size[2]);
	return (uint64_t)size[0] * size[1] * size[2];
}

/* A driver may read the word only where conditional rendering begins. */
static bool record_slices(const struct wire_table *vk, union wire_args *args)
{
	const struct wire_CmdDispatch *whole = &args->CmdDispatch;
	const uint32_t groups[3] = { whole->groupCountX, whole->groupCountY, whole->groupCountZ };
	VkConditionalRenderingBeginInfoEXT unless_stopped = {
		VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT, .buffer = predicate,
		.flags = VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT
	};

	for (uint64_t done = 0; done < (uint64_t)groups[0] * groups[1] * groups[2];) {
		vk->CmdBeginConditionalRendering(whole->commandBuffer, &unless_stopped);
		done += record_slice(whole->commandBuffer, groups, done);
		vk->CmdEndConditionalRendering(whole->commandBuffer);
	}
	return true;
}

bool stoppable_dispatch(struct stoppable *stoppable, struct cmdbuf *cmdbuf,
			const struct program *program, const uint32_t groups[3],
			struct fault *fault)
{
	if ((uint64_t)groups[0] * groups[1] * groups[2] <= SLICE_GROUPS_MIN)
		stoppable->why_not = "it has too few groups to be stopped between them";
	else if (program->reads_group_count)
		stoppable->why_not = "its shader reads gl_NumWorkGroups";
	else if (!enabled)
		stoppable->why_not = "this device cannot skip a part of it";
	else if (!make_predicate(stoppable))
		stoppable->why_not = "the device had no memory for the means to stop it";
	predicate = stoppable->buffer;
	wire_put_CmdDispatch(shell_begin(), 0, HANDLE(cmdbuf), groups[0], groups[1], groups[2]);
	return shell_end_with(stoppable->stop ? record_slices : NULL, fault);
}

void stoppable_finish(struct stoppable *stoppable)
{
	if (stoppable->buffer)
		worker.vk->DestroyBuffer(worker.device, stoppable->buffer, NULL);
	if (stoppable->memory)
		worker.vk->FreeMemory(worker.device, stoppable->memory, NULL);
	*stoppable = (struct stoppable){ 0 };
}
