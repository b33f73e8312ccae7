/* The messages of descriptor sets. */
#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/image.h"
#include "gpufs/worker/verbs/verbs.h"
#include "wire/ignored.h"

static bool prepare(struct buffer *buffer, const struct binding *binding, struct fault *fault)
{
	const VkPhysicalDeviceLimits *limits = &worker.properties.limits;
	uint32_t most = binding->type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
				? limits->maxUniformBufferRange
				: limits->maxStorageBufferRange;

	if (buffer->size > most)
		return refuse(fault, EFBIG, "%s has %lu bytes, and a %s of this device at most %u",
			      path_of(&buffer->object).text, buffer->size,
			      descriptor_names[descriptor_slot(binding->type)], most);
	return shell_buffer_ready(buffer, fault);
}

static bool point(struct descset *set, const struct binding *binding, uint32_t element,
		  struct object *target, struct fault *fault)
{
	const struct image *image =
		wire_has_image_info(binding->type) ? (struct image *)target : NULL;
	VkDescriptorBufferInfo whole = { .buffer = HANDLE(target),
					 .offset = 0,
					 .range = VK_WHOLE_SIZE };
	VkDescriptorImageInfo view = { .imageView =
					       image ? HANDLE(shell_image_of(image)->view) : NULL,
				       .imageLayout = VK_IMAGE_LAYOUT_GENERAL };
	VkWriteDescriptorSet write = { VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
				       .dstSet = HANDLE(set),
				       .dstBinding = binding->number,
				       .dstArrayElement = element,
				       .descriptorCount = 1,
				       .descriptorType = binding->type,
				       .pImageInfo = &view,
				       .pBufferInfo = &whole };

	if (wire_has_sampler(binding->type) &&
	    !(view.sampler = HANDLE(shell_sampler_for(image, fault))))
		return false;
	return SHELL(fault, UpdateDescriptorSets, DEVICE, 1, &write, 0, NULL);
}

/* What a name stands for at this binding, ready for it. */
static struct object *find_target(const char *name, const struct binding *binding,
				  struct fault *fault)
{
	if (wire_has_buffer_info(binding->type)) {
		struct buffer *buffer = shell_find(CONTEXT_BUFFERS, name, fault);

		return buffer && prepare(buffer, binding, fault) ? &buffer->object : NULL;
	}
	struct image *image = shell_image_find(name, fault);
	VkImageUsageFlags needed = binding->type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE
					   ? VK_IMAGE_USAGE_STORAGE_BIT
					   : VK_IMAGE_USAGE_SAMPLED_BIT;

	if (!image || image->info.usage & needed)
		return (struct object *)image;
	fault_set(fault, EINVAL, "%s is %s, which this device cannot use as a %s",
		  path_of(&image->object).text, format_name(image->info.format),
		  descriptor_names[descriptor_slot(binding->type)]);
	return NULL;
}

/* A buffer that cannot be had is passed over: the shader may not use it, and dispatch checks. */
bool shell_descset_refresh(struct descset *set, struct fault *fault)
{
	uint64_t written_at = set->written_at;
	struct fault ignored;

	for (uint32_t i = 0; i < set->layout->binding_count; i++) {
		const struct binding *binding = &set->layout->bindings[i];

		for (uint32_t j = 0;
		     wire_has_buffer_info(binding->type) && j < descset_length(set, binding); j++) {
			struct buffer *buffer = (struct buffer *)set->targets[binding->first + j];

			if (!buffer || buffer->object.dead || !prepare(buffer, binding, &ignored) ||
			    buffer->object.changed_at <= written_at)
				continue;
			if (!shell_expect_unused(&set->object, fault) ||
			    !point(set, binding, j, &buffer->object, fault))
				return false;
		}
	}
	return true;
}

bool shell_descset_write(struct descset *set, uint32_t number, char **names, unsigned count,
			 struct fault *fault)
{
	const struct binding *binding = layout_binding(set->layout, number);

	if (!binding)
		return refuse(fault, EINVAL, "the shader has no binding %u", number);
	bool takes_buffer = wire_has_buffer_info(binding->type);

	if (!takes_buffer && (binding->type < VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER ||
			      binding->type > VK_DESCRIPTOR_TYPE_STORAGE_IMAGE))
		return refuse(fault, EINVAL,
			      "binding %u is a %s, which only vkUpdateDescriptorSets writes",
			      number, descriptor_names[descriptor_slot(binding->type)]);
	if (count > binding->count)
		return refuse(fault, EINVAL, "binding %u takes %u %s%s", number, binding->count,
			      takes_buffer ? "buffer" : "image", binding->count == 1 ? "" : "s");
	for (unsigned i = 0; i < count; i++) {
		if (!takes_buffer && !object_named(CONTEXT_IMAGES, NULL, names[i]) &&
		    shell_find(CONTEXT_BUFFERS, names[i], fault))
			return refuse(fault, EINVAL, "binding %u is a %s, and takes no buffer",
				      number, descriptor_names[descriptor_slot(binding->type)]);
		if (!find_target(names[i], binding, fault))
			return false;
	}
	if (!shell_expect_unused(&set->object, fault) || !shell_descset_refresh(set, fault))
		return false;
	for (unsigned i = 0; i < count; i++)
		if (!point(set, binding, i, find_target(names[i], binding, fault), fault))
			return false;
	return true;
}

static bool descset_ctl_write(struct message *message)
{
	uint32_t binding;

	return message_takes(message, 2, ANY_NUMBER) && shell_start(message->fault) &&
	       parse_count(message->words[0], "the binding", &binding, message->fault) &&
	       shell_descset_write(message->target, binding, message->words + 1, message->count - 1,
				   message->fault);
}

const struct verb descset_verbs[] = {
	{ "write", "BINDING BUFFER|IMAGE...", descset_ctl_write },
	{ 0 },
};
