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
	bool made_readable; /* the driver was told that it may be copied from */
	/* Once all that has been submitted is done: see image/layouts.h. The queue is an id, or 0.
	 */
	VkImageLayout layout;
	uint64_t queue;
	uint64_t png_size; /* as it was last read */
	struct canvas *canvas; /* if the shell made it: see shell/image.h */
};

struct view {
	struct object object;
	bool has_first; /* level and layer of its image */
};

static inline bool range_has_first(const VkImageSubresourceRange *range)
{
	return !range->baseMipLevel && !range->baseArrayLayer &&
	       range->aspectMask != VK_IMAGE_ASPECT_STENCIL_BIT;
}

struct framebuffer {
	struct object object;
	uint32_t count;
	struct object *views[];
};

/* As vkCreateBuffer, for a buffer that may come to lie in shared memory. */
VkResult buffer_create_handle(const VkBufferCreateInfo *info, VkBuffer *handle);
void framebuffer_end(struct object *object);
/* Whether it is the other, or stands on it, as a framebuffer on a view and that on an image. */
bool object_needs(const struct object *object, const struct object *other);
/* What the object needs that has been destroyed, itself included; or NULL. */
const struct object *object_missing_part(const struct object *object);
