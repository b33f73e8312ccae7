/* Copies pixels out of an image and into one. The device converts them, as it knows every format.
 */
#include "gpufs/worker/image/chore.h"
#include "gpufs/worker/image/layouts.h"
#include "gpufs/worker/image/picture.h"

#define COLOR VK_IMAGE_ASPECT_COLOR_BIT
#define GENERAL VK_IMAGE_LAYOUT_GENERAL

/* An image on the way, and its layout. */
struct stop {
	VkImage image;
	VkImageLayout layout;
};

static VkExtent3D flat_extent(const struct image *image)
{
	return (VkExtent3D){ image->info.extent.width, image->info.extent.height, 1 };
}

static void order(struct chore *chore)
{
	chore_barrier(chore, VK_NULL_HANDLE, 0, GENERAL, GENERAL);
}

static void blit(struct chore *chore, struct stop from, VkImage to, VkExtent3D extent)
{
	VkOffset3D end = { (int32_t)extent.width, (int32_t)extent.height, 1 };
	VkImageBlit whole = {
		{ COLOR, 0, 0, 1 }, { { 0 }, end }, { COLOR, 0, 0, 1 }, { { 0 }, end }
	};

	if (chore->result == VK_SUCCESS)
		worker.vk->CmdBlitImage(chore->commands, from.image, from.layout, to, GENERAL, 1,
					&whole, VK_FILTER_NEAREST);
	order(chore);
}

static void resolve(struct chore *chore, struct stop from, VkImage to, VkExtent3D extent)
{
	VkImageResolve whole = { { COLOR, 0, 0, 1 }, { 0 }, { COLOR, 0, 0, 1 }, { 0 }, extent };

	if (chore->result == VK_SUCCESS)
		worker.vk->CmdResolveImage(chore->commands, from.image, from.layout, to, GENERAL, 1,
					   &whole);
	order(chore);
}

static bool can_draw(const struct queue *queue)
{
	VkQueueFamilyProperties families[RING_QUEUES];
	uint32_t count = COUNT_OF(families);

	worker.vk->GetPhysicalDeviceQueueFamilyProperties(worker.engine->physical, &count,
							  families);
	return queue->family < count && families[queue->family].queueFlags & VK_QUEUE_GRAPHICS_BIT;
}

static bool check_readable(const struct image *image, const struct queue *queue, bool converted,
			   struct fault *fault)
{
	const VkImageCreateInfo *info = &image->info;
	bool many = info->samples > VK_SAMPLE_COUNT_1_BIT;

	if (!image->object.base || object_missing_part(&image->object))
		return refuse(fault, ENODATA, "it is bound to no memory");
	if (!queue)
		return refuse(fault, ENODATA, "the device has not used it yet");
	if (!(info->usage & VK_IMAGE_USAGE_TRANSFER_SRC_BIT) && !image->made_readable)
		return refuse(fault, EOPNOTSUPP, "its usage forbids the device to copy it");
	if (many && format_aspects(info->format) != COLOR)
		return refuse(fault, EOPNOTSUPP, "depth with several samples cannot be copied");
	if ((many || converted) && !can_draw(queue))
		return refuse(fault, EOPNOTSUPP, "queue/%u, which has it, cannot convert pixels",
			      queue->number);
	if (converted ? format_features(info->format, info->tiling) & VK_FORMAT_FEATURE_BLIT_SRC_BIT
		      : format_bytes(info->format))
		return true;
	return refuse(fault, EOPNOTSUPP, "%s cannot be read in this way",
		      format_name(info->format));
}

