/* Makes buffers, and the coherent mapped memory under them. */
#include "buffer.h"

uint32_t memory_type(const struct gpu *gpu, uint32_t allowed, VkMemoryPropertyFlags wanted)
{
	for (uint32_t i = 0; i < gpu->memory.memoryTypeCount; i++)
		if (allowed >> i & 1 &&
		    (gpu->memory.memoryTypes[i].propertyFlags & wanted) == wanted)
			return i;
	give_up("no memory type among %#x has the properties %#x", allowed, wanted);
}

uint32_t memory_type_mapped(const struct gpu *gpu, uint32_t allowed)
{
	return memory_type(gpu, allowed, MAPPED);
}

VkDeviceMemory memory_make(struct gpu *gpu, VkDeviceSize size, uint32_t type, const void *next)
{
	VkMemoryAllocateInfo info = { STYPE(MEMORY_ALLOCATE_INFO), next, size, type };
	VkDeviceMemory memory;

	CHECK(vkAllocateMemory(gpu->device, &info, NULL, &memory));
	gpu_own(gpu, VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)memory);
	return memory;
}

void *memory_map(const struct gpu *gpu, VkDeviceMemory memory, VkDeviceSize offset)
{
	void *mapped;

	CHECK(vkMapMemory(gpu->device, memory, offset, VK_WHOLE_SIZE, 0, &mapped));
	return mapped;
}

VkBuffer buffer_make_unbound(struct gpu *gpu, VkDeviceSize size, const void *next)
{
	return MAKE(gpu, Buffer, BUFFER, .pNext = next, .size = size,
		    .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
			     VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
			     VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT |
			     VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT |
			     VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT |
			     VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
}

struct buffer buffer_back(struct gpu *gpu, VkBuffer handle, const void *next)
{
	VkMemoryRequirements needs;

	vkGetBufferMemoryRequirements(gpu->device, handle, &needs);
	VkDeviceMemory memory =
		memory_make(gpu, needs.size, memory_type_mapped(gpu, needs.memoryTypeBits), next);
	CHECK(vkBindBufferMemory(gpu->device, handle, memory, 0));
	return (struct buffer){ handle, memory,
				gpu->cannot_map ? NULL : memory_map(gpu, memory, 0) };
}

struct buffer buffer_make(struct gpu *gpu, size_t words, uint32_t step)
{
	struct buffer buffer = buffer_back(gpu, buffer_make_unbound(gpu, 4 * words, NULL), NULL);

	for (size_t i = 0; buffer.words && i < words; i++)
		buffer.words[i] = step * i;
	return buffer;
}

void buffer_destroy(struct gpu *gpu, struct buffer buffer)
{
	DESTROY(gpu, buffer.handle);
	DESTROY(gpu, buffer.memory);
}
