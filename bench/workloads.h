/* The Vulkan work that the benchmark times. */
#pragma once

#include "kit/frame.h"

struct bench {
	struct gpu gpu;
	struct frame frame; /* whose pools, kernel and counters every workload may use */
	struct buffer buffer;
	VkDescriptorSet set;
	VkCommandBuffer commands;
	uint32_t batches; /* run so far */
};

struct workload {
	const char *name;
	/* Not timed, and may be NULL. */
	void (*prepare)(struct bench *bench);
	/* Ends with a submit and a wait, so that deferred work counts. Returns the units done. */
	uint32_t (*batch)(struct bench *bench);
};

#define FRAME_DISPATCHES 200

/* NULL if there is none. */
const struct workload *workload_find(const char *name);