static void record_read(struct chore *chore, const struct image *image, VkFormat format)
{
	VkImageAspectFlags aspects = format_aspects(image->info.format);
	VkExtent3D extent = flat_extent(image);
	VkBufferImageCopy whole = { .imageSubresource = { aspects & -aspects, 0, 0, 1 },
				    .imageExtent = extent };
	const struct stop first = { image->object.wire.handle,
				    image->layout == GENERAL
					    ? GENERAL
					    : VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL };
	struct stop at = first;

	/* With these layouts the stencil has one of its own, which is left alone. */
	if (image->layout == VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL ||
	    image->layout == VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL)
		aspects = VK_IMAGE_ASPECT_DEPTH_BIT;
	chore_barrier(chore, first.image, aspects, image->layout, first.layout);
	if (image->info.samples > VK_SAMPLE_COUNT_1_BIT) {
		at = (struct stop){ chore_image(chore, image->info.format, extent), GENERAL };
		resolve(chore, first, at.image, extent);
	}
	if (format != image->info.format) {
		struct stop next = { chore_image(chore, format, extent), GENERAL };

		blit(chore, at, next.image, extent);
		at = next;
	}
	if (chore->result == VK_SUCCESS)
		worker.vk->CmdCopyImageToBuffer(chore->commands, at.image, at.layout, chore->buffer,
						1, &whole);
	chore_barrier(chore, first.image, aspects, first.layout, image->layout);
}

/* Such as R16_SFLOAT, and not R16G16_SFLOAT. */
static bool has_one_channel(VkFormat format)
{
	const char *name = format_name(format);

	return name[1 + strspn(name + 1, "0123456789")] == '_';
}

bool image_read(struct image *image, bool plain, struct picture *picture, struct fault *fault)
{
	VkFormat format = image->info.format;
	bool converted = plain && !format_is_plain(format);
	struct queue *queue = object_find(image->queue);
	struct chore chore;

	*picture = (struct picture){ image->info.extent.width, image->info.extent.height,
				     converted ? format_twin(format) : format,
				     .grey = has_one_channel(format) };
	if (!check_readable(image, queue, converted, fault))
		return false;
	bool done = chore_begin(&chore, queue, picture_bytes(picture), fault);

	if (done)
		record_read(&chore, image, picture->format);
	if ((done = done && chore_run(&chore, fault)))
		picture->pixels = memcpy(must_have(malloc(picture_bytes(picture))), chore.bytes,
					 picture_bytes(picture));
	chore_finish(&chore);
	return done;
}

static void record_write(struct chore *chore, const struct image *image,
			 const struct picture *picture)
{
	VkExtent3D extent = flat_extent(image);
	VkBufferImageCopy whole = { .imageSubresource = { COLOR, 0, 0, 1 }, .imageExtent = extent };
	VkImage last = image->object.wire.handle;
	VkImage first = picture->format == image->info.format
				? last
				: chore_image(chore, picture->format, extent);

	memcpy(chore->bytes, picture->pixels, picture_bytes(picture));
	order(chore);
	if (chore->result == VK_SUCCESS)
		worker.vk->CmdCopyBufferToImage(chore->commands, chore->buffer, first, GENERAL, 1,
						&whole);
	order(chore);
	if (first != last)
		blit(chore, (struct stop){ first, GENERAL }, last, extent);
}

bool image_write(struct image *image, const struct picture *picture, struct fault *fault)
{
	VkFormat format = image->info.format;
	struct queue *queue = object_find(image->queue);
	struct chore chore;

	if (picture->format != format &&
	    !(format_features(format, image->info.tiling) & VK_FORMAT_FEATURE_BLIT_DST_BIT &&
	      can_draw(queue)))
		return refuse(fault, EOPNOTSUPP, "this device cannot convert a picture to %s",
			      format_name(format));
	bool done = chore_begin(&chore, queue, picture_bytes(picture), fault);

	if (done)
		record_write(&chore, image, picture);
	done = done && chore_run(&chore, fault);
	chore_finish(&chore);
	return done;
}

bool image_clear(struct image *image, const VkClearColorValue *color, struct fault *fault)
{
	VkImageSubresourceRange whole = { COLOR, 0, 1, 0, 1 };
	struct chore chore;
	bool done = chore_begin(&chore, object_find(image->queue), 0, fault);

	if (done) {
		chore_barrier(&chore, image->object.wire.handle, COLOR, image->layout, GENERAL);
		worker.vk->CmdClearColorImage(chore.commands, image->object.wire.handle, GENERAL,
					      color, 1, &whole);
		order(&chore);
	}
	if ((done = done && chore_run(&chore, fault)))
		image->layout = GENERAL;
	chore_finish(&chore);
	return done;
}
