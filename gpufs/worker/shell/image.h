/*
 * The shell's images. Each is always in the general layout, so any message can use it. A Vulkan
 * image has one size for life, so a new size makes a new object, which takes over the directory.
 */
#pragma once

#include "gpufs/worker/objects/resource.h"
#include "gpufs/worker/shell/source.h"
#include "util/message.h"

/* What the shell keeps beside one of its images. It holds each object. */
struct shell_image {
	struct object *view;
	struct image *depth; /* made for the first draw that asks for it */
	struct object *framebuffers[2]; /* without depth, and with */
	struct draft draft; /* of `png` or `data` */
};

/* NULL unless the shell made it. */
static inline struct shell_image *shell_image_of(const struct image *image)
{
	return image->private;
}

extern const struct verb image_verbs[];
extern const struct file_ops image_png_file_ops, image_data_file_ops;

/* It has no size until it is given one, or a picture. */
struct object *shell_image_make(struct pool *none, const char *name, struct fault *fault);
/* One of the shell's that has a size. */
struct image *shell_image_find(const char *name, struct fault *fault);
/* An image with memory and a view, and with no name. */
struct image *shell_image_create(VkFormat format, VkExtent2D extent, VkImageUsageFlags usage,
				 struct fault *fault);
/* Replaces an image by one of this size and format, unless it has them. NULL on failure. */
struct image *shell_image_size(struct image *image, VkFormat format, VkExtent2D extent,
			       struct fault *fault);
/* Three or four numbers. */
bool shell_parse_color(char *const *words, unsigned count, VkFormat format,
		       VkClearColorValue *color, struct fault *fault);
struct object *shell_sampler_for(const struct image *image, struct fault *fault);

void shell_image_register(void);
