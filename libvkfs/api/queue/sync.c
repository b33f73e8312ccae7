/* Fences, semaphores and events, and waiting for them. */
#include "libvkfs/api/queue/sync.h"

typedef bool condition(struct device *device, const void *argument);

static VkResult await(struct device *device, condition *holds, const void *argument,
		      uint64_t timeout)
{
	struct connection *connection = device->object.connection;
	struct eventcount *progress = &connection->ring->progress;
	uint64_t deadline = 0;

	for (;;) {
		uint32_t seen = eventcount_read(progress);
		bool over = holds(device, argument);

		/* Asked second, as a lost device's work counts as done. */
		if (over ? connection_is_lost(connection)
			 : !timeout && !connection_is_alive(connection))
			return VK_ERROR_DEVICE_LOST;
		if (over) {
			host_imports_after_submissions(&device->host_imports);
			return VK_SUCCESS;
		}
		uint64_t now = clock_now();

		if (!deadline)
			deadline = timeout > WAIT_FOREVER - now ? WAIT_FOREVER : now + timeout;
		if (now >= deadline)
			return VK_TIMEOUT;
		if (!connection_wait(connection, progress, seen, &device->for_progress, deadline))
			return VK_ERROR_DEVICE_LOST;
		/* The library's one cancellation point. Nothing is held here. */
		if (eventcount_read(progress) == seen)
			pthread_testcancel();
	}
}

static bool is_reached(struct device *device, const void *sync_point)
{
	return sync_point_is_reached(device, *(const uint64_t *)sync_point);
}

VkResult sync_point_await(struct device *device, uint64_t sync_point, uint64_t timeout)
{
	return await(device, is_reached, &sync_point, timeout);
}

VkResult vkfs_CreateFence(VkDevice device, const VkFenceCreateInfo *info,
			  const VkAllocationCallbacks *allocator, VkFence *handle)
{
	struct fence *fence = object_new(device, sizeof(*fence), allocator);

	if (!fence)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	fence->sync_point =
		info->flags & VK_FENCE_CREATE_SIGNALED_BIT ? SYNC_POINT_PAST : SYNC_POINT_NEVER;
	*handle = HANDLE(fence);
	return VK_SUCCESS;
}

void vkfs_DestroyFence(VkDevice device, VkFence fence, const VkAllocationCallbacks *allocator)
{
	object_free(fence, allocator);
}

VkResult vkfs_ResetFences(VkDevice device, uint32_t count, const VkFence *fences)
{
	for (uint32_t i = 0; i < count; i++)
		((struct fence *)fences[i])->sync_point = SYNC_POINT_NEVER;
	return VK_SUCCESS;
}

struct fence_wait {
	uint32_t count;
	const VkFence *fences;
	bool all;
};

static bool fences_signalled(struct device *device, const void *argument)
{
	const struct fence_wait *wait = argument;

	for (uint32_t i = 0; i < wait->count; i++)
		if (sync_point_is_reached(device, ((struct fence *)wait->fences[i])->sync_point) !=
		    wait->all)
			return !wait->all;
	return wait->all;
}

VkResult vkfs_WaitForFences(VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all,
			    uint64_t timeout)
{
	return await(HANDLE(device), fences_signalled,
		     &(struct fence_wait){ .count = count, .fences = fences, .all = all }, timeout);
}

VkResult vkfs_GetFenceStatus(VkDevice device, VkFence fence)
{
	VkResult result = vkfs_WaitForFences(device, 1, &fence, true, 0);

	return result == VK_TIMEOUT ? VK_NOT_READY : result;
}

VkResult vkfs_CreateSemaphore(VkDevice device, const VkSemaphoreCreateInfo *info,
			      const VkAllocationCallbacks *allocator, VkSemaphore *handle)
{
	const VkSemaphoreTypeCreateInfo *type = CHAINED(info->pNext, SEMAPHORE_TYPE_CREATE_INFO);
	struct semaphore *semaphore = object_new(device, sizeof(*semaphore), allocator);

	if (!semaphore)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	semaphore->timeline = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
	semaphore->value = type ? type->initialValue : 0;
	*handle = HANDLE(semaphore);
	return vkfs_send_CreateSemaphore(object_connection(device), device, info, NULL, handle);
}

