/* The messages of command pools and queues. */
#include "gpufs/worker/verbs/verbs.h"

struct object *shell_cmdpool_make(struct pool *none, const char *name, struct fault *fault)
{
	VkCommandPoolCreateInfo info = { VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
					 .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
					 .queueFamilyIndex = shell.family };
	VkCommandPool pool = FRESH;

	if (!SHELL(fault, CreateCommandPool, DEVICE, &info, NULL, &pool))
		return NULL;
	if (name)
		shell_name_new(shell_made(pool), name);
	return shell_made(pool);
}

bool shell_cmdpool_remove(struct object *pool, struct fault *fault)
{
	return SHELL(fault, DestroyCommandPool, DEVICE, HANDLE(pool), NULL);
}

/* Returns the last. */
static struct object *allocate(struct pool *pool, VkCommandBufferLevel level, char *const *names,
			       uint32_t count, struct fault *fault)
{
	VkCommandBufferAllocateInfo info = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
					     .commandPool = HANDLE(pool), .level = level,
					     .commandBufferCount = count };
	struct wire_handle *ids = NEW(struct wire_handle, count);
	VkCommandBuffer *handles = NEW(VkCommandBuffer, count);
	struct object *made = NULL;

	for (uint32_t i = 0; i < count; i++) {
		ids[i].id = object_new_id();
		handles[i] = HANDLE(&ids[i]);
	}
	if (SHELL(fault, AllocateCommandBuffers, DEVICE, &info, handles)) {
		for (uint32_t i = 0; i < count; i++) {
			made = shell_made(handles[i]);
			if (names[i])
				object_name(made, names[i]);
		}
	}
	free(handles);
	free(ids);
	return made;
}

struct object *shell_cmdbuf_make(struct pool *pool, const char *name, struct fault *fault)
{
	return allocate(pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY, (char **)&name, 1, fault);
}

bool shell_cmdbuf_remove(struct object *cmdbuf, struct fault *fault)
{
	return SHELL(fault, FreeCommandBuffers, DEVICE, HANDLE(cmdbuf->parent), 1,
		     &(VkCommandBuffer){ HANDLE(cmdbuf) });
}

static bool cmdpool_ctl_alloc(struct message *message)
{
	const char *level = message_option(message, "level") ?: "primary";
	bool secondary = strcmp(level, "secondary") == 0;

	if (!secondary && strcmp(level, "primary") != 0)
		return message_misused(message);
	return message_takes(message, 1, ANY_NUMBER) && shell_start(message->fault) &&
	       shell_check_names(message->target, message->words, message->count, message->fault) &&
	       allocate(message->target,
			secondary ? VK_COMMAND_BUFFER_LEVEL_SECONDARY
				  : VK_COMMAND_BUFFER_LEVEL_PRIMARY,
			message->words, message->count, message->fault);
}

static bool cmdpool_ctl_free(struct message *message)
{
	VkCommandBuffer *cmdbufs = shell_find_all(message, CONTEXT_CMDPOOLS, message->target);
	bool done = cmdbufs && SHELL(message->fault, FreeCommandBuffers, DEVICE, message->target,
				     message->count, cmdbufs);

	free(cmdbufs);
	return done;
}

static bool cmdpool_ctl_reset(struct message *message)
{
	bool release = message_flag(message, "release");

	return message_takes(message, 0, 0) &&
	       SHELL(message->fault, ResetCommandPool, DEVICE, message->target,
		     release ? VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT : 0);
}

static bool cmdpool_ctl_trim(struct message *message)
{
	return message_takes(message, 0, 0) &&
	       SHELL(message->fault, TrimCommandPool, DEVICE, message->target, 0);
}

const struct verb cmdpool_verbs[] = {
	{ "alloc", "NAME... [level=secondary]", cmdpool_ctl_alloc },
	{ "free", "NAME...", cmdpool_ctl_free },
	{ "reset", "[release]", cmdpool_ctl_reset },
	{ "trim", "", cmdpool_ctl_trim },
	{ 0 },
};

bool shell_submit(struct cmdbuf **cmdbufs, uint32_t count, struct fault *fault)
{
	VkSubmitInfo info = { VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = count,
			      .pCommandBuffers = (VkCommandBuffer *)cmdbufs };

	return SHELL(fault, QueueSubmit, HANDLE(shell.queue), 1, &info, NULL);
}

static bool queue_ctl_submit(struct message *message)
{
	struct cmdbuf **cmdbufs = shell_find_all(message, CONTEXT_CMDPOOLS, NULL);
	bool done = cmdbufs && shell_submit(cmdbufs, message->count, message->fault);

	free(cmdbufs);
	return done;
}

const struct verb queue_verbs[] = {
	{ "submit", "POOL/BUF...", queue_ctl_submit },
	{ 0 },
};
