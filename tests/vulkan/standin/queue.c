/*
 * Many queues over lavapipe's one. Each has a thread, which holds a batch back until nothing that
 * it waits for could stop lavapipe's queue, and then hands it over. So queues overtake each other
 * as real ones do, though their commands run one batch at a time.
 */
#include <pthread.h>
#include <stdlib.h>
#include <vulkan/vk_icd.h>

#include "driver.h"
#include "profile.h"
#include "uncached.h"

#define BATCH_MAX 1024 /* of each of semaphores to wait for, to signal, and command buffers */

struct semaphores {
	uint32_t count;
	VkSemaphore handles[BATCH_MAX];
	uint64_t values[BATCH_MAX];
};

struct batch {
	struct list link;
	VkFence fence;
	struct semaphores waits, signals;
	uint32_t command_count;
	VkCommandBuffer commands[BATCH_MAX];
};

struct queue {
	VK_LOADER_DATA loader;
	struct list link;
	VkDevice device;
	uint32_t family, index;
	pthread_t thread;
	struct list batches;
	bool closing;
};

/* A binary semaphore. */
struct binary {
	struct list link;
	VkSemaphore handle;
	bool has_signal; /* lavapipe has been given a signal that it has been given no wait for */
};

/* Guards the lists, what is in them, and lavapipe's queues. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static struct list queues = LIST_EMPTY(queues), binaries = LIST_EMPTY(binaries);

static struct binary *find_binary(VkSemaphore handle)
{
	LIST_EACH (struct binary, binary, &binaries, link)
		if (binary->handle == handle)
			return binary;
	return NULL;
}

static VkResult CreateSemaphore(VkDevice device, const VkSemaphoreCreateInfo *info,
				const VkAllocationCallbacks *allocator, VkSemaphore *made)
{
	const VkSemaphoreTypeCreateInfo *type = CHAINED(info->pNext, SEMAPHORE_TYPE_CREATE_INFO);
	VkResult result = REAL(CreateSemaphore)(device, info, allocator, made);

	if (result != VK_SUCCESS || (type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE))
		return result;
	struct binary *binary = calloc(1, sizeof(*binary));

	require(binary, "out of memory");
	binary->handle = *made;
	pthread_mutex_lock(&lock);
	list_append(&binaries, &binary->link);
	pthread_mutex_unlock(&lock);
	return VK_SUCCESS;
}

static void DestroySemaphore(VkDevice device, VkSemaphore handle,
			     const VkAllocationCallbacks *allocator)
{
	pthread_mutex_lock(&lock);
	struct binary *binary = find_binary(handle);

	if (binary)
		list_remove(&binary->link);
	pthread_mutex_unlock(&lock);
	free(binary);
	REAL(DestroySemaphore)(device, handle, allocator);
}

static void await_semaphore(VkDevice device, VkSemaphore handle, uint64_t value)
{
	struct binary *binary = find_binary(handle);
	VkSemaphoreWaitInfo info = { .sType = VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO,
				     .semaphoreCount = 1,
				     .pSemaphores = &handle,
				     .pValues = &value };

	if (binary) {
		while (!binary->has_signal)
			pthread_cond_wait(&changed, &lock);
		binary->has_signal = false;
		return;
	}
	pthread_mutex_unlock(&lock);
	REAL(WaitSemaphores)(device, &info, UINT64_MAX);
	pthread_mutex_lock(&lock);
}

static VkQueue real_queue(VkDevice device)
{
	VkQueue queue;

	REAL(GetDeviceQueue)(device, 0, 0, &queue);
	return queue;
}

static void hand_over(const struct queue *queue, const struct batch *batch)
{
	VkPipelineStageFlags stages[BATCH_MAX];
	VkTimelineSemaphoreSubmitInfo values = {
		.sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
		.waitSemaphoreValueCount = batch->waits.count,
		.pWaitSemaphoreValues = batch->waits.values,
		.signalSemaphoreValueCount = batch->signals.count,
		.pSignalSemaphoreValues = batch->signals.values,
	};
	VkSubmitInfo info = {
		.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
		.pNext = &values,
		.waitSemaphoreCount = batch->waits.count,
		.pWaitSemaphores = batch->waits.handles,
		.pWaitDstStageMask = stages,
		.commandBufferCount = batch->command_count,
		.pCommandBuffers = batch->commands,
		.signalSemaphoreCount = batch->signals.count,
		.pSignalSemaphores = batch->signals.handles,
	};

	for (uint32_t i = 0; i < batch->waits.count; i++) {
		stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
		await_semaphore(queue->device, batch->waits.handles[i], batch->waits.values[i]);
	}
	require(!REAL(QueueSubmit)(real_queue(queue->device), 1, &info, batch->fence),
		"lavapipe took no submission");
	for (uint32_t i = 0; i < batch->signals.count; i++) {
		struct binary *binary = find_binary(batch->signals.handles[i]);

		if (binary)
			binary->has_signal = true;
	}
}

static void *serve(void *argument)
{
	struct queue *queue = argument;

	pthread_mutex_lock(&lock);
	while (!queue->closing) {
		if (list_is_empty(&queue->batches)) {
			pthread_cond_wait(&changed, &lock);
			continue;
		}
		struct batch *batch = LIST_TAKE(&queue->batches, struct batch, link);

		hand_over(queue, batch);
		free(batch);
		pthread_cond_broadcast(&changed);
	}
	pthread_mutex_unlock(&lock);
	return NULL;
}

void queues_create(VkDevice device, const VkDeviceCreateInfo *info)
{
	pthread_mutex_lock(&lock);
	for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
		uint32_t family = info->pQueueCreateInfos[i].queueFamilyIndex;
		uint32_t count = info->pQueueCreateInfos[i].queueCount;

		require(family < FAMILIES_MAX && count <= profile()->families[family].queues,
			"there are no such queues");
		for (uint32_t index = 0; index < count; index++) {
			struct queue *queue = malloc(sizeof(*queue));

			require(queue, "out of memory");
			*queue = (struct queue){ .device = device,
						 .family = family,
						 .index = index };
			set_loader_magic_value(queue);
			list_init(&queue->batches);
			list_append(&queues, &queue->link);
			require(!pthread_create(&queue->thread, NULL, serve, queue), "no thread");
		}
	}
	pthread_mutex_unlock(&lock);
}

void queues_destroy(VkDevice device)
{
	struct list closed = LIST_EMPTY(closed);

	pthread_mutex_lock(&lock);
	LIST_EACH (struct queue, queue, &queues, link) {
		if (queue->device == device) {
			queue->closing = true;
			list_remove(&queue->link);
			list_append(&closed, &queue->link);
		}
	}
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
	LIST_EACH (struct queue, queue, &closed, link) {
		pthread_join(queue->thread, NULL);
		free(queue);
	}
}

static void GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *found)
{
	*found = VK_NULL_HANDLE;
	pthread_mutex_lock(&lock);
	LIST_EACH (struct queue, queue, &queues, link)
		if (queue->device == device && queue->family == family && queue->index == index)
			*found = (VkQueue)queue;
	pthread_mutex_unlock(&lock);
}

static void GetDeviceQueue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *found)
{
	GetDeviceQueue(device, info->queueFamilyIndex, info->queueIndex, found);
}

static VkResult CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo *given,
				  const VkAllocationCallbacks *allocator, VkCommandPool *made)
{
	VkCommandPoolCreateInfo info = *given;

	info.queueFamilyIndex = 0;
	return REAL(CreateCommandPool)(device, &info, allocator, made);
}

static struct batch *batch_new(uint32_t waits, uint32_t commands, uint32_t signals)
{
	struct batch *batch = malloc(sizeof(*batch));

	require(batch && MAX(commands, MAX(waits, signals)) <= BATCH_MAX, "a batch is too large");
	batch->fence = VK_NULL_HANDLE;
	batch->waits.count = waits;
	batch->command_count = commands;
	batch->signals.count = signals;
	return batch;
}

static void enqueue(VkQueue handle, struct batch *batch)
{
	struct queue *queue = (struct queue *)handle;

	if (batch->command_count) {
		require(profile()->families[queue->family].flags & VK_QUEUE_TRANSFER_BIT,
			"this queue runs no commands");
		log_line("submit family=%u queue=%u", queue->family, queue->index);
	}
	pthread_mutex_lock(&lock);
	list_append(&queue->batches, &batch->link);
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
}

static VkResult end_submission(VkQueue queue, VkFence fence)
{
	uncached_rearm();
	if (fence) {
		struct batch *batch = batch_new(0, 0, 0);

		batch->fence = fence;
		enqueue(queue, batch);
	}
	return VK_SUCCESS;
}

static void copy_semaphores(struct semaphores *to, const VkSemaphore *handles,
			    const uint64_t *values, uint32_t value_count)
{
	for (uint32_t i = 0; i < to->count; i++) {
		to->handles[i] = handles[i];
		to->values[i] = i < value_count ? values[i] : 0;
	}
}

static VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence)
{
	static const VkTimelineSemaphoreSubmitInfo no_values;
	VkResult result = ordered_result(STANDIN_QueueSubmit);

	for (const VkSubmitInfo *info = infos; !result && info < infos + count; info++) {
		const VkTimelineSemaphoreSubmitInfo *values =
			CHAINED(info->pNext, TIMELINE_SEMAPHORE_SUBMIT_INFO) ?: &no_values;
		struct batch *batch = batch_new(info->waitSemaphoreCount, info->commandBufferCount,
						info->signalSemaphoreCount);

		copy_semaphores(&batch->waits, info->pWaitSemaphores, values->pWaitSemaphoreValues,
				values->waitSemaphoreValueCount);
		copy_semaphores(&batch->signals, info->pSignalSemaphores,
				values->pSignalSemaphoreValues, values->signalSemaphoreValueCount);
		for (uint32_t i = 0; i < batch->command_count; i++)
			batch->commands[i] = info->pCommandBuffers[i];
		enqueue(queue, batch);
	}
	return result ?: end_submission(queue, fence);
}

static void copy_semaphore_infos(struct semaphores *to, const VkSemaphoreSubmitInfo *infos)
{
	for (uint32_t i = 0; i < to->count; i++) {
		to->handles[i] = infos[i].semaphore;
		to->values[i] = infos[i].value;
	}
}

static VkResult QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *infos,
			     VkFence fence)
{
	VkResult result = ordered_result(STANDIN_QueueSubmit);

	for (const VkSubmitInfo2 *info = infos; !result && info < infos + count; info++) {
		struct batch *batch =
			batch_new(info->waitSemaphoreInfoCount, info->commandBufferInfoCount,
				  info->signalSemaphoreInfoCount);

		copy_semaphore_infos(&batch->waits, info->pWaitSemaphoreInfos);
		copy_semaphore_infos(&batch->signals, info->pSignalSemaphoreInfos);
		for (uint32_t i = 0; i < batch->command_count; i++)
			batch->commands[i] = info->pCommandBufferInfos[i].commandBuffer;
		enqueue(queue, batch);
	}
	return result ?: end_submission(queue, fence);
}

static VkResult QueueWaitIdle(VkQueue queue)
{
	VkDevice device = ((struct queue *)queue)->device;
	VkFenceCreateInfo info = { .sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO };
	VkFence fence;

	require(!REAL(CreateFence)(device, &info, NULL, &fence), "lavapipe made no fence");
	end_submission(queue, fence);
	VkResult result = REAL(WaitForFences)(device, 1, &fence, VK_TRUE, UINT64_MAX);

	REAL(DestroyFence)(device, fence, NULL);
	return result;
}

static VkResult DeviceWaitIdle(VkDevice device)
{
	VkResult result = VK_SUCCESS;
	VkQueue queue;

	for (uint32_t family = 0; family < FAMILIES_MAX; family++)
		for (uint32_t i = 0; GetDeviceQueue(device, family, i, &queue), queue; i++)
			result = result ?: QueueWaitIdle(queue);
	return result;
}

const struct override queue_overrides[] = {
	OVERRIDE(CreateSemaphore),	 OVERRIDE(DestroySemaphore),
	OVERRIDE(GetDeviceQueue),	 OVERRIDE(GetDeviceQueue2),
	OVERRIDE(CreateCommandPool),	 OVERRIDE(QueueSubmit),
	OVERRIDE_WITH_KHR(QueueSubmit2), OVERRIDE(QueueWaitIdle),
	OVERRIDE(DeviceWaitIdle),	 { 0 },
};
