/* Copies bytes to and from a buffer that the worker cannot map, or cannot read at speed. */
#pragma once

#include "gpufs/worker/queue/queue.h"

/* `bytes` are those of the whole buffer. Waits for all the work that the context has submitted. */
bool buffer_transfer(struct queue *queue, VkBuffer buffer, uint8_t *bytes, VkDeviceSize from,
		     VkDeviceSize to, enum mirror_way way, struct fault *fault);
