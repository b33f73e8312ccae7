/* The messages of descriptor pools. */
#include "gpufs/worker/shell/layout.h"
#include "gpufs/worker/shell/source.h"
#include "gpufs/worker/verbs/verbs.h"

/* A driver may set memory aside for each at once. */
#define POOL_COUNT_MAX (1u << 20)

struct object *shell_descpool_make(struct pool *none, const char *name, struct fault *fault)
{
	struct object *pool = &descpool_new(0, true)->pool.object;

	shell_name_new(pool, name);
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

/* A script may have made the pool. */
static bool can_be_freed(const struct object *set)
{
	return ((const struct descpool *)set->parent)->flags &
	       VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT;
}

static bool free_sets(struct object **sets, uint32_t count, struct fault *fault)
{
	if (!can_be_freed(sets[0]))
		return refuse(
			fault, EINVAL,
			"its pool can only be reset (VUID-vkFreeDescriptorSets-descriptorPool-00312)");
	for (uint32_t i = 0; i < count; i++)
		if (!shell_expect_unused(sets[i], fault))
			return false;
	return SHELL(fault, FreeDescriptorSets, DEVICE, HANDLE(sets[0]->parent), count,
		     (VkDescriptorSet *)sets);
}

/* One that cannot be freed goes with its pool, so that `rm -r` works. */
bool shell_descset_remove(struct object *set, struct fault *fault)
{
	return !can_be_freed(set) || free_sets(&set, 1, fault);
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
	VkDescriptorPoolSize sizes[DESCRIPTOR_INLINE_BYTES];
	VkDescriptorPoolCreateInfo info = {
		VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
		.flags = VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT, .pPoolSizes = sizes
	};

	if (!shell_start(message->fault) || !take_count(message, "sets", &info.maxSets))
		return false;
	for (unsigned slot = 0; slot < COUNT_OF(sizes); slot++) {
		VkDescriptorPoolSize *size = &sizes[info.poolSizeCount];

		size->type = slot;
		if (!take_count(message, descriptor_names[slot], &size->descriptorCount))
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

/* A comma separates a vertex from a fragment shader, unless one shader has that whole name. */
static struct set_layout *layout_of_shaders(char *names, uint32_t number, struct fault *fault)
{
	char *rest = object_named(CONTEXT_SHADERS, NULL, names) ? NULL : strchr(names, ',');
	const struct source *first, *second = NULL;

	if (rest)
		*rest++ = 0;
	if (!(first = source_find(names, fault)) || (rest && !(second = source_find(rest, fault))))
		return NULL;
	if (number < MAX(first->program.set_count, second ? second->program.set_count : 0))
		return layout_for_both(&first->program.reflection,
				       second ? &second->program.reflection : NULL, number, fault);
	fault_set(fault, EINVAL, "%s has no set %u", path_of(&first->object).text, number);
	return NULL;
}

static bool descpool_ctl_alloc(struct message *message)
{
	char *shader = message_option(message, "shader");
	const char *set = message_option(message, "set") ?: "0";
	struct fault *fault = message->fault;
	struct set_layout *layout;
	uint32_t number;

	if (!shader)
		return message_misused(message);
	if (!message_takes(message, 1, ANY_NUMBER) || !shell_start(fault) ||
	    !parse_count(set, "set", &number, fault) ||
	    !(layout = layout_of_shaders(shader, number, fault)) ||
	    !shell_check_names(message->target, message->words, message->count, fault))
		return false;
	struct descset **sets = NEW(struct descset *, message->count);
	bool done = shell_descsets_make(message->target, layout, message->count, sets, fault);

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
