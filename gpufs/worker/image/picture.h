/* Pixels on their way between an image and a file. */
#pragma once

#include <stdio.h>

#include "gpufs/worker/objects/resource.h"

/* Rows without gaps, from the top. Its holder frees `pixels`. */
struct picture {
	uint32_t width, height;
	VkFormat format;
	uint8_t *pixels;
	bool grey, opaque; /* only the first channel means anything; the last means nothing */
};

/* format.c */
/* Its name less VK_FORMAT_. */
const char *format_name(VkFormat format);
/* Of a texel as it is copied to a buffer; 0 for a format of blocks or planes. */
unsigned format_bytes(VkFormat format);
VkImageAspectFlags format_aspects(VkFormat format);
/* Whether picture_write_png takes this format as it is. */
bool format_is_plain(VkFormat format);
/* The format with four bytes that this one can be blitted to and from. */
VkFormat format_twin(VkFormat format);

static inline size_t picture_bytes(const struct picture *picture)
{
	return (size_t)picture->width * picture->height * format_bytes(picture->format);
}

/* transfer.c. Each is of the image's first level, layer and slice. */
/* In the image's own format, or with `plain` in one that format_is_plain. */
bool image_read(struct image *image, bool plain, struct picture *picture, struct fault *fault);
/* The picture has the image's size, and its format or the twin of that. */
bool image_write(struct image *image, const struct picture *picture, struct fault *fault);
/* For an image in the general layout, or in none yet. */
bool image_clear(struct image *image, const VkClearColorValue *color, struct fault *fault);

/* png.c. This gives the picture pixels of its own. */
bool picture_copy_pixels(struct picture *picture, const void *pixels, struct fault *fault);
/* Writing frees the pixels, and lets go of the context's lock while it compresses. */
bool picture_write_png(struct picture *picture, FILE *out, struct fault *fault);
bool picture_read_png(struct picture *picture, const void *bytes, size_t size, struct fault *fault);

/* frame.c */
/* Whether the device has yet to finish the last frame presented. */
bool frame_is_pending(void);
bool frame_write_png(FILE *out, struct fault *fault);
/* Keeps a copy of the last frame if it would go with this object, which is to be destroyed. */
void frame_keep(const struct object *destroyed);
