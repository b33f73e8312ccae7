/* The rules of descriptor pools: all or none, and spilling into further pools of the driver's. */
#include "gpufs/worker/objects/descpool.h"

#include "gpufs/worker/objects/label.h"

const char *const descriptor_names[DESCRIPTOR_SLOTS] = {
	"sampler",
	"combined_image_sampler",
	"sampled_image",
	"storage_image",
	"uniform_texel_buffer",
	"storage_texel_buffer",
	"uniform_buffer",
	"storage_buffer",
	"uniform_buffer_dynamic",
	"storage_buffer_dynamic",
	"input_attachment",
	"inline_uniform_block",
	"mutable",
	"acceleration_structure",
	"inline_uniform_bindings",
};

unsigned descriptor_slot(VkDescriptorType type)
{
	if (type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
		return DESCRIPTOR_INLINE_BYTES;
	if (type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT)
		return DESCRIPTOR_MUTABLE;
	if (type == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR)
		return DESCRIPTOR_ACCELERATION;
	return (unsigned)type < DESCRIPTOR_INLINE_BYTES ? type : DESCRIPTOR_SLOTS;
}

static VkDescriptorType type_of(unsigned slot)
{
	return slot == DESCRIPTOR_INLINE_BYTES	 ? VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK
	       : slot == DESCRIPTOR_MUTABLE	 ? VK_DESCRIPTOR_TYPE_MUTABLE_EXT
	       : slot == DESCRIPTOR_ACCELERATION ? VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR
						 : (VkDescriptorType)slot;
}

static struct driver_pool *first_driver_pool(const struct descpool *pool)
{
	return LIST_FIRST(&pool->driver_pools, struct driver_pool, link);
}

static VkResult make_driver_pool(const VkDescriptorPoolCreateInfo *info, struct driver_pool **made)
{
	const VkDescriptorPoolInlineUniformBlockCreateInfo *blocks =
		CHAINED(info->pNext, DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO);
	VkDescriptorPool handle;
	VkResult result = worker.vk->CreateDescriptorPool(worker.device, info, NULL, &handle);

	if (result != VK_SUCCESS)
		return result;
	struct driver_pool *driver_pool = *made = NEW(struct driver_pool, 1);

	driver_pool->handle = handle;
	driver_pool->capacity.sets = info->maxSets;
	driver_pool->capacity.of[DESCRIPTOR_INLINE_BLOCKS] =
		blocks ? blocks->maxInlineUniformBlockBindings : 0;
	for (uint32_t i = 0; i < info->poolSizeCount; i++)
		if (descriptor_slot(info->pPoolSizes[i].type) < DESCRIPTOR_SLOTS)
			driver_pool->capacity.of[descriptor_slot(info->pPoolSizes[i].type)] +=
				info->pPoolSizes[i].descriptorCount;
	return VK_SUCCESS;
}

static void destroy_driver_pools(struct descpool *pool)
{
	LIST_EACH (struct driver_pool, driver_pool, &pool->driver_pools, link) {
		worker.vk->DestroyDescriptorPool(worker.device, driver_pool->handle, NULL);
		free(driver_pool);
	}
	list_init(&pool->driver_pools);
	pool->spilled = 0;
}

struct descpool *descpool_new(uint64_t id, bool strict)
{
	struct descpool *pool = object_new(VK_OBJECT_TYPE_DESCRIPTOR_POOL, id, NULL, 0);

	list_init(&pool->pool.children);
	list_init(&pool->driver_pools);
	pool->strict = strict;
	return pool;
}

VkResult descpool_set_size(struct descpool *pool, const VkDescriptorPoolCreateInfo *info)
{
	struct driver_pool *driver_pool;
	VkResult result = make_driver_pool(info, &driver_pool);

	if (result != VK_SUCCESS)
		return result;
	destroy_driver_pools(pool);
	list_append(&pool->driver_pools, &driver_pool->link);
	pool->flags = info->flags;
	return VK_SUCCESS;
}

static void handle_CreateDescriptorPool(struct call *call)
{
	struct wire_CreateDescriptorPool *args = &call->args.CreateDescriptorPool;
	struct wire_ref *ref = &call->decoder.made.items[0];
	struct descpool *pool = descpool_new(ref->id, call->strict);

	args->result = descpool_set_size(pool, args->pCreateInfo);
	if (args->result == VK_SUCCESS)
		ref->object = &pool->pool.object.wire;
	else
		object_destroy(&pool->pool.object);
}

/* The driver's sets go with its pools, so each is not freed alone. */
static void drop_sets(struct descpool *pool)
{
	LIST_EACH (struct descset, set, &pool->pool.children, object.siblings) {
		set->driver_pool = NULL;
		object_destroy(&set->object);
	}
}

static void descpool_end(struct object *object)
{
	drop_sets((struct descpool *)object);
	destroy_driver_pools((struct descpool *)object);
}

static void handle_ResetDescriptorPool(struct call *call)
{
	struct descpool *pool = call_object(call, &call->args.ResetDescriptorPool.descriptorPool);

	drop_sets(pool);
	LIST_EACH (struct driver_pool, driver_pool, &pool->driver_pools, link) {
		worker.vk->ResetDescriptorPool(worker.device, driver_pool->handle, 0);
		driver_pool->used = (struct counts){ 0 };
	}
	pool->resets++;
}

void descpool_counts(const struct descpool *pool, struct counts *capacity, struct counts *used)
{
	*capacity =
		first_driver_pool(pool) ? first_driver_pool(pool)->capacity : (struct counts){ 0 };
	*used = (struct counts){ .sets = pool->pool.count };
	LIST_EACH (struct driver_pool, driver_pool, &pool->driver_pools, link)
		for (unsigned i = 0; i < DESCRIPTOR_SLOTS; i++)
			used->of[i] += driver_pool->used.of[i];
}

void count_set(struct counts *counts, const struct set_layout *layout, uint32_t variable_count,
	       int64_t sign)
{
	counts->sets += sign;
	for (uint32_t i = 0; i < layout->binding_count; i++) {
		const struct binding *binding = &layout->bindings[i];
		unsigned slot = descriptor_slot(binding->type);

		counts->of[slot] += sign * (binding->variable ? variable_count : binding->count);
		counts->slot_mask |= 1u << slot;
		if (slot == DESCRIPTOR_INLINE_BYTES) {
			counts->of[DESCRIPTOR_INLINE_BLOCKS] += sign;
			counts->slot_mask |= 1u << DESCRIPTOR_INLINE_BLOCKS;
		}
	}
}

/* The slot of a descriptor type of which the driver's pool has too few, or DESCRIPTOR_SLOTS. */
static unsigned shortage(const struct driver_pool *driver_pool, const struct counts *need)
{
	for (uint32_t left = need->slot_mask; left; left &= left - 1) {
		unsigned slot = __builtin_ctz(left);

		if (need->of[slot] > driver_pool->capacity.of[slot] - driver_pool->used.of[slot])
			return slot;
	}
	return DESCRIPTOR_SLOTS;
}

static void add_counts(struct counts *counts, const struct counts *more)
{
	counts->sets += more->sets;
	for (uint32_t left = more->slot_mask; left; left &= left - 1)
		counts->of[__builtin_ctz(left)] += more->of[__builtin_ctz(left)];
}

/* Room for as many sets like these as the pool holds now, so that spills come ever more seldom. */
static VkResult spill(struct descpool *pool, const struct counts *need, struct driver_pool **made)
{
	VkDescriptorPoolSize sizes[DESCRIPTOR_SLOTS];
	VkDescriptorPoolInlineUniformBlockCreateInfo blocks = {
		VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO
	};
	VkDescriptorPoolCreateInfo info = { VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
					    .flags = pool->flags, .pPoolSizes = sizes };
	struct counts capacity, used;

	descpool_counts(pool, &capacity, &used);
	uint64_t batches = MAX(MIN(capacity.sets - used.sets, MAX(used.sets, 16)) / need->sets, 1);

	info.maxSets = capacity.sets;
	for (unsigned slot = 0; slot < DESCRIPTOR_SLOTS; slot++) {
		uint32_t count = MIN(MAX(need->of[slot] * batches, used.of[slot]), UINT32_MAX);

		if (count && slot == DESCRIPTOR_INLINE_BLOCKS) {
			blocks.maxInlineUniformBlockBindings = count;
			info.pNext = &blocks;
		} else if (count) {
			sizes[info.poolSizeCount++] =
				(VkDescriptorPoolSize){ .type = type_of(slot),
							.descriptorCount = count };
		}
	}
	VkResult result = make_driver_pool(&info, made);

	if (result == VK_SUCCESS) {
		list_append(&pool->driver_pools, &(*made)->link);
		pool->spilled++;
	}
	return result;
}

static bool is_full(VkResult result)
{
	return result == VK_ERROR_OUT_OF_POOL_MEMORY || result == VK_ERROR_FRAGMENTED_POOL;
}

static void allocate_in(struct call *call, const struct driver_pool *driver_pool)
{
	struct wire_AllocateDescriptorSets *args = &call->args.AllocateDescriptorSets;

	((VkDescriptorSetAllocateInfo *)args->pAllocateInfo)->descriptorPool = driver_pool->handle;
	call_driver(call);
}

static struct driver_pool *allocate(struct call *call, struct descpool *pool,
				    const struct counts *need)
{
	struct driver_pool *found = NULL;

	LIST_EACH (struct driver_pool, driver_pool, &pool->driver_pools, link) {
		if (shortage(driver_pool, need) < DESCRIPTOR_SLOTS)
			continue;
		allocate_in(call, driver_pool);
		if (!is_full(call->args.result) || pool->strict)
			return call->args.result == VK_SUCCESS ? driver_pool : NULL;
	}
	call->args.result = spill(pool, need, &found);
	if (found)
		allocate_in(call, found);
	return call->args.result == VK_SUCCESS ? found : NULL;
}

static bool has_room(struct call *call, const struct descpool *pool, const struct counts *need)
{
	const struct driver_pool *driver_pool = first_driver_pool(pool);
	unsigned slot =
		driver_pool && pool->strict ? shortage(driver_pool, need) : DESCRIPTOR_SLOTS;

	if (!driver_pool)
		call_refuse(call, ENOSPC, VK_ERROR_OUT_OF_POOL_MEMORY,
			    "%s has no size; first write: size sets=N TYPE=N",
			    path_of(&pool->pool.object).text);
	else if (need->sets > driver_pool->capacity.sets - pool->pool.count)
		call_refuse(
			call, ENOSPC, VK_ERROR_OUT_OF_POOL_MEMORY,
			"%s has %u of its %lu sets, and no room for %lu more; free some (VK_ERROR_OUT_OF_POOL_MEMORY)",
			path_of(&pool->pool.object).text, pool->pool.count,
			driver_pool->capacity.sets, need->sets);
	else if (slot < DESCRIPTOR_SLOTS)
		call_refuse(
			call, ENOSPC, VK_ERROR_OUT_OF_POOL_MEMORY,
			"%s has used %lu of its %lu %s descriptors, and needs %lu more (VK_ERROR_OUT_OF_POOL_MEMORY)",
			path_of(&pool->pool.object).text, driver_pool->used.of[slot],
			driver_pool->capacity.of[slot], descriptor_names[slot], need->of[slot]);
	return call->args.result == VK_SUCCESS;
}

/* Either `sum`, or for the usual one set, what its layout has worked out already. */
static const struct counts *need_of(struct call *call, const uint32_t *lengths, struct counts *sum)
{
	const VkDescriptorSetAllocateInfo *info = call->args.AllocateDescriptorSets.pAllocateInfo;

	if (info->descriptorSetCount == 1 && !lengths)
		return &((struct set_layout *)call_object(call, info->pSetLayouts))->need;
	*sum = (struct counts){ 0 };
	for (uint32_t i = 0; i < info->descriptorSetCount; i++)
		count_set(sum, call_object(call, &info->pSetLayouts[i]), lengths ? lengths[i] : 0,
			  1);
	return sum;
}

static void handle_AllocateDescriptorSets(struct call *call)
{
	const VkDescriptorSetAllocateInfo *info = call->args.AllocateDescriptorSets.pAllocateInfo;
	const VkDescriptorSetVariableDescriptorCountAllocateInfo *variable =
		CHAINED(info->pNext, DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO);
	const uint32_t *lengths =
		variable && variable->descriptorSetCount == info->descriptorSetCount
			? variable->pDescriptorCounts
			: NULL;
	struct descpool *pool = call_object(call, &info->descriptorPool);
	struct counts sum;
	const struct counts *need = need_of(call, lengths, &sum);
	struct driver_pool *driver_pool;

	if (!need->sets || !has_room(call, pool, need) ||
	    !(driver_pool = allocate(call, pool, need)))
		return;
	add_counts(&driver_pool->used, need);
	if (need == &sum)
		call->decoder.seen.cursor = 0;
	for (uint32_t i = 0; i < info->descriptorSetCount; i++) {
		struct set_layout *layout = call_object(call, &info->pSetLayouts[i]);
		uint32_t length = lengths ? lengths[i] : 0;
		uint64_t targets = layout_targets(layout, length);
		struct descset *set = call_adopt(call, i, &pool->pool, targets * sizeof(void *));

		set->layout = object_hold(&layout->object);
		set->driver_pool = driver_pool;
		set->variable_count = length;
		set->target_count = targets;
	}
}

static void descset_end(struct object *object)
{
	struct descset *set = (struct descset *)object;
	VkDescriptorSet handle = object->wire.handle;

	if (set->driver_pool) {
		worker.vk->FreeDescriptorSets(worker.device, set->driver_pool->handle, 1, &handle);
		count_set(&set->driver_pool->used, set->layout, set->variable_count, -1);
	}
	while (set->target_count)
		object_drop(set->targets[--set->target_count]);
	object_drop(&set->layout->object);
}

static void handle_FreeDescriptorSets(struct call *call)
{
	/* By id, as one that is named twice has gone the second time. */
	CALL_EACH (call, DESCRIPTOR_SET, ref)
		if (object_find(ref->id))
			object_destroy((struct object *)ref->object);
}

void descpool_register(void)
{
	*class_of(VK_OBJECT_TYPE_DESCRIPTOR_POOL) =
		(struct object_class){ .word = "descpool",
				       .directory = CONTEXT_DESCPOOLS,
				       .size = sizeof(struct descpool),
				       .end = descpool_end };
	*class_of(VK_OBJECT_TYPE_DESCRIPTOR_SET) = (struct object_class){
		.word = "descset", .size = sizeof(struct descset), .end = descset_end
	};
	SET_HANDLER(CreateDescriptorPool);
	SET_HANDLER(ResetDescriptorPool);
	SET_HANDLER(AllocateDescriptorSets);
	SET_HANDLER(FreeDescriptorSets);
}
