/* The last frame that the program presented. libvkfs shows it; the worker only knows of it. */
#pragma once

#include "gpufs/worker/objects/resource.h"
#include "gpufs/worker/queue/queue.h"

struct presented {
	struct image *image;
	/*
	 * Holds the image's pixels, in rows without gaps, once queue->done has reached
	 * `submission`. That is the client's word: a reader checks the format and the sizes.
	 */
	struct buffer *buffer;
	struct queue *queue;
	uint64_t submission;
};

/* False before the first present, and once that swapchain has been destroyed. */
bool presented_last(struct presented *last);

void present_register(void);