void vkfs_DestroySemaphore(VkDevice device, VkSemaphore handle,
			   const VkAllocationCallbacks *allocator)
{
	if (!handle)
		return;
	vkfs_send_DestroySemaphore(object_connection(device), device, handle, NULL);
	free(((struct semaphore *)handle)->pending);
	object_free(handle, allocator);
}

/* With device->lock. */
static uint64_t current_value(struct semaphore *semaphore)
{
	const struct device *device = device_of(semaphore);
	size_t kept = 0;

	for (size_t i = 0; i < semaphore->pending_count; i++) {
		struct pending_value pending = semaphore->pending[i];

		if (sync_point_is_reached(device, pending.sync_point))
			semaphore->value = MAX(semaphore->value, pending.value);
		else if (pending.value > semaphore->value)
			semaphore->pending[kept++] = pending;
	}
	semaphore->pending_count = kept;
	return semaphore->value;
}

bool semaphore_reserve(struct semaphore *semaphore, size_t count)
{
	if (semaphore->pending_count + count <= semaphore->pending_capacity)
		return true;
	current_value(semaphore);
	size_t capacity = MAX(2 * (semaphore->pending_count + count), semaphore->pending_capacity);
	struct pending_value *pending =
		reallocarray(semaphore->pending, capacity, sizeof(*pending));

	if (!pending)
		return false;
	semaphore->pending = pending;
	semaphore->pending_capacity = capacity;
	return true;
}

void semaphore_add_pending(struct semaphore *semaphore, uint64_t sync_point, uint64_t value)
{
	semaphore->pending[semaphore->pending_count++] =
		(struct pending_value){ .sync_point = sync_point, .value = value };
}

static uint64_t read_value(struct device *device, VkSemaphore semaphore)
{
	lock_take(&device->lock);
	uint64_t value = current_value(HANDLE(semaphore));

	lock_release(&device->lock);
	return value;
}

VkResult vkfs_GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore, uint64_t *value)
{
	*value = read_value(HANDLE(device), semaphore);
	host_imports_after_submissions(&device_of(device)->host_imports);
	return connection_is_alive(object_connection(device)) ? VK_SUCCESS : VK_ERROR_DEVICE_LOST;
}

static bool values_reached(struct device *device, const void *argument)
{
	const VkSemaphoreWaitInfo *info = argument;
	bool all = !(info->flags & VK_SEMAPHORE_WAIT_ANY_BIT);

	for (uint32_t i = 0; i < info->semaphoreCount; i++)
		if ((read_value(device, info->pSemaphores[i]) >= info->pValues[i]) != all)
			return !all;
	return all;
}

VkResult vkfs_WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout)
{
	return await(HANDLE(device), values_reached, info, timeout);
}

/* The value is set first: a submission that this lets go may be seen to finish at once. */
VkResult vkfs_SignalSemaphore(VkDevice handle, const VkSemaphoreSignalInfo *info)
{
	struct device *device = HANDLE(handle);
	struct semaphore *semaphore = HANDLE(info->semaphore);
	struct connection *connection = device->object.connection;

	device_publish_writes(device);
	/* Whoever sees the value may destroy the semaphore, which must come later on the ring. */
	wire_put_SignalSemaphore(connection_begin(connection), 0, handle, info);
	lock_take(&device->lock);
	semaphore->value = MAX(semaphore->value, info->value);
	lock_release(&device->lock);
	connection_end(connection, true);
	eventcount_signal(&connection->ring->progress);
	return VK_SUCCESS;
}

VkResult vkfs_SetEvent(VkDevice device, VkEvent event)
{
	host_imports_to_device(&device_of(device)->host_imports);
	return vkfs_send_SetEvent(object_connection(device), device, event);
}

VkResult vkfs_GetEventStatus(VkDevice device, VkEvent event)
{
	VkResult result = vkfs_call_GetEventStatus(object_connection(device), device, event);

	if (result == VK_EVENT_SET)
		host_imports_to_host(&device_of(device)->host_imports);
	return result;
}
