/* Makes the shell's images, and takes their messages. */
#include "gpufs/worker/shell/image.h"

#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/memory/sharing.h"
#include "gpufs/worker/objects/layouts.h"
#include "gpufs/worker/shell/shell.h"
#include "wire/text/schema.h"

struct object *shell_image_make(struct pool *none, const char *name, struct fault *fault)
{
	struct image *image = object_new(VK_OBJECT_TYPE_IMAGE, 0, NULL, 0);

	image->info.format = VK_FORMAT_R8G8B8A8_UNORM;
	image->private = NEW(struct shell_image, 1);
	object_name(&image->object, name);
	return &image->object;
}

/* At the end of the device, some have gone already. */
static void destroy_and_drop(struct object *object)
{
	if (object && !object->dead)
		object_destroy(object);
	object_drop(object);
}

/* Does nothing to a program's image. */
static void shell_image_end(struct object *object)
{
	struct image *image = (struct image *)object;
	struct shell_image *shell_image = shell_image_of(image);

	if (!shell_image)
		return;
	destroy_and_drop(shell_image->framebuffers[0]);
	destroy_and_drop(shell_image->framebuffers[1]);
	destroy_and_drop((struct object *)shell_image->depth);
	destroy_and_drop(shell_image->view);
	destroy_and_drop(object_hold(object->base));
	free(shell_image->draft.text.bytes);
	free(shell_image);
	image->private = NULL;
}

struct image *shell_image_find(const char *name, struct fault *fault)
{
	struct image *image = shell_find(CONTEXT_IMAGES, name, fault);

	if (!image || (shell_image_of(image) && shell_image_of(image)->view))
		return image;
	fault_set(
		fault, EINVAL, "%s %s", path_of(&image->object).text,
		shell_image_of(image)
			? "has no size; write size WIDTH HEIGHT to its ctl, or a picture to its png"
			: "was made by vkCreateImage, so only Vulkan commands take it");
	return NULL;
}

static bool give_memory(struct image *image, struct fault *fault)
{
	VkImageMemoryRequirementsInfo2 which = { VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2,
						 .image = HANDLE(image) };
	VkMemoryRequirements2 room = { VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2 };
	VkDeviceMemory memory = FRESH;

	if (!SHELL(fault, GetImageMemoryRequirements2, DEVICE, &which, &room))
		return false;
	VkMemoryRequirements needs =
		shell_answer()->GetImageMemoryRequirements2.pMemoryRequirements->memoryRequirements;
	VkMemoryAllocateInfo info = {
		VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = needs.size,
		.memoryTypeIndex = choose_memory_type(needs.memoryTypeBits, 0,
						      VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)
	};

	return SHELL(fault, AllocateMemory, DEVICE, &info, NULL, &memory) &&
	       SHELL(fault, BindImageMemory, DEVICE, HANDLE(image), memory, 0);
}

struct image *shell_image_create(VkFormat format, VkExtent2D extent, VkImageUsageFlags usage,
				 struct fault *fault)
{
	VkImageCreateInfo info = { VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
				   .imageType = VK_IMAGE_TYPE_2D,
				   .format = format,
				   .extent = { extent.width, extent.height, 1 },
				   .mipLevels = 1,
				   .arrayLayers = 1,
				   .samples = VK_SAMPLE_COUNT_1_BIT,
				   .usage = usage };
	VkImageViewCreateInfo whole = { VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, .image = FRESH,
					.viewType = VK_IMAGE_VIEW_TYPE_2D, .format = format,
					.subresourceRange = { .aspectMask = format_aspects(format),
							      .baseMipLevel = 0,
							      .levelCount = 1,
							      .baseArrayLayer = 0,
							      .layerCount = 1 } };
	VkImageView view = FRESH;

	if (!SHELL(fault, CreateImage, DEVICE, &info, NULL, &whole.image))
		return NULL;
	struct image *image = shell_made(whole.image);

	image->private = NEW(struct shell_image, 1);
	image->queue = object_id(shell.queue);
	if (!give_memory(image, fault) ||
	    !SHELL(fault, CreateImageView, DEVICE, &whole, NULL, &view)) {
		object_destroy(&image->object);
		return NULL;
	}
	shell_image_of(image)->view = object_hold(shell_made(view));
	return image;
}

/* All that the format can do, or 0 if that is too little. */
static VkImageUsageFlags usage_for(VkFormat format)
{
	VkFormatFeatureFlags features = format <= VK_FORMAT_E5B9G9R9_UFLOAT_PACK32
						? format_features(format, VK_IMAGE_TILING_OPTIMAL)
						: 0;
	VkImageUsageFlags usage =
		(features & VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT ? VK_IMAGE_USAGE_SAMPLED_BIT : 0) |
		(features & VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT ? VK_IMAGE_USAGE_STORAGE_BIT : 0) |
		(features & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT
			 ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT
			 : 0);

	return usage ? usage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT
		     : 0;
}

