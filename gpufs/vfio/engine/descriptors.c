/*
 * Descriptor pools. The worker goes on in a further pool when one is short, so it needs the true
 * result of an allocation. We count what a pool holds, and wait for a reply only where Vulkan
 * allows the host to fail.
 */
#include "gpufs/vfio/engine.gen.h"

/* Vulkan 1.0's types are counted one by one. Later ones share a count that no pool has. */
#define LATER_TYPES (VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT + 1)

struct tally {
	uint64_t sets, descriptors[LATER_TYPES + 1];
};

/* A layout, or a set, which may outlive its layout. */
struct counted {
	struct object object;
	struct tally tally;
};

struct descriptor_pool {
	struct object object;
	struct list sets;
	struct tally capacity, used;
	/* It can be fragmented only if, since its last reset, sets have differed and been freed. */
	struct tally first;
	bool mixed, freed;
};

static void tally_add(struct tally *sum, const struct tally *part, int64_t times)
{
	sum->sets += part->sets * times;
	for (size_t i = 0; i < COUNT_OF(sum->descriptors); i++)
		sum->descriptors[i] += part->descriptors[i] * times;
}

static bool is_sure(const struct descriptor_pool *pool)
{
	for (size_t i = 0; i < COUNT_OF(pool->used.descriptors); i++)
		if (pool->used.descriptors[i] > pool->capacity.descriptors[i])
			return false;
	return pool->used.sets <= pool->capacity.sets && !(pool->mixed && pool->freed);
}

VkResult vfio_CreateDescriptorSetLayout(VkDevice device,
					const VkDescriptorSetLayoutCreateInfo *pCreateInfo,
					const VkAllocationCallbacks *pAllocator,
					VkDescriptorSetLayout *pSetLayout)
{
	struct driver *driver = driver_of(device);
	struct counted *layout = vfio_object_new(driver, sizeof(*layout));

	if (!layout)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	layout->tally.sets = 1;
	for (uint32_t i = 0; i < pCreateInfo->bindingCount; i++) {
		const VkDescriptorSetLayoutBinding *binding = &pCreateInfo->pBindings[i];

		layout->tally.descriptors[MIN((uint32_t)binding->descriptorType, LATER_TYPES)] +=
			binding->descriptorCount;
	}
	*pSetLayout = (VkDescriptorSetLayout)layout;
	return vfio_object_keep(
		layout, pSetLayout,
		vfio_send_CreateDescriptorSetLayout(driver, device, pCreateInfo, NULL, pSetLayout));
}

VkResult vfio_CreateDescriptorPool(VkDevice device, const VkDescriptorPoolCreateInfo *pCreateInfo,
				   const VkAllocationCallbacks *pAllocator,
				   VkDescriptorPool *pDescriptorPool)
{
	struct driver *driver = driver_of(device);
	struct descriptor_pool *pool = vfio_object_new(driver, sizeof(*pool));

	if (!pool)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	list_init(&pool->sets);
	pool->capacity.sets = pCreateInfo->maxSets;
	for (uint32_t i = 0; i < pCreateInfo->poolSizeCount; i++) {
		const VkDescriptorPoolSize *size = &pCreateInfo->pPoolSizes[i];

		if ((uint32_t)size->type < LATER_TYPES)
			pool->capacity.descriptors[size->type] += size->descriptorCount;
	}
	*pDescriptorPool = (VkDescriptorPool)pool;
	return vfio_object_keep(
		pool, pDescriptorPool,
		vfio_call_CreateDescriptorPool(driver, device, pCreateInfo, NULL, pDescriptorPool));
}

void vfio_DestroyDescriptorPool(VkDevice device, VkDescriptorPool descriptorPool,
				const VkAllocationCallbacks *pAllocator)
{
	if (!descriptorPool)
		return;
	vfio_send_DestroyDescriptorPool(driver_of(device), device, descriptorPool, NULL);
	vfio_objects_free_all(&((struct descriptor_pool *)descriptorPool)->sets);
	vfio_object_free(descriptorPool);
}

VkResult vfio_ResetDescriptorPool(VkDevice device, VkDescriptorPool descriptorPool,
				  VkDescriptorPoolResetFlags flags)
{
	struct descriptor_pool *pool = (struct descriptor_pool *)descriptorPool;

	vfio_objects_free_all(&pool->sets);
	pool->used = pool->first = (struct tally){ 0 };
	pool->mixed = pool->freed = false;
	return vfio_send_ResetDescriptorPool(driver_of(device), device, descriptorPool, flags);
}

static void count_set(struct descriptor_pool *pool, struct counted *set,
		      const struct counted *layout)
{
	set->tally = layout->tally;
	tally_add(&pool->used, &set->tally, 1);
	if (!pool->first.sets)
		pool->first = set->tally;
	pool->mixed |= memcmp(&pool->first, &set->tally, sizeof(set->tally)) != 0;
}

static void free_set(struct descriptor_pool *pool, struct counted *set)
{
	tally_add(&pool->used, &set->tally, -1);
	pool->freed = true;
	vfio_object_free(set);
}

/* The handles of sets that failed may be cleared by the reply, but they are the pool's newest. */
static void free_newest(struct descriptor_pool *pool, uint32_t count)
{
	for (struct list *link = pool->sets.previous, *before; count; count--, link = before) {
		before = link->previous;
		free_set(pool, CONTAINER_OF(link, struct counted, object.link));
	}
}

VkResult vfio_AllocateDescriptorSets(VkDevice device,
				     const VkDescriptorSetAllocateInfo *pAllocateInfo,
				     VkDescriptorSet *pDescriptorSets)
{
	struct descriptor_pool *pool = (struct descriptor_pool *)pAllocateInfo->descriptorPool;
	struct driver *driver = driver_of(device);
	uint32_t count = pAllocateInfo->descriptorSetCount;

	if (!vfio_objects_new(driver, sizeof(struct counted), &pool->sets, count, pDescriptorSets))
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	for (uint32_t i = 0; i < count; i++)
		count_set(pool, (struct counted *)pDescriptorSets[i],
			  (struct counted *)pAllocateInfo->pSetLayouts[i]);
	/* Sets with variable counts are counted at their largest, and so only seem alike. */
	pool->mixed |= pAllocateInfo->pNext != NULL;
	VkResult result = (is_sure(pool) ? vfio_send_AllocateDescriptorSets
					 : vfio_call_AllocateDescriptorSets)(
		driver, device, pAllocateInfo, pDescriptorSets);

	if (result < 0) {
		free_newest(pool, count);
		memset(pDescriptorSets, 0, count * sizeof(*pDescriptorSets));
	}
	return result;
}

VkResult vfio_FreeDescriptorSets(VkDevice device, VkDescriptorPool descriptorPool,
				 uint32_t descriptorSetCount,
				 const VkDescriptorSet *pDescriptorSets)
{
	VkResult result = vfio_send_FreeDescriptorSets(driver_of(device), device, descriptorPool,
						       descriptorSetCount, pDescriptorSets);

	for (uint32_t i = 0; i < descriptorSetCount; i++)
		if (pDescriptorSets[i])
			free_set((struct descriptor_pool *)descriptorPool,
				 (struct counted *)pDescriptorSets[i]);
	return result;
}
