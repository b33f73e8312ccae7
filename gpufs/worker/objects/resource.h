/* Buffers and images, and the objects that depend on them. The base of each is its memory. */
#pragma once

#include "gpufs/worker/objects/object.h"

/* Which memory a buffer or an image can lie in. */
struct placement {
	bool external; /* it was made so that it can lie in external memory */
	bool sparse; /* then it has no base */
	/*
	 * Some drivers allow an external resource only in the types that can be external. Then a
	 * plain one is made too, and the first bind keeps the one that fits.
	 */
	void *plain_handle;
};

struct buffer {
	struct object object;
	struct placement placement;
	VkDeviceSize size, offset;
	VkBufferUsageFlags usage;
	void *private; /* its maker's, if the worker made it for itself; else NULL */
};

struct image {
	struct object object;
	struct placement placement;
	VkImageCreateInfo info; /* without its pointers */
	VkDeviceSize offset;
	bool made_readable; /* the driver was told that it may be copied from */
	/* Once all that has been submitted is done: see layouts.h. The queue is an id, or 0. */
	VkImageLayout layout;
	uint64_t queue;
	void *private; /* as a buffer's */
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

/* Whether it is the other or depends on it, as a framebuffer on a view and that on an image. */
bool object_needs(const struct object *object, const struct object *other);
/* What the object needs that has been destroyed, itself included; or NULL. */
const struct object *object_missing_part(const struct object *object);

void resource_register(void);
