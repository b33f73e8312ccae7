/* Tests descriptor buffers. */
#include "shared.h"

#include "image.h"

#define SAMPLED VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE
#define USAGE VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT

static VkImageView texel_make(struct gpu *gpu, uint32_t value)
{
	const VkImageSubresourceRange all = { .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
					      .levelCount = 1,
					      .layerCount = 1 };
	VkImage image = MAKE(gpu, Image, IMAGE, .imageType = VK_IMAGE_TYPE_2D,
			     .format = VK_FORMAT_R32_UINT, .extent = { 1, 1, 1 }, .mipLevels = 1,
			     .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT,
			     .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT);
	VkImageMemoryBarrier barrier = { STYPE(IMAGE_MEMORY_BARRIER),
					 .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
					 .newLayout = VK_IMAGE_LAYOUT_GENERAL, .image = image,
					 .subresourceRange = all };

	image_back(gpu, image, 0);
	VkCommandBuffer commands = gpu_begin(gpu);

	vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
			     VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
	vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL,
			     &(VkClearColorValue){ .uint32 = { value } }, 1, &all);
	gpu_finish(gpu, commands);
	return MAKE(gpu, ImageView, IMAGE_VIEW, .image = image, .viewType = VK_IMAGE_VIEW_TYPE_2D,
		    .format = VK_FORMAT_R32_UINT, .subresourceRange = all);
}

static struct kernel fetch_kernel(struct gpu *gpu)
{
	VkDescriptorSetLayoutBinding bindings[3];
	struct kernel kernel;

	for (uint32_t i = 0; i < COUNT(bindings); i++)
		bindings[i] =
			(VkDescriptorSetLayoutBinding){ .binding = i,
							.descriptorType = i < 2 ? STORAGE : SAMPLED,
							.descriptorCount = 1,
							.stageFlags = VK_SHADER_STAGE_COMPUTE_BIT };
	kernel = kernel_make(
		gpu,
		&(struct kernel_options){
			.spirv = spirv_load("fetch.comp"),
			.flags = VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT,
			.set_layout = MAKE(
				gpu, DescriptorSetLayout, DESCRIPTOR_SET_LAYOUT,
				.flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT,
				.bindingCount = COUNT(bindings), .pBindings = bindings) });
	return kernel;
}

static void put_descriptor(const struct gpu *gpu, const struct kernel *kernel, char *set,
			   uint32_t binding, VkDescriptorDataEXT data)
{
	VkPhysicalDeviceDescriptorBufferPropertiesEXT sizes = { STYPE(
		PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_PROPERTIES_EXT) };
	VkDescriptorGetInfoEXT info = { STYPE(DESCRIPTOR_GET_INFO_EXT),
					.type = binding < 2 ? STORAGE : SAMPLED, .data = data };
	VkDeviceSize offset;

	vkGetPhysicalDeviceProperties2(
		gpu->physical, &(VkPhysicalDeviceProperties2){ STYPE(PHYSICAL_DEVICE_PROPERTIES_2),
							       .pNext = &sizes });
	CALL(vkGetDescriptorSetLayoutBindingOffsetEXT, gpu->device, kernel->set_layout, binding,
	     &offset);
	CALL(vkGetDescriptorEXT, gpu->device, &info,
	     binding < 2 ? sizes.robustStorageBufferDescriptorSize
			 : sizes.sampledImageDescriptorSize,
	     set + offset);
}

TEST(a_shader_finds_buffers_and_an_image_through_a_descriptor_buffer)
{
	VkPhysicalDeviceDescriptorBufferFeaturesEXT features = { STYPE(
		PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT) };
	const VkDeviceSize start = 1024, bytes = GROUP * sizeof(uint32_t);
	VkDeviceSize size = 0;

	reopen_with(gpu, NAMES(VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME), &features);
	struct kernel kernel = fetch_kernel(gpu);
	struct addressed data =
		addressed_make(gpu, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, NULL, 2 * bytes);
	VkDescriptorImageInfo image = { .imageView = texel_make(gpu, 500),
					.imageLayout = VK_IMAGE_LAYOUT_GENERAL,
					.sampler = gpu_is_gpufs(gpu) ? (VkSampler)0xbad
								     : VK_NULL_HANDLE };
	uint32_t *words = data.bytes;

	CALL(vkGetDescriptorSetLayoutSizeEXT, gpu->device, kernel.set_layout, &size);
	struct addressed sets = addressed_make(gpu, USAGE, NULL, start + size);
	char *set = (char *)sets.bytes + start;

	for (uint32_t i = 0; i < GROUP; i++)
		words[i] = 3 * i;
	for (uint32_t i = 0; i < 2; i++) {
		VkDescriptorAddressInfoEXT half = { STYPE(DESCRIPTOR_ADDRESS_INFO_EXT),
						    .address = data.address + i * bytes,
						    .range = bytes };

		put_descriptor(gpu, &kernel, set, i,
			       (VkDescriptorDataEXT){ .pStorageBuffer = &half });
	}
	put_descriptor(gpu, &kernel, set, 2, (VkDescriptorDataEXT){ .pSampledImage = &image });

	VkDescriptorBufferBindingInfoEXT binding = { STYPE(DESCRIPTOR_BUFFER_BINDING_INFO_EXT),
						     .address = sets.address, .usage = USAGE };
	VkCommandBuffer commands = gpu_begin(gpu);

	CALL(vkCmdBindDescriptorBuffersEXT, commands, 1, &binding);
	CALL(vkCmdSetDescriptorBufferOffsetsEXT, commands, COMPUTE, kernel.layout, 0, 1,
	     &(uint32_t){ 0 }, &start);
	kernel_dispatch(commands, &kernel, VK_NULL_HANDLE, 0, 1);
	gpu_finish(gpu, commands);
	assert_words(words + GROUP, GROUP, 500, 3);
}
