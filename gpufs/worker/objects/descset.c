/* Keeps track of what each descriptor of a set names. */
#include "gpufs/worker/objects/descpool.h"
#include "gpufs/worker/objects/label.h"
#include "gpufs/worker/objects/resource.h"
#include "wire/ignored.h"

#define MAY_CHANGE_WHILE_BOUND                         \
	(VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT | \
	 VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT)

/* A descriptor of a set. A run of them goes on into the next binding. */
struct cursor {
	struct descset *set;
	const struct binding *binding;
	uint64_t element;
};

static int compare_numbers(const void *left, const void *right)
{
	const struct binding *a = left, *b = right;

	return (a->number > b->number) - (a->number < b->number);
}

static uint32_t length_of(const struct binding *binding, uint32_t variable_count)
{
	if (binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
		return 0;
	return binding->variable ? MIN(variable_count, binding->count) : binding->count;
}

static void handle_CreateDescriptorSetLayout(struct call *call)
{
	const VkDescriptorSetLayoutCreateInfo *info =
		call->args.CreateDescriptorSetLayout.pCreateInfo;
	const VkDescriptorSetLayoutBindingFlagsCreateInfo *flags =
		CHAINED(info->pNext, DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO);
	struct set_layout *layout = call_create(call, info->bindingCount * sizeof(struct binding));
	uint64_t first = 0;

	if (!layout)
		return;
	for (uint32_t i = 0; i < info->bindingCount; i++) {
		const VkDescriptorSetLayoutBinding *given = &info->pBindings[i];
		VkDescriptorBindingFlags all =
			flags && i < flags->bindingCount ? flags->pBindingFlags[i] : 0;
		VkDescriptorBindingFlags variable =
			VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT;

		if (given->descriptorCount &&
		    descriptor_slot(given->descriptorType) < DESCRIPTOR_SLOTS)
			layout->bindings[layout->binding_count++] =
				(struct binding){ .number = given->binding,
						  .count = given->descriptorCount,
						  .type = given->descriptorType,
						  .flags = all & ~variable,
						  .variable = all & variable,
						  .immutable = given->pImmutableSamplers };
	}
	qsort(layout->bindings, layout->binding_count, sizeof(struct binding), compare_numbers);
	for (uint32_t i = 0; i < layout->binding_count; i++) {
		layout->bindings[i].variable &= i == layout->binding_count - 1;
		layout->bindings[i].first = first;
		first += length_of(&layout->bindings[i], 0);
	}
	count_set(&layout->need, layout, 0, 1);
}

const struct binding *layout_binding(const struct set_layout *layout, uint32_t number)
{
	if (number < layout->binding_count && layout->bindings[number].number == number)
		return &layout->bindings[number];
	return bsearch(&(struct binding){ .number = number }, layout->bindings,
		       layout->binding_count, sizeof(struct binding), compare_numbers);
}

uint64_t layout_targets(const struct set_layout *layout, uint32_t variable_count)
{
	if (!layout->binding_count)
		return 0;
	const struct binding *last = &layout->bindings[layout->binding_count - 1];

	return last->first + length_of(last, variable_count);
}

uint32_t descset_length(const struct descset *set, const struct binding *binding)
{
	return length_of(binding, set->variable_count);
}

bool descset_names(const struct descset *set, const struct object *object)
{
	for (uint64_t i = 0; i < set->target_count; i++)
		if (object_needs(set->targets[i], object))
			return true;
	return false;
}

static struct cursor cursor_at(struct descset *set, uint32_t binding, uint32_t element)
{
	return (struct cursor){ .set = set,
				.binding = set ? layout_binding(set->layout, binding) : NULL,
				.element = element };
}

/* The next descriptor's target, or NULL past the end of the set. */
ALWAYS_INLINE struct object **advance(struct cursor *at)
{
	if (!at->binding || at->binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
		return NULL;
	const struct set_layout *layout = at->set->layout;

	while (at->element >= descset_length(at->set, at->binding)) {
		if (at->binding == &layout->bindings[layout->binding_count - 1])
			return NULL;
		at->element -= descset_length(at->set, at->binding++);
	}
	return &at->set->targets[at->binding->first + at->element++];
}

static void store(struct object **slot, struct object *target)
{
	struct object *old = *slot;

	*slot = object_hold(target);
	object_drop(old);
}

static void note_update(const struct cursor *at)
{
	if (!at->binding)
		return;
	if (!(at->binding->flags & MAY_CHANGE_WHILE_BOUND))
		object_change(&at->set->object, "was written after it was bound");
	at->set->written_at = object_clock;
}

static struct object *acceleration_of(struct call *call, const VkWriteDescriptorSet *write,
				      uint32_t i)
{
	const VkWriteDescriptorSetAccelerationStructureKHR *list =
		CHAINED(write->pNext, WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR);

	return list && i < list->accelerationStructureCount
		       ? call_object(call, &list->pAccelerationStructures[i])
		       : NULL;
}

static struct object *target_of(struct call *call, const VkWriteDescriptorSet *write, uint32_t i)
{
	const void *where;

	if (wire_has_buffer_info(write->descriptorType))
		where = &write->pBufferInfo[i].buffer;
	else if (wire_has_buffer_view(write->descriptorType))
		where = &write->pTexelBufferView[i];
	else if (write->descriptorType == VK_DESCRIPTOR_TYPE_SAMPLER)
		where = &write->pImageInfo[i].sampler;
	else if (wire_has_image_info(write->descriptorType))
		where = &write->pImageInfo[i].imageView;
	else
		return acceleration_of(call, write, i);
	return *(void *const *)where ? call_object(call, where) : NULL;
}

static void handle_UpdateDescriptorSets(struct call *call)
{
	struct wire_UpdateDescriptorSets *args = &call->args.UpdateDescriptorSets;
	struct object **slot, **from;

	for (uint32_t i = 0; i < args->descriptorWriteCount; i++) {
		const VkWriteDescriptorSet *write = &args->pDescriptorWrites[i];
		struct cursor at = cursor_at(call_object(call, &write->dstSet), write->dstBinding,
					     write->dstArrayElement);

		if (!at.set) {
			call_misuse(call, EINVAL,
				    "dstSet is null (VUID-VkWriteDescriptorSet-dstSet-00320)");
			return;
		}
		for (uint32_t j = 0; j < write->descriptorCount && (slot = advance(&at)); j++)
			store(slot, target_of(call, write, j));
		note_update(&at);
	}
	for (uint32_t i = 0; i < args->descriptorCopyCount; i++) {
		const VkCopyDescriptorSet *copy = &args->pDescriptorCopies[i];
		struct cursor source = cursor_at(call_object(call, &copy->srcSet), copy->srcBinding,
						 copy->srcArrayElement);
		struct cursor at = cursor_at(call_object(call, &copy->dstSet), copy->dstBinding,
					     copy->dstArrayElement);

		for (uint32_t j = 0; j < copy->descriptorCount && (slot = advance(&at)) &&
				     (from = advance(&source));
		     j++)
			store(slot, *from);
		note_update(&at);
	}
	call_driver(call);
}

void descset_register(void)
{
	*class_of(VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT) =
		(struct object_class){ .word = "setlayout",
				       .size = sizeof(struct set_layout),
				       .destroy = DESTROY(DescriptorSetLayout) };
	SET_HANDLER(CreateDescriptorSetLayout);
	SET_HANDLER(UpdateDescriptorSets);
}
