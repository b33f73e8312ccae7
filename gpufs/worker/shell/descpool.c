/* The messages of descriptor pools and sets. */
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/source.h"
#include "gpufs/worker/shell/verbs.h"

/* A driver may set memory aside for each at once. */
#define POOL_COUNT_MAX (1u << 20)

struct object *shell_descpool_make(struct pool *none, const char *name, struct fault *fault)
{
	struct object *pool = &descpool_new(0, true)->pool.object;

	object_name(pool, name);
	return pool;
}

static bool expect_sets_unused(struct pool *pool, struct fault *fault)
{
	LIST_EACH (struct object, set, &pool->children, siblings)
		if (!shell_expect_unused(set, fault))
			return false;
	return true;
}

bool shell_descpool_remove(struct object *pool, struct fault *fault)
{
	return expect_sets_unused((struct pool *)pool, fault) &&
	       SHELL(fault, DestroyDescriptorPool, DEVICE, HANDLE(pool), NULL);
}

static bool free_sets(struct object **sets, uint32_t count, struct fault *fault)
{
	for (uint32_t i = 0; i < count; i++)
		if (!shell_expect_unused(sets[i], fault))
			return false;
	return SHELL(fault, FreeDescriptorSets, DEVICE, HANDLE(sets[0]->parent), count,
		     (VkDescriptorSet *)sets);
}

bool shell_descset_remove(struct object *set, struct fault *fault)
{
	return free_sets(&set, 1, fault);
}

static bool take_count(struct message *message, const char *key, uint32_t *count)
{
	const char *text = message_option(message, key);

	*count = 0;
	if (text && !parse_count(text, key, count, message->fault))
		return false;
	return *count <= POOL_COUNT_MAX ||
	       refuse(message->fault, ERANGE, "%s is at most %u", key, POOL_COUNT_MAX);
}

static bool descpool_ctl_size(struct message *message)
{
	struct descpool *pool = message->target;
	VkDescriptorPoolSize sizes[SORT_INLINE_BYTES];
	VkDescriptorPoolCreateInfo info = {
		VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
		.flags = VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT, .pPoolSizes = sizes
	};

	if (!shell_start(message->fault) || !take_count(message, "sets", &info.maxSets))
		return false;
	for (unsigned sort = 0; sort < COUNT_OF(sizes); sort++) {
		VkDescriptorPoolSize *size = &sizes[info.poolSizeCount];

		size->type = sort;
		if (!take_count(message, sort_names[sort], &size->descriptorCount))
			return false;
		info.poolSizeCount += size->descriptorCount > 0;
	}
	if (message->count)
		return refuse(
			message->fault, EINVAL,
			"%s is unknown or repeated; a TYPE is storage_buffer, uniform_buffer, ...",
			message->words[0]);
	if (!info.maxSets)
		return message_misused(message);
	if (pool->pool.count)
		return refuse(message->fault, EBUSY, "%s has sets; reset it first",
			      path_of(&pool->pool.object).text);
	VkResult result = descpool_set_size(pool, &info);

	return result == VK_SUCCESS || refuse(message->fault, errno_of(result),
					      "the driver cannot make a pool of that size");
}

bool shell_descsets_make(struct descpool *pool, struct set_layout *layout, uint32_t count,
			 struct descset **sets, struct fault *fault)
{
	VkDescriptorSetLayout *layouts = NEW(VkDescriptorSetLayout, count);
	struct wire_handle *ids = NEW(struct wire_handle, count);
	VkDescriptorSetAllocateInfo info = { VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
					     .descriptorPool = HANDLE(pool),
					     .descriptorSetCount = count, .pSetLayouts = layouts };

	for (uint32_t i = 0; i < count; i++) {
		layouts[i] = HANDLE(layout);
		ids[i].id = object_new_id();
		sets[i] = HANDLE(&ids[i]);
	}
	bool done = SHELL(fault, AllocateDescriptorSets, DEVICE, &info, (VkDescriptorSet *)sets);

	for (uint32_t i = 0; i < count; i++)
		sets[i] = shell_made(&ids[i]);
	free(ids);
	free(layouts);
	return done;
}

static bool descpool_ctl_alloc(struct message *message)
{
	const char *shader = message_option(message, "shader");
	const char *set = message_option(message, "set") ?: "0";
	struct fault *fault = message->fault;
	struct source *source;
	uint32_t number;

	if (!shader)
		return message_misused(message);
	if (!message_takes(message, 1, ANY_NUMBER) || !shell_start(fault) ||
	    !parse_count(set, "set", &number, fault) || !(source = source_find(shader, fault)) ||
	    !shell_check_names(message->target, message->words, message->count, fault))
		return false;
	if (number >= source->program.set_count)
		return refuse(fault, EINVAL, "%s has no set %u", path_of(&source->object).text,
			      number);
	struct descset **sets = NEW(struct descset *, message->count);
	bool done = shell_descsets_make(message->target, source->program.layouts[number],
					message->count, sets, fault);

	for (unsigned i = 0; done && i < message->count; i++)
		object_name(&sets[i]->object, message->words[i]);
	free(sets);
	return done;
}

