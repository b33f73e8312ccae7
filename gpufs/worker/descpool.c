/* The rules of descriptor pools: all or none, and spilling into further pools of the driver's. */
#include "gpufs/worker/descpool.h"

#include "gpufs/worker/handlers.h"
#include "gpufs/worker/label.h"

const char *const sort_names[SORTS] = {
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
	"inline_uniform_bindings",
};

unsigned sort_of(VkDescriptorType type)
{
	if (type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
		return SORT_INLINE_BYTES;
	if (type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT)
		return SORT_MUTABLE;
	return (unsigned)type < SORT_INLINE_BYTES ? type : SORTS;
}

static VkDescriptorType type_of(unsigned sort)
{
	return sort == SORT_INLINE_BYTES ? VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK
	       : sort == SORT_MUTABLE	 ? VK_DESCRIPTOR_TYPE_MUTABLE_EXT
					 : (VkDescriptorType)sort;
}

static struct part *first_part(const struct descpool *pool)
{
	return LIST_FIRST(&pool->parts, struct part, link);
}

static VkResult make_part(const VkDescriptorPoolCreateInfo *info, struct part **made)
{
	const VkDescriptorPoolInlineUniformBlockCreateInfo *blocks =
		CHAINED(info->pNext, DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO);
	VkDescriptorPool handle;
	VkResult result = worker.vk->CreateDescriptorPool(worker.device, info, NULL, &handle);

	if (result != VK_SUCCESS)
		return result;
	struct part *part = *made = NEW(struct part, 1);

	part->handle = handle;
	part->capacity.sets = info->maxSets;
	part->capacity.of[SORT_INLINE_BLOCKS] = blocks ? blocks->maxInlineUniformBlockBindings : 0;
	for (uint32_t i = 0; i < info->poolSizeCount; i++)
		if (sort_of(info->pPoolSizes[i].type) < SORTS)
			part->capacity.of[sort_of(info->pPoolSizes[i].type)] +=
				info->pPoolSizes[i].descriptorCount;
	return VK_SUCCESS;
}

static void destroy_parts(struct descpool *pool)
{
	LIST_EACH (struct part, part, &pool->parts, link) {
		worker.vk->DestroyDescriptorPool(worker.device, part->handle, NULL);
		free(part);
	}
	list_init(&pool->parts);
	pool->spilled = 0;
}

struct descpool *descpool_new(uint64_t id, bool strict)
{
	struct descpool *pool = object_new(VK_OBJECT_TYPE_DESCRIPTOR_POOL, id, NULL, 0);

	list_init(&pool->pool.children);
	list_init(&pool->parts);
	pool->strict = strict;
	return pool;
}

VkResult descpool_set_size(struct descpool *pool, const VkDescriptorPoolCreateInfo *info)
{
	struct part *part;
	VkResult result = make_part(info, &part);

	if (result != VK_SUCCESS)
		return result;
	destroy_parts(pool);
	list_append(&pool->parts, &part->link);
	pool->flags = info->flags;
	return VK_SUCCESS;
}

HANDLER(CreateDescriptorPool)
{
	ARGS(CreateDescriptorPool);
	struct wire_place *place = &call->decoder.made.items[0];
	struct descpool *pool = descpool_new(place->id, call->strict);

	a->result = descpool_set_size(pool, a->pCreateInfo);
	if (a->result == VK_SUCCESS)
		place->object = &pool->pool.object.wire;
	else
		object_destroy(&pool->pool.object);
}

/* The driver's sets go with its pools, so each is not freed alone. */
static void drop_sets(struct descpool *pool)
{
	LIST_EACH (struct descset, set, &pool->pool.children, object.siblings) {
		set->part = NULL;
		object_destroy(&set->object);
	}
}

void descpool_end(struct object *object)
{
	drop_sets((struct descpool *)object);
	destroy_parts((struct descpool *)object);
}

HANDLER(ResetDescriptorPool)
{
	struct descpool *pool = call_object(call, &call->args.ResetDescriptorPool.descriptorPool);

	drop_sets(pool);
	LIST_EACH (struct part, part, &pool->parts, link) {
		worker.vk->ResetDescriptorPool(worker.device, part->handle, 0);
		part->used = (struct counts){ 0 };
	}
	pool->resets++;
}

void descpool_counts(const struct descpool *pool, struct counts *capacity, struct counts *used)
{
	*capacity = first_part(pool) ? first_part(pool)->capacity : (struct counts){ 0 };
	*used = (struct counts){ pool->pool.count };
	LIST_EACH (struct part, part, &pool->parts, link)
		for (unsigned i = 0; i < SORTS; i++)
			used->of[i] += part->used.of[i];
}

void count_set(struct counts *counts, const struct set_layout *layout, uint32_t variable_count,
	       int64_t sign)
{
	counts->sets += sign;
	for (uint32_t i = 0; i < layout->binding_count; i++) {
		const struct binding *binding = &layout->bindings[i];
		unsigned sort = sort_of(binding->type);

		counts->of[sort] += sign * (binding->variable ? variable_count : binding->count);
		counts->sorts |= 1u << sort;
		if (sort == SORT_INLINE_BYTES) {
			counts->of[SORT_INLINE_BLOCKS] += sign;
			counts->sorts |= 1u << SORT_INLINE_BLOCKS;
		}
	}
}

/* The sort of which the part has too few, or SORTS. */
static unsigned shortage(const struct part *part, const struct counts *need)
{
	for (uint32_t left = need->sorts; left; left &= left - 1) {
		unsigned sort = __builtin_ctz(left);

		if (need->of[sort] > part->capacity.of[sort] - part->used.of[sort])
			return sort;
	}
	return SORTS;
}

static void add_counts(struct counts *counts, const struct counts *more)
{
	counts->sets += more->sets;
	for (uint32_t left = more->sorts; left; left &= left - 1)
		counts->of[__builtin_ctz(left)] += more->of[__builtin_ctz(left)];
}

/* Room for as many sets like these as the pool holds now, so that spills come ever more seldom. */
static VkResult spill(struct descpool *pool, const struct counts *need, struct part **made)
{
	VkDescriptorPoolSize sizes[SORTS];
	VkDescriptorPoolInlineUniformBlockCreateInfo blocks = {
		VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO
	};
	VkDescriptorPoolCreateInfo info = { VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
					    .flags = pool->flags, .pPoolSizes = sizes };
	struct counts capacity, used;

	descpool_counts(pool, &capacity, &used);
	uint64_t batches = MAX(MIN(capacity.sets - used.sets, MAX(used.sets, 16)) / need->sets, 1);

	info.maxSets = capacity.sets;
	for (unsigned sort = 0; sort < SORTS; sort++) {
		uint32_t count = MIN(MAX(need->of[sort] * batches, used.of[sort]), UINT32_MAX);

		if (count && sort == SORT_INLINE_BLOCKS) {
			blocks.maxInlineUniformBlockBindings = count;
			info.pNext = &blocks;
		} else if (count) {
			sizes[info.poolSizeCount++] =
				(VkDescriptorPoolSize){ type_of(sort), count };
		}
	}
	VkResult result = make_part(&info, made);

	if (result == VK_SUCCESS) {
		list_append(&pool->parts, &(*made)->link);
		pool->spilled++;
	}
	return result;
}

static bool is_full(VkResult result)
{
	return result == VK_ERROR_OUT_OF_POOL_MEMORY || result == VK_ERROR_FRAGMENTED_POOL;
}

static void allocate_in(struct call *call, const struct part *part)
{
	ARGS(AllocateDescriptorSets);

	((VkDescriptorSetAllocateInfo *)a->pAllocateInfo)->descriptorPool = part->handle;
	call_driver(call);
}

static struct part *allocate(struct call *call, struct descpool *pool, const struct counts *need)
{
	struct part *found = NULL;

	LIST_EACH (struct part, part, &pool->parts, link) {
		if (shortage(part, need) < SORTS)
			continue;
		allocate_in(call, part);
		if (!is_full(call->args.result) || pool->strict)
			return call->args.result == VK_SUCCESS ? part : NULL;
	}
	call->args.result = spill(pool, need, &found);
	if (found)
		allocate_in(call, found);
	return call->args.result == VK_SUCCESS ? found : NULL;
}

static bool has_room(struct call *call, const struct descpool *pool, const struct counts *need)
{
	const struct part *part = first_part(pool);
	unsigned sort = part && pool->strict ? shortage(part, need) : SORTS;

	if (!part)
		call_refuse(call, ENOSPC, VK_ERROR_OUT_OF_POOL_MEMORY,
			    "%s has no size; first write: size sets=N TYPE=N",
			    path_of(&pool->pool.object).text);
	else if (need->sets > part->capacity.sets - pool->pool.count)
		call_refuse(
			call, ENOSPC, VK_ERROR_OUT_OF_POOL_MEMORY,
			"%s has %u of its %lu sets, and no room for %lu more; free some (VK_ERROR_OUT_OF_POOL_MEMORY)",
			path_of(&pool->pool.object).text, pool->pool.count, part->capacity.sets,
			need->sets);
	else if (sort < SORTS)
		call_refuse(
			call, ENOSPC, VK_ERROR_OUT_OF_POOL_MEMORY,
			"%s has used %lu of its %lu %s descriptors, and needs %lu more (VK_ERROR_OUT_OF_POOL_MEMORY)",
			path_of(&pool->pool.object).text, part->used.of[sort],
			part->capacity.of[sort], sort_names[sort], need->of[sort]);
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

HANDLER(AllocateDescriptorSets)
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
	struct part *part;

	if (!need->sets || !has_room(call, pool, need) || !(part = allocate(call, pool, need)))
		return;
	add_counts(&part->used, need);
	if (need == &sum)
		call->decoder.seen.cursor = 0;
	for (uint32_t i = 0; i < info->descriptorSetCount; i++) {
		struct set_layout *layout = call_object(call, &info->pSetLayouts[i]);
		uint32_t length = lengths ? lengths[i] : 0;
		uint64_t targets = layout_targets(layout, length);
		struct descset *set = call_adopt(call, i, &pool->pool, targets * sizeof(void *));

		set->layout = object_hold(&layout->object);
		set->part = part;
		set->variable_count = length;
		set->target_count = targets;
	}
}

void descset_end(struct object *object)
{
	struct descset *set = (struct descset *)object;
	VkDescriptorSet handle = object->wire.handle;

	if (set->part) {
		worker.vk->FreeDescriptorSets(worker.device, set->part->handle, 1, &handle);
		count_set(&set->part->used, set->layout, set->variable_count, -1);
	}
	while (set->target_count)
		object_drop(set->targets[--set->target_count]);
	object_drop(&set->layout->object);
}

HANDLER(FreeDescriptorSets)
{
	/* By id, as one that is named twice has gone the second time. */
	CALL_EACH(call, DESCRIPTOR_SET, place)
	if (object_find(place->id))
		object_destroy((struct object *)place->object);
}
