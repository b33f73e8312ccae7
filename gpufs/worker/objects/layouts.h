/*
 * Follows the layout of each image's first level and layer. Vulkan cannot be asked for it, and
 * whoever copies an image must know it, to leave the image as it was.
 */
#pragma once

#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/objects/resource.h"

/* For a command that was recorded, and names an object beside its buffer. */
void layouts_note(struct call *call, struct cmdbuf *cmdbuf);
/* For a buffer that was submitted, and has transitions. */
void layouts_apply(const struct cmdbuf *cmdbuf, const struct object *queue);
void layouts_set_by_host(struct image *image, VkImageLayout layout);

/* The usage that lets an image be copied from, or 0 where adding it would break a rule. */
VkImageUsageFlags readable_usage(const VkImageCreateInfo *info);
/* What the device can do with images of this format and tiling. */
VkFormatFeatureFlags format_features(VkFormat format, VkImageTiling tiling);

void layouts_register(void);
