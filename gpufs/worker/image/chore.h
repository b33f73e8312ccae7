/*
 * Work that the worker gives the device for itself. It goes straight to the driver, so it is in no
 * count, tree or trace, and the context stays locked until it is done.
 */
#pragma once

#include "gpufs/worker/queue.h"
#include "gpufs/worker/sharing.h"

/* After a failure each function does nothing, and chore_run tells of it. */
struct chore {
	struct queue *queue;
	VkResult result;
	VkCommandPool pool;
	VkCommandBuffer commands;
	VkBuffer buffer;
	struct block block;
	uint8_t *bytes; /* of `buffer` */
	unsigned image_count;
	VkImage images[2];
	VkDeviceMemory memories[2];
};

/* Waits a moment for a queue to get this far. Refuses if it does not. */
bool chore_await(struct queue *queue, uint64_t submission, struct fault *fault);
/* The same, for every queue to be idle. */
bool chore_await_all(struct fault *fault);
/* With a buffer of this size, if that is not 0. Finish the chore even if this fails. */
bool chore_begin(struct chore *chore, struct queue *queue, VkDeviceSize size, struct fault *fault);
/* An image to pass through, in the general layout. */
VkImage chore_image(struct chore *chore, VkFormat format, VkExtent3D extent);
/* Orders all that came before and all that comes after; with an image, changes its layout too. */
void chore_barrier(struct chore *chore, VkImage image, VkImageAspectFlags aspects,
		   VkImageLayout from, VkImageLayout to);
bool chore_run(struct chore *chore, struct fault *fault);
void chore_finish(struct chore *chore);

/* The first of the allowed memory types that has `needed`, and if it can be, `wanted` too. */
uint32_t choose_memory_type(uint32_t allowed, VkMemoryPropertyFlags needed,
			    VkMemoryPropertyFlags wanted);
