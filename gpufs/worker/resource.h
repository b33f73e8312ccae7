/* Buffers and images, and the objects that stand on them. The base of each is its memory. */
#pragma once

#include "gpufs/worker/object.h"

struct buffer {
	struct object object;
	VkDeviceSize size, offset;
	VkBufferUsageFlags usage;
	struct staging *staging; /* if the shell made it: see shell/buffer.h */
};

struct image {
	struct object object;
	VkImageCreateInfo info; /* without its pointers */
	VkDeviceSize offset;
	bool external; /* made so that it can lie in shared memory */
};

struct framebuffer {
	struct object object;
	uint32_t count;
	struct object *views[];
};

/* As vkCreateBuffer, for a buffer that may come to lie in shared memory. */
VkResult buffer_create_handle(const VkBufferCreateInfo *info, VkBuffer *handle);
void framebuffer_end(struct object *object);
/* What the object needs that has been destroyed, itself included; or NULL. */
const struct object *object_missing_part(const struct object *object);
