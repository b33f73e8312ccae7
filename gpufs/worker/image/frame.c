/* The file frame.png: the last frame presented, from the buffer that went to the window. */
#include "gpufs/worker/image/internal_submit.h"
#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/queue/present.h"

/* A replay is looked at when it is over, and by then its swapchain has been destroyed. */
static struct picture kept;

static bool take(const struct presented *last, struct picture *picture, struct fault *fault)
{
	const VkImageCreateInfo *info = &last->image->info;
	const struct buffer *buffer = last->buffer;
	struct memory *memory = (struct memory *)buffer->object.base;

	*picture = (struct picture){ .width = info->extent.width,
				     .height = info->extent.height,
				     .format = info->format,
				     .opaque = true };
	size_t size = picture_bytes(picture);

	if (!internal_submit_await(last->queue, last->submission, fault))
		return false;
	const uint8_t *bytes = memory ? memory_bytes(memory) : NULL;

	if (!bytes || !size || !format_is_plain(info->format) || buffer->offset > memory->size ||
	    size > memory->size - buffer->offset)
		return refuse(fault, ENODATA, "the frame that was presented cannot be read");
	if (!memory->range.block)
		block_sync(memory_block(memory), memory->offset + buffer->offset, size,
			   MIRROR_TO_CLIENT);
	return picture_copy_pixels(picture, bytes + buffer->offset, fault);
}

static bool is_there(struct presented *last)
{
	return presented_last(last) && !object_missing_part(&last->buffer->object);
}

bool frame_is_pending(void)
{
	struct presented last;

	return is_there(&last) && last.queue->done < last.submission;
}

void frame_keep(const struct object *destroyed)
{
	struct presented last;
	struct picture picture;
	struct fault ignored;

	if (!is_there(&last) ||
	    (destroyed != &last.image->object && destroyed != &last.buffer->object &&
	     destroyed != last.buffer->object.base && destroyed != worker.device_object) ||
	    !take(&last, &picture, &ignored))
		return;
	free(kept.pixels);
	kept = picture;
}

bool frame_write_png(FILE *out, struct fault *fault)
{
	struct presented last;
	struct picture picture = kept;

	if (is_there(&last))
		return take(&last, &picture, fault) && picture_write_png(&picture, out, fault);
	if (!kept.pixels)
		return refuse(fault, ENODATA, "no frame has been presented");
	return picture_copy_pixels(&picture, kept.pixels, fault) &&
	       picture_write_png(&picture, out, fault);
}
