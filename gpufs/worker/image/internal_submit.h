/*
 * Work that the worker gives the device for itself. It goes straight to the driver, so it is in no
 * count, tree or trace, and the context stays locked until it is done.
 */
#pragma once

#include "gpufs/worker/memory/block.h"
#include "gpufs/worker/queue/queue.h"

/* After a failure each function does nothing, and internal_submit_run reports it. */
struct internal_submit {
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

/* How long a look at the device's work may wait for it. */
#define INTERNAL_SUBMIT_WAIT_NANOSECONDS 2000000000

/* Sets how long the waits below may last, with the context locked. Zero only looks. */
void internal_submit_set_wait(uint64_t nanoseconds);
/* Waits briefly for a queue to finish this submission. Refuses if it does not. */
bool internal_submit_await(struct queue *queue, uint64_t submission, struct fault *fault);
/* The same, for every queue to be idle. */
bool internal_submit_await_all(struct fault *fault);
/* With a buffer of this size, if that is not 0. Call internal_submit_finish even if this fails. */
bool internal_submit_begin(struct internal_submit *submit, struct queue *queue, VkDeviceSize size,
			   struct fault *fault);
/* An image to pass through, in the general layout. */
VkImage internal_submit_image(struct internal_submit *submit, VkFormat format, VkExtent3D extent);
/* Orders all that came before and all that comes after; with an image, changes its layout too. */
void internal_submit_barrier(struct internal_submit *submit, VkImage image,
			     VkImageAspectFlags aspects, VkImageLayout from, VkImageLayout to);
bool internal_submit_run(struct internal_submit *submit, struct fault *fault);
void internal_submit_finish(struct internal_submit *submit);
