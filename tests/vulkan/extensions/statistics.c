/* Prints what the driver says of a compiled pipeline: outputs with unions and nested arrays. */
#include <stdio.h>
#include <stdlib.h>

#include "kit/kernel.h"

#define CALL(name, ...) DEVICE_CALL(gpu, name)(gpu->device, __VA_ARGS__)

static void print_statistics(const struct gpu *gpu, const VkPipelineExecutableInfoKHR *which)
{
	VkPipelineExecutableStatisticKHR all[64];
	uint32_t count = COUNT(all);

	for (uint32_t i = 0; i < count; i++)
		all[i] = (VkPipelineExecutableStatisticKHR){ STYPE(
			PIPELINE_EXECUTABLE_STATISTIC_KHR) };
	CHECK(CALL(vkGetPipelineExecutableStatisticsKHR, which, &count, all));
	for (uint32_t i = 0; i < count; i++)
		printf("statistic %s: format %d, %lu\n", all[i].name, all[i].format,
		       all[i].value.u64);
}

static void print_representations(const struct gpu *gpu, const VkPipelineExecutableInfoKHR *which)
{
	VkPipelineExecutableInternalRepresentationKHR all[8];
	uint32_t count = COUNT(all);

	for (uint32_t i = 0; i < count; i++)
		all[i] = (VkPipelineExecutableInternalRepresentationKHR){ STYPE(
			PIPELINE_EXECUTABLE_INTERNAL_REPRESENTATION_KHR) };
	CHECK(CALL(vkGetPipelineExecutableInternalRepresentationsKHR, which, &count, all));
	for (uint32_t i = 0; i < count; i++)
		all[i].pData = calloc(1, all[i].dataSize + 1);
	CHECK(CALL(vkGetPipelineExecutableInternalRepresentationsKHR, which, &count, all));
	for (uint32_t i = 0; i < count; i++) {
		printf("representation %s\n%s\n", all[i].name, (char *)all[i].pData);
		free(all[i].pData);
	}
}

/* With its identifier in place of the module, a pipeline comes from the cache. */
static void print_identifier(struct gpu *gpu)
{
	VkPipelineCache cache = MAKE(gpu, PipelineCache, PIPELINE_CACHE);
	VkComputePipelineCreateInfo info =
		kernel_make(gpu, &(struct kernel_options){ .cache = cache }).info;
	VkShaderModuleIdentifierEXT found = { STYPE(SHADER_MODULE_IDENTIFIER_EXT) };

	CALL(vkGetShaderModuleIdentifierEXT, info.stage.module, &found);
	printf("identifier ");
	for (uint32_t i = 0; i < found.identifierSize; i++)
		printf("%02x", found.identifier[i]);
	VkPipelineShaderStageModuleIdentifierCreateInfoEXT named = {
		STYPE(PIPELINE_SHADER_STAGE_MODULE_IDENTIFIER_CREATE_INFO_EXT),
		.identifierSize = found.identifierSize, .pIdentifier = found.identifier
	};

	info.flags = VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
	info.stage.module = VK_NULL_HANDLE;
	info.stage.pNext = &named;
	puts(pipeline_make(gpu, &info, cache) ? " gives a pipeline" : " gives nothing");
}

int main(void)
{
	VkPhysicalDeviceShaderModuleIdentifierFeaturesEXT identifiers = { STYPE(
		PHYSICAL_DEVICE_SHADER_MODULE_IDENTIFIER_FEATURES_EXT) };
	VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR features = {
		STYPE(PHYSICAL_DEVICE_PIPELINE_EXECUTABLE_PROPERTIES_FEATURES_KHR),
		.pNext = &identifiers
	};
	const char *extensions[] = { VK_KHR_PIPELINE_EXECUTABLE_PROPERTIES_EXTENSION_NAME,
				     VK_EXT_SHADER_MODULE_IDENTIFIER_EXTENSION_NAME, NULL };
	struct gpu opened, *gpu = &opened;

	gpu_open(gpu,
		 &(struct gpu_options){ .device_extensions = extensions, .features = &features });
	struct kernel kernel = kernel_make(
		gpu,
		&(struct kernel_options){
			.flags = VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR |
				 VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR });
	VkPipelineInfoKHR info = { STYPE(PIPELINE_INFO_KHR), .pipeline = kernel.pipeline };
	VkPipelineExecutableInfoKHR which = { STYPE(PIPELINE_EXECUTABLE_INFO_KHR),
					      .pipeline = kernel.pipeline };
	VkPipelineExecutablePropertiesKHR executable = { STYPE(
		PIPELINE_EXECUTABLE_PROPERTIES_KHR) };

	CHECK(CALL(vkGetPipelineExecutablePropertiesKHR, &info, &(uint32_t){ 1 }, &executable));
	printf("executable %s\n", executable.name);
	print_statistics(gpu, &which);
	print_representations(gpu, &which);
	print_identifier(gpu);
	gpu_close(gpu);
	return 0;
}