struct image *shell_image_size(struct image *image, VkFormat format, VkExtent2D extent,
			       struct fault *fault)
{
	const VkPhysicalDeviceLimits *limits = &worker.properties.limits;
	uint32_t most = MIN(limits->maxImageDimension2D,
			    MIN(limits->maxFramebufferWidth, limits->maxFramebufferHeight));
	struct path name = name_of(&image->object);
	struct image *fresh = NULL;
	VkClearColorValue black;

	if (!extent.width || !extent.height || extent.width > most || extent.height > most)
		fault_set(fault, ERANGE, "a side of an image is from 1 to %u on this device", most);
	else if (format == image->info.format && extent.width == image->info.extent.width &&
		 extent.height == image->info.extent.height)
		return image;
	else if (!usage_for(format))
		fault_set(fault, EOPNOTSUPP, "the shell's images cannot be %s on this device",
			  format_name(format));
	else if (shell_expect_unused(&image->object, fault) &&
		 shell_parse_color((char *[]){ "0", "0", "0" }, 3, format, &black, fault))
		fresh = shell_image_create(format, extent, usage_for(format), fault);
	if (!fresh)
		return NULL;
	if (!image_clear(fresh, &black, fault)) {
		object_destroy(&fresh->object);
		return NULL;
	}
	shell_image_of(fresh)->draft = shell_image_of(image)->draft;
	shell_image_of(image)->draft = (struct draft){ 0 };
	label_move(&image->object, &fresh->object);
	label_of(&fresh->object)->snapshot_size = 0;
	object_name(&image->object, name.text);
	shell_unlink(&image->object, fault);
	return fresh;
}

/* A format of whole numbers takes them as they are, and has its opaque alpha at 255. */
bool shell_parse_color(char *const *words, unsigned count, VkFormat format,
		       VkClearColorValue *color, struct fault *fault)
{
	bool whole = strstr(format_name(format), "INT");

	if (count < 3 || count > 4)
		return refuse(fault, EINVAL, "a colour is red, green, blue and perhaps alpha");
	for (unsigned i = 0; i < 4; i++) {
		const char *word = i < count ? words[i] : !whole ? "1" : "255";
		char *end;

		if (whole) {
			if (!parse_word(word, &color->uint32[i], fault))
				return false;
			continue;
		}
		color->float32[i] = strtof(word, &end);
		if (end == word || *end)
			return refuse(fault, EINVAL, "'%.40s' is no number; write 0, 0.5 or 1",
				      word);
	}
	return true;
}

struct object *shell_sampler_for(const struct image *image, struct fault *fault)
{
	static struct object *samplers[2];
	VkFilter filter = format_features(image->info.format, VK_IMAGE_TILING_OPTIMAL) &
					  VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT
				  ? VK_FILTER_LINEAR
				  : VK_FILTER_NEAREST;
	VkSamplerCreateInfo info = { VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO, .magFilter = filter,
				     .minFilter = filter,
				     .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
				     .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE };
	VkSampler sampler = FRESH;

	if (!samplers[filter] && SHELL(fault, CreateSampler, DEVICE, &info, NULL, &sampler))
		samplers[filter] = shell_made(sampler);
	return samplers[filter];
}

static bool expect_shell_image(struct message *message)
{
	const struct image *image = message->target;

	return shell_start(message->fault) &&
	       (shell_image_of(image) ||
		shell_image_find(name_of(&image->object).text, message->fault));
}

/* 640x480 is how people write a size. */
static bool image_ctl_size(struct message *message)
{
	struct image *image = message->target;
	const char *format = message_option(message, "format");
	const struct wire_value *known =
		format ? wire_value_named(wire_type_VkFormat, format, strlen(format)) : NULL;
	VkExtent2D extent;

	if (!message_takes(message, 1, 2) || !expect_shell_image(message))
		return false;
	char *height = message->words[message->count - 1];
	const char *width = message->count == 2 ? message->words[0] : strsep(&height, "xX");

	if (format && !known)
		return refuse(
			message->fault, EINVAL,
			"'%.60s' is no format; write one such as r8g8b8a8_unorm or r32_sfloat",
			format);
	if (!height)
		return message_misused(message);
	return parse_count(width, "the width", &extent.width, message->fault) &&
	       parse_count(height, "the height", &extent.height, message->fault) &&
	       shell_image_size(image, known ? known->value : image->info.format, extent,
				message->fault);
}

static bool image_ctl_clear(struct message *message)
{
	struct image *image = message->target;
	VkClearColorValue color;

	return message_takes(message, 3, 4) && expect_shell_image(message) &&
	       shell_image_find(name_of(&image->object).text, message->fault) &&
	       shell_parse_color(message->words, message->count, image->info.format, &color,
				 message->fault) &&
	       image_clear(image, &color, message->fault);
}

const struct verb image_verbs[] = {
	{ "size", "WIDTH HEIGHT [format=FORMAT]", image_ctl_size },
	{ "clear", "RED GREEN BLUE [ALPHA]", image_ctl_clear },
	{ 0 },
};

void shell_image_register(void)
{
	class_of(VK_OBJECT_TYPE_IMAGE)->end = shell_image_end;
}
