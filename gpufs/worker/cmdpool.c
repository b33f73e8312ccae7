/* The rules of command pools: allocating, freeing, resetting and trimming. */
#include "gpufs/worker/cmdpool.h"

#include <malloc.h>

#include "gpufs/worker/handlers.h"

/* Giving memory back to the kernel costs a walk of the heap, which less than this is not worth. */
#define TRIM_BYTES_MIN ((size_t)4 << 20)

HANDLER(CreateCommandPool)
{
	const VkCommandPoolCreateInfo *info = call->args.CreateCommandPool.pCreateInfo;
	struct cmdpool *pool = call_create(call, 0);

	if (!pool)
		return;
	list_init(&pool->pool.children);
	pool->flags = info->flags;
	pool->family = info->queueFamilyIndex;
}

static void release(struct cmdpool *pool)
{
	size_t before = pool->spool.bytes;

	spool_trim(&pool->spool);
	if (before - pool->spool.bytes >= TRIM_BYTES_MIN)
		malloc_trim(0);
}

void cmdpool_end(struct object *object)
{
	struct cmdpool *pool = (struct cmdpool *)object;

	pool_destroy_children(&pool->pool);
	release(pool);
}

static bool expect_all_idle(struct call *call, struct cmdpool *pool, const char *rule)
{
	LIST_EACH (struct cmdbuf, cmdbuf, &pool->pool.children, object.siblings)
		if (cmdbuf->submissions && !cmdbuf_expect_idle(call, cmdbuf, rule))
			return false;
	return true;
}

HANDLER(DestroyCommandPool)
{
	struct cmdpool *pool = call_object(call, &call->args.DestroyCommandPool.commandPool);

	if (pool && expect_all_idle(call, pool, "vkDestroyCommandPool-commandPool-00041"))
		object_destroy(&pool->pool.object);
}

HANDLER(ResetCommandPool)
{
	ARGS(ResetCommandPool);
	struct cmdpool *pool = call_object(call, &a->commandPool);

	if (!expect_all_idle(call, pool, "vkResetCommandPool-commandPool-00040") ||
	    !call_driver(call))
		return;
	LIST_EACH (struct cmdbuf, cmdbuf, &pool->pool.children, object.siblings)
		cmdbuf_forget(cmdbuf, "was reset with its pool");
	pool->resets++;
	if (a->flags & VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT)
		release(pool);
}

HANDLER(TrimCommandPool)
{
	if (call_driver(call))
		release(call_object(call, &call->args.TrimCommandPool.commandPool));
}

/* Nothing here can fail: the driver is not asked until a buffer is begun. */
HANDLER(AllocateCommandBuffers)
{
	const VkCommandBufferAllocateInfo *info = call->args.AllocateCommandBuffers.pAllocateInfo;
	struct pool *pool = call_object(call, &info->commandPool);

	for (uint32_t i = 0; i < info->commandBufferCount; i++) {
		struct cmdbuf *cmdbuf = call_adopt(call, i, pool, 0);

		cmdbuf->secondary = info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
	}
}

void cmdbuf_end(struct object *object)
{
	struct object *pool = &object->parent->object;
	VkCommandBuffer handle = object->wire.handle;

	cmdbuf_forget((struct cmdbuf *)object, NULL);
	if (handle && !pool->dead)
		worker.vk->FreeCommandBuffers(worker.device, pool->wire.handle, 1, &handle);
}

HANDLER(FreeCommandBuffers)
{
	CALL_EACH(call, COMMAND_BUFFER, place)
	{
		struct cmdbuf *cmdbuf = (struct cmdbuf *)place->object;

		if (cmdbuf->submissions &&
		    !cmdbuf_expect_idle(call, cmdbuf, "vkFreeCommandBuffers-pCommandBuffers-00047"))
			return;
	}
	/* By id, as one that is named twice has gone the second time. */
	CALL_EACH(call, COMMAND_BUFFER, place)
	if (object_find(place->id))
		object_destroy((struct object *)place->object);
}
