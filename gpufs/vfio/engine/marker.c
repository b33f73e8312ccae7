/* Makes a queue's markers, each when it is first needed. */
#include "gpufs/vfio/engine.gen.h"

#define FAMILIES_MAX 16

/* A copy of the word would come no sooner than a reply. */
static bool can_mark(const struct queue *queue)
{
	const VkQueueFlags filling =
		VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;
	struct driver *driver = driver_of(queue);
	VkQueueFamilyProperties families[FAMILIES_MAX] = { 0 };
	uint32_t count = FAMILIES_MAX, family = queue->info.queueFamilyIndex;

	if (driver->connection.welcome.copied || queue->info.flags || family >= FAMILIES_MAX)
		return false;
	vfio_GetPhysicalDeviceQueueFamilyProperties(driver->engine.physical, &count, families);
	return families[family].queueFlags & filling;
}

static bool map_words(VkDevice device, struct markers *markers)
{
	const VkPhysicalDeviceMemoryProperties *types = &driver_of(device)->memory;
	VkBufferCreateInfo buffer = { VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
				      .size = MARKERS_MAX * sizeof(uint32_t),
				      .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT };
	VkMemoryRequirements needs = { 0 };
	uint32_t type = 0;

	if (vfio_CreateBuffer(device, &buffer, NULL, &markers->buffer) < 0)
		return false;
	vfio_GetBufferMemoryRequirements(device, markers->buffer, &needs);
	while (type < types->memoryTypeCount &&
	       !(needs.memoryTypeBits >> type & 1 &&
		 types->memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
		type++;
	VkMemoryAllocateInfo memory = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
					.allocationSize = needs.size, .memoryTypeIndex = type };

	return vfio_AllocateMemory(device, &memory, NULL, &markers->memory) >= 0 &&
	       vfio_BindBufferMemory(device, markers->buffer, markers->memory, 0) >= 0 &&
	       vfio_MapMemory(device, markers->memory, 0, VK_WHOLE_SIZE, 0,
			      (void **)&markers->words) >= 0;
}

static void put_barrier(VkCommandBuffer commands, VkPipelineStageFlags from,
			VkPipelineStageFlags to, VkAccessFlags access)
{
	VkMemoryBarrier barrier = { VK_STRUCTURE_TYPE_MEMORY_BARRIER,
				    .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
				    .dstAccessMask = access };

	vfio_CmdPipelineBarrier(commands, from, to, 0, 1, &barrier, 0, NULL, 0, NULL);
}

static bool record(VkDevice device, struct markers *markers, size_t index)
{
	VkCommandBufferAllocateInfo info = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
					     .commandPool = markers->pool,
					     .level = VK_COMMAND_BUFFER_LEVEL_PRIMARY,
					     .commandBufferCount = 1 };
	VkCommandBufferBeginInfo begin = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO };
	struct marker *marker = &markers->all[index];

	if (vfio_AllocateCommandBuffers(device, &info, &marker->commands) < 0)
		return false;
	marker->word = &markers->words[index];
	vfio_BeginCommandBuffer(marker->commands, &begin);
	put_barrier(marker->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
		    VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_HOST_BIT,
		    VK_ACCESS_TRANSFER_WRITE_BIT | VK_ACCESS_HOST_READ_BIT);
	vfio_CmdFillBuffer(marker->commands, markers->buffer, index * sizeof(uint32_t),
			   sizeof(uint32_t), 1);
	put_barrier(marker->commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT,
		    VK_ACCESS_HOST_READ_BIT);
	return vfio_EndCommandBuffer(marker->commands) >= 0;
}

struct marker *vfio_marker_take(struct queue *queue)
{
	VkCommandPoolCreateInfo pool = { VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
					 .queueFamilyIndex = queue->info.queueFamilyIndex };
	struct markers *markers = &queue->markers;

	if (!markers->tried && can_mark(queue) && map_words(queue->device, markers))
		vfio_CreateCommandPool(queue->device, &pool, NULL, &markers->pool);
	markers->tried = true;
	for (size_t i = 0; markers->pool && i < MARKERS_MAX; i++) {
		struct marker *marker = &markers->all[i];

		if (marker->taken)
			continue;
		if (!marker->commands && !record(queue->device, markers, i))
			return NULL;
		marker->taken = true;
		*marker->word = 0;
		return marker;
	}
	return NULL;
}

void vfio_markers_finish(struct queue *queue)
{
	struct markers *markers = &queue->markers;

	vfio_DestroyCommandPool(queue->device, markers->pool, NULL);
	vfio_DestroyBuffer(queue->device, markers->buffer, NULL);
	vfio_FreeMemory(queue->device, markers->memory, NULL);
	memset(markers, 0, sizeof(*markers));
}
