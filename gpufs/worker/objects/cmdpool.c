/* The rules of command pools: allocating, freeing, resetting and trimming. */
#include "gpufs/worker/objects/cmdpool.h"

#include <malloc.h>

/* Giving memory back to the kernel costs a walk of the heap, which less than this is not worth. */
#define TRIM_BYTES_MIN ((size_t)4 << 20)

static void handle_CreateCommandPool(struct call *call)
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
	size_t before = pool->chunks.bytes;

	chunk_pool_trim(&pool->chunks);
	if (before - pool->chunks.bytes >= TRIM_BYTES_MIN)
		malloc_trim(0);
}

static void cmdpool_end(struct object *object)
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

static void handle_DestroyCommandPool(struct call *call)
{
	struct cmdpool *pool = call_object(call, &call->args.DestroyCommandPool.commandPool);

	if (pool && expect_all_idle(call, pool, "vkDestroyCommandPool-commandPool-00041"))
		object_destroy(&pool->pool.object);
}

static void handle_ResetCommandPool(struct call *call)
{
	struct wire_ResetCommandPool *args = &call->args.ResetCommandPool;
	struct cmdpool *pool = call_object(call, &args->commandPool);

	if (!expect_all_idle(call, pool, "vkResetCommandPool-commandPool-00040") ||
	    !call_driver(call))
		return;
	LIST_EACH (struct cmdbuf, cmdbuf, &pool->pool.children, object.siblings)
		cmdbuf_forget(cmdbuf, "was reset with its pool");
	pool->resets++;
	if (args->flags & VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT)
		release(pool);
}

static void handle_TrimCommandPool(struct call *call)
{
	if (call_driver(call))
		release(call_object(call, &call->args.TrimCommandPool.commandPool));
}

/* Nothing here can fail: the driver is not asked until a buffer is begun. */
static void handle_AllocateCommandBuffers(struct call *call)
{
	const VkCommandBufferAllocateInfo *info = call->args.AllocateCommandBuffers.pAllocateInfo;
	struct pool *pool = call_object(call, &info->commandPool);

	for (uint32_t i = 0; i < info->commandBufferCount; i++) {
		struct cmdbuf *cmdbuf = call_adopt(call, i, pool, 0);

		cmdbuf->secondary = info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
	}
}

static void cmdbuf_end(struct object *object)
{
	struct object *pool = &object->parent->object;
	VkCommandBuffer handle = object->wire.handle;

	cmdbuf_forget((struct cmdbuf *)object, NULL);
	if (handle && !pool->dead)
		worker.vk->FreeCommandBuffers(worker.device, pool->wire.handle, 1, &handle);
}

static void handle_FreeCommandBuffers(struct call *call)
{
	CALL_EACH (call, COMMAND_BUFFER, ref) {
		struct cmdbuf *cmdbuf = (struct cmdbuf *)ref->object;

		if (cmdbuf->submissions &&
		    !cmdbuf_expect_idle(call, cmdbuf, "vkFreeCommandBuffers-pCommandBuffers-00047"))
			return;
	}
	/* By id, as one that is named twice has gone the second time. */
	CALL_EACH (call, COMMAND_BUFFER, ref)
		if (object_find(ref->id))
			object_destroy((struct object *)ref->object);
}

void cmdpool_register(void)
{
	*class_of(VK_OBJECT_TYPE_COMMAND_POOL) =
		(struct object_class){ .word = "cmdpool",
				       .directory = CONTEXT_CMDPOOLS,
				       .size = sizeof(struct cmdpool),
				       .destroy = DESTROY(CommandPool),
				       .end = cmdpool_end };
	*class_of(VK_OBJECT_TYPE_COMMAND_BUFFER) = (struct object_class){
		.word = "cmdbuf", .size = sizeof(struct cmdbuf), .end = cmdbuf_end
	};
	SET_HANDLER(CreateCommandPool);
	SET_HANDLER(DestroyCommandPool);
	SET_HANDLER(ResetCommandPool);
	SET_HANDLER(TrimCommandPool);
	SET_HANDLER(AllocateCommandBuffers);
	SET_HANDLER(FreeCommandBuffers);
}
