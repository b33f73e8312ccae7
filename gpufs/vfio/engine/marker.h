/*
 * A marker is a command buffer that sets a word of mapped memory. One follows each submission that
 * has a fence, so that a waiter sees the end of the work without asking the host.
 */
#pragma once

#include <stdatomic.h>

#include "wire/wire.h"

#define MARKERS_MAX 16

struct marker {
	VkCommandBuffer commands; /* NULL until it is first needed */
	_Atomic uint32_t *word;
	_Atomic bool taken; /* by a fence, until that is reset */
};

/* A queue's own, which whoever submits to it may use. They start as zeroes. */
struct markers {
	bool tried;
	VkCommandPool pool; /* NULL if the queue can have none */
	VkBuffer buffer;
	VkDeviceMemory memory;
	_Atomic uint32_t *words;
	struct marker all[MARKERS_MAX];
};

struct queue;

/* One that is taken and whose word is clear, or NULL. */
struct marker *vfio_marker_take(struct queue *queue);
void vfio_markers_finish(struct queue *queue);
