/* Copies pixels out of and into an image. The device converts them, as it knows every format. */
#include "gpufs/worker/image/internal_submit.h"
#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/objects/layouts.h"

#define COLOR VK_IMAGE_ASPECT_COLOR_BIT
#define GENERAL VK_IMAGE_LAYOUT_GENERAL

/* An image on the way, and its layout. */
struct image_in_layout {
	VkImage image;
	VkImageLayout layout;
};

static VkExtent3D flat_extent(const struct image *image)
{
	return (VkExtent3D){ image->info.extent.width, image->info.extent.height, 1 };
}

static void order(struct internal_submit *submit)
{
	internal_submit_barrier(submit, VK_NULL_HANDLE, 0, GENERAL, GENERAL);
}

static void blit(struct internal_submit *submit, struct image_in_layout from, VkImage to,
		 VkExtent3D extent)
{
	VkOffset3D end = { (int32_t)extent.width, (int32_t)extent.height, 1 };
	VkImageBlit whole = { .srcSubresource = { .aspectMask = COLOR,
						  .mipLevel = 0,
						  .baseArrayLayer = 0,
						  .layerCount = 1 },
			      .srcOffsets = { { 0 }, end },
			      .dstSubresource = { .aspectMask = COLOR,
						  .mipLevel = 0,
						  .baseArrayLayer = 0,
						  .layerCount = 1 },
			      .dstOffsets = { { 0 }, end } };

	if (submit->result == VK_SUCCESS)
		worker.vk->CmdBlitImage(submit->commands, from.image, from.layout, to, GENERAL, 1,
					&whole, VK_FILTER_NEAREST);
	order(submit);
}

static void resolve(struct internal_submit *submit, struct image_in_layout from, VkImage to,
		    VkExtent3D extent)
{
	VkImageResolve whole = { .srcSubresource = { .aspectMask = COLOR,
						     .mipLevel = 0,
						     .baseArrayLayer = 0,
						     .layerCount = 1 },
				 .srcOffset = { 0 },
				 .dstSubresource = { .aspectMask = COLOR,
						     .mipLevel = 0,
						     .baseArrayLayer = 0,
						     .layerCount = 1 },
				 .dstOffset = { 0 },
				 .extent = extent };

	if (submit->result == VK_SUCCESS)
		worker.vk->CmdResolveImage(submit->commands, from.image, from.layout, to, GENERAL,
					   1, &whole);
	order(submit);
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

static void record_read(struct internal_submit *submit, const struct image *image, VkFormat format)
{
	VkImageAspectFlags aspects = format_aspects(image->info.format);
	VkExtent3D extent = flat_extent(image);
	VkBufferImageCopy whole = { .imageSubresource = { .aspectMask = aspects & -aspects,
							  .mipLevel = 0,
							  .baseArrayLayer = 0,
							  .layerCount = 1 },
				    .imageExtent = extent };
	const struct image_in_layout first = {
		.image = image->object.wire.handle,
		.layout = image->layout == GENERAL ? GENERAL : VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL
	};
	struct image_in_layout at = first;

	/* With these layouts the stencil has one of its own, which is left alone. */
	if (image->layout == VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL ||
	    image->layout == VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL)
		aspects = VK_IMAGE_ASPECT_DEPTH_BIT;
	internal_submit_barrier(submit, first.image, aspects, image->layout, first.layout);
	if (image->info.samples > VK_SAMPLE_COUNT_1_BIT) {
		at = (struct image_in_layout){ .image = internal_submit_image(
						       submit, image->info.format, extent),
					       .layout = GENERAL };
		resolve(submit, first, at.image, extent);
	}
	if (format != image->info.format) {
		struct image_in_layout next = {
			.image = internal_submit_image(submit, format, extent), .layout = GENERAL
		};

		blit(submit, at, next.image, extent);
		at = next;
	}
	if (submit->result == VK_SUCCESS)
		worker.vk->CmdCopyImageToBuffer(submit->commands, at.image, at.layout,
						submit->buffer, 1, &whole);
	internal_submit_barrier(submit, first.image, aspects, first.layout, image->layout);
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
	struct internal_submit submit;

	*picture = (struct picture){ .width = image->info.extent.width,
				     .height = image->info.extent.height,
				     .format = converted ? format_twin(format) : format,
				     .grey = has_one_channel(format) };
	if (!check_readable(image, queue, converted, fault))
		return false;
	bool done = internal_submit_begin(&submit, queue, picture_bytes(picture), fault);

	if (done)
		record_read(&submit, image, picture->format);
	done = done && internal_submit_run(&submit, fault) &&
	       picture_copy_pixels(picture, submit.bytes, fault);
	internal_submit_finish(&submit);
	return done;
}

static void record_write(struct internal_submit *submit, const struct image *image,
			 const struct picture *picture)
{
	VkExtent3D extent = flat_extent(image);
	VkBufferImageCopy whole = { .imageSubresource = { .aspectMask = COLOR,
							  .mipLevel = 0,
							  .baseArrayLayer = 0,
							  .layerCount = 1 },
				    .imageExtent = extent };
	VkImage last = image->object.wire.handle;
	VkImage first = picture->format == image->info.format
				? last
				: internal_submit_image(submit, picture->format, extent);

	memcpy(submit->bytes, picture->pixels, picture_bytes(picture));
	order(submit);
	if (submit->result == VK_SUCCESS)
		worker.vk->CmdCopyBufferToImage(submit->commands, submit->buffer, first, GENERAL, 1,
						&whole);
	order(submit);
	if (first != last)
		blit(submit, (struct image_in_layout){ .image = first, .layout = GENERAL }, last,
		     extent);
}

bool image_write(struct image *image, const struct picture *picture, struct fault *fault)
{
	VkFormat format = image->info.format;
	struct queue *queue = object_find(image->queue);
	struct internal_submit submit;

	if (picture->format != format &&
	    !(format_features(format, image->info.tiling) & VK_FORMAT_FEATURE_BLIT_DST_BIT &&
	      can_draw(queue)))
		return refuse(fault, EOPNOTSUPP, "this device cannot convert a picture to %s",
			      format_name(format));
	bool done = internal_submit_begin(&submit, queue, picture_bytes(picture), fault);

	if (done)
		record_write(&submit, image, picture);
	done = done && internal_submit_run(&submit, fault);
	internal_submit_finish(&submit);
	return done;
}

bool image_clear(struct image *image, const VkClearColorValue *color, struct fault *fault)
{
	VkImageSubresourceRange whole = { .aspectMask = COLOR,
					  .baseMipLevel = 0,
					  .levelCount = 1,
					  .baseArrayLayer = 0,
					  .layerCount = 1 };
	struct internal_submit submit;
	bool done = internal_submit_begin(&submit, object_find(image->queue), 0, fault);

	if (done) {
		internal_submit_barrier(&submit, image->object.wire.handle, COLOR, image->layout,
					GENERAL);
		worker.vk->CmdClearColorImage(submit.commands, image->object.wire.handle, GENERAL,
					      color, 1, &whole);
		order(&submit);
	}
	if ((done = done && internal_submit_run(&submit, fault)))
		image->layout = GENERAL;
	internal_submit_finish(&submit);
	return done;
}