static bool descpool_ctl_free(struct message *message)
{
	struct object **sets = shell_find_all(message, CONTEXT_DESCPOOLS, message->target);
	bool done = sets && free_sets(sets, message->count, message->fault);

	free(sets);
	return done;
}

static bool descpool_ctl_reset(struct message *message)
{
	return message_takes(message, 0, 0) && shell_start(message->fault) &&
	       expect_sets_unused(message->target, message->fault) &&
	       SHELL(message->fault, ResetDescriptorPool, DEVICE, message->target, 0);
}

const struct verb descpool_verbs[] = {
	{ "size", "sets=N TYPE=N...", descpool_ctl_size },
	{ "alloc", "NAME... shader=SHADER [set=N]", descpool_ctl_alloc },
	{ "free", "NAME...", descpool_ctl_free },
	{ "reset", "", descpool_ctl_reset },
	{ 0 },
};

static bool prepare(struct buffer *buffer, const struct binding *binding, struct fault *fault)
{
	const VkPhysicalDeviceLimits *limits = &worker.properties.limits;
	uint32_t most = binding->type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
				? limits->maxUniformBufferRange
				: limits->maxStorageBufferRange;

	if (buffer->size > most)
		return refuse(fault, EFBIG, "%s has %lu bytes, and a %s of this device at most %u",
			      path_of(&buffer->object).text, buffer->size,
			      sort_names[sort_of(binding->type)], most);
	return shell_buffer_ready(buffer, fault);
}

static bool point(struct descset *set, const struct binding *binding, uint32_t element,
		  struct buffer *buffer, struct fault *fault)
{
	VkDescriptorBufferInfo whole = { HANDLE(buffer), 0, VK_WHOLE_SIZE };
	VkWriteDescriptorSet write = { VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
				       .dstSet = HANDLE(set),
				       .dstBinding = binding->number,
				       .dstArrayElement = element,
				       .descriptorCount = 1,
				       .descriptorType = binding->type,
				       .pBufferInfo = &whole };

	return SHELL(fault, UpdateDescriptorSets, DEVICE, 1, &write, 0, NULL);
}

/* A buffer that cannot be had is passed over: the shader may not use it, and dispatch checks. */
bool shell_descset_refresh(struct descset *set, struct fault *fault)
{
	uint64_t written_at = set->written_at;
	struct fault ignored;

	for (uint32_t i = 0; i < set->layout->binding_count; i++) {
		const struct binding *binding = &set->layout->bindings[i];

		for (uint32_t j = 0; j < binding->count; j++) {
			struct buffer *buffer = (struct buffer *)set->targets[binding->first + j];

			if (!buffer || buffer->object.dead || !prepare(buffer, binding, &ignored) ||
			    buffer->object.changed_at <= written_at)
				continue;
			if (!shell_expect_unused(&set->object, fault) ||
			    !point(set, binding, j, buffer, fault))
				return false;
		}
	}
	return true;
}

bool shell_descset_write(struct descset *set, uint32_t number, char **names, unsigned count,
			 struct fault *fault)
{
	const struct binding *binding = layout_binding(set->layout, number);
	struct buffer *buffer;

	if (!binding)
		return refuse(fault, EINVAL, "the shader has no binding %u", number);
	if (binding->type != VK_DESCRIPTOR_TYPE_STORAGE_BUFFER &&
	    binding->type != VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER)
		return refuse(fault, EINVAL, "binding %u is a %s, and takes no buffer", number,
			      sort_names[sort_of(binding->type)]);
	if (count > binding->count)
		return refuse(fault, EINVAL, "binding %u takes %u buffer%s", number, binding->count,
			      binding->count == 1 ? "" : "s");
	for (unsigned i = 0; i < count; i++)
		if (!(buffer = shell_find(CONTEXT_BUFFERS, names[i], fault)) ||
		    !prepare(buffer, binding, fault))
			return false;
	if (!shell_expect_unused(&set->object, fault) || !shell_descset_refresh(set, fault))
		return false;
	for (unsigned i = 0; i < count; i++)
		if (!point(set, binding, i, shell_find(CONTEXT_BUFFERS, names[i], fault), fault))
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
	{ "write", "BINDING BUFFER...", descset_ctl_write },
	{ 0 },
};
