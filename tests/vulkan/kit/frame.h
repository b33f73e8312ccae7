/* The frame of a program that makes its command buffers and descriptor sets anew each time. */
#pragma once

#include "buffer.h"
#include "kernel.h"

struct frame {
	struct gpu *gpu; /* owns the rest */
	struct kernel kernel;
	struct buffer counters; /* GROUP words, to which each dispatch adds 1 */
	VkCommandPool commands;
	VkDescriptorPool descriptors;
	uint32_t dispatches;
};

struct frame frame_make(struct gpu *gpu, uint32_t dispatches);
/* Allocates, writes, records, submits, waits, and resets both pools. */
void frame_run(const struct frame *frame);
