/* Opens and closes a Vulkan device, and keeps the list of what it owns. */
#include "gpu.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MORE_MAX 8

struct owned {
	VkObjectType type;
	uint64_t handle;
};

/* Enabled where they are offered. */
static const char *const extensions[] = {
	VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME,	VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME,
	VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME, VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME,
#ifdef VK_VERSION_1_4
	VK_EXT_MEMORY_PRIORITY_EXTENSION_NAME,	VK_EXT_PAGEABLE_DEVICE_LOCAL_MEMORY_EXTENSION_NAME,
	VK_EXT_SHADER_OBJECT_EXTENSION_NAME,
#endif
};

_Thread_local void (*failure_handler)(void);

void give_up(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	if (failure_handler)
		failure_handler();
	/* Not exit: other threads may be inside the driver, whose destructors it would run. */
	fflush(stdout);
	_Exit(1);
}

void check_result(VkResult result, const char *call, const char *file, int line)
{
	if (result != VK_SUCCESS)
		give_up("%s:%d: %.*s gave VkResult %d", file, line, (int)strcspn(call, "("), call,
			result);
}

static VkBool32 complain(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
			 VkDebugUtilsMessageTypeFlagsEXT types,
			 const VkDebugUtilsMessengerCallbackDataEXT *data, void *user)
{
	struct gpu *gpu = user;

	if (gpu->excused && data->pMessageIdName &&
	    !strncmp(data->pMessageIdName, gpu->excused, strlen(gpu->excused)))
		return VK_FALSE;
	fprintf(stderr, "%s\n", data->pMessage);
	gpu->complaints++;
	return VK_FALSE;
}

/* Returns the new count. */
static uint32_t add_names(const char **names, uint32_t count, const char *const *more)
{
	while (more && *more)
		names[count++] = *more++;
	return count;
}

static void open_instance(struct gpu *gpu, const struct gpu_options *options)
{
	const char *names[1 + MORE_MAX] = { VK_EXT_DEBUG_UTILS_EXTENSION_NAME };
	VkApplicationInfo application = options->application;
	VkInstanceCreateInfo info = {
		STYPE(INSTANCE_CREATE_INFO),
		.pApplicationInfo = &application,
		.enabledExtensionCount = add_names(names, 1, options->instance_extensions),
		.ppEnabledExtensionNames = names,
	};
	VkDebugUtilsMessengerCreateInfoEXT messenger = {
		STYPE(DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT),
		.messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT |
				   VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
		.messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
		.pfnUserCallback = complain,
		.pUserData = gpu,
	};

	application.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO;
	application.apiVersion =
		options->vulkan_1_0 ? VK_API_VERSION_1_0 : VK_HEADER_VERSION_COMPLETE;
	CHECK(vkCreateInstance(&info, NULL, &gpu->instance));
	PFN_vkCreateDebugUtilsMessengerEXT listen =
		(PFN_vkCreateDebugUtilsMessengerEXT)vkGetInstanceProcAddr(
			gpu->instance, "vkCreateDebugUtilsMessengerEXT");
	CHECK(listen(gpu->instance, &messenger, NULL, &gpu->messenger));
}

static void choose_device(struct gpu *gpu)
{
	const VkQueueFlags wanted = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
	VkQueueFamilyProperties families[FAMILIES_MAX];
	uint32_t count = 1;

	if (vkEnumeratePhysicalDevices(gpu->instance, &count, &gpu->physical) < 0 || !count)
		give_up("there is no Vulkan device");
	vkGetPhysicalDeviceProperties(gpu->physical, &gpu->properties);
	vkGetPhysicalDeviceMemoryProperties(gpu->physical, &gpu->memory);
	count = COUNT(families);
	vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &count, families);
	for (gpu->family = 0; gpu->family < count; gpu->family++)
		if ((families[gpu->family].queueFlags & wanted) == wanted)
			return;
	give_up("%s has no queue for both graphics and compute", gpu->properties.deviceName);
}

bool gpu_offers(const struct gpu *gpu, const char *extension)
{
	VkExtensionProperties offered[512];
	uint32_t count = COUNT(offered);

	CHECK(vkEnumerateDeviceExtensionProperties(gpu->physical, NULL, &count, offered));
	for (uint32_t i = 0; i < count; i++)
		if (!strcmp(offered[i].extensionName, extension))
			return true;
	return false;
}

/* Returns the number of families. */
static uint32_t choose_queues(const struct gpu *gpu, bool all, VkDeviceQueueCreateInfo *infos)
{
	static const float priorities[QUEUES_MAX] = { 1 };
	VkQueueFamilyProperties families[FAMILIES_MAX];
	uint32_t count = all ? FAMILIES_MAX : 1;

	vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &count, families);
	for (uint32_t i = 0; i < count; i++)
		infos[i] = (VkDeviceQueueCreateInfo){
			STYPE(DEVICE_QUEUE_CREATE_INFO),
			.queueFamilyIndex = all ? i : gpu->family,
			.queueCount = all ? families[i].queueCount : 1,
			.pQueuePriorities = priorities,
		};
	return count;
}

static void open_device(struct gpu *gpu, const struct gpu_options *options)
{
	VkPhysicalDeviceGraphicsPipelineLibraryFeaturesEXT libraries = { STYPE(
		PHYSICAL_DEVICE_GRAPHICS_PIPELINE_LIBRARY_FEATURES_EXT) };
	VkPhysicalDeviceVulkan13Features v13 = { STYPE(PHYSICAL_DEVICE_VULKAN_1_3_FEATURES) };
	VkPhysicalDeviceVulkan12Features v12 = { STYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), &v13 };
	VkPhysicalDeviceFeatures2 features = { STYPE(PHYSICAL_DEVICE_FEATURES_2), &v12 };
#ifdef VK_VERSION_1_4
	VkPhysicalDeviceShaderObjectFeaturesEXT objects = {
		STYPE(PHYSICAL_DEVICE_SHADER_OBJECT_FEATURES_EXT), &v12
	};
	VkPhysicalDeviceVulkan14Features v14 = { STYPE(PHYSICAL_DEVICE_VULKAN_1_4_FEATURES), &v12 };

	if (gpu_offers(gpu, VK_EXT_SHADER_OBJECT_EXTENSION_NAME))
		v14.pNext = &objects;
	if (gpu->properties.apiVersion >= VK_API_VERSION_1_4)
		features.pNext = &v14;
#endif
	const char *enabled[COUNT(extensions) + MORE_MAX];
	VkDeviceQueueCreateInfo queues[FAMILIES_MAX];
	VkDeviceCreateInfo info = {
		STYPE(DEVICE_CREATE_INFO),
		.queueCreateInfoCount = choose_queues(gpu, options->all_queues, queues),
		.pQueueCreateInfos = queues,
		.enabledExtensionCount = add_names(enabled, 0, options->device_extensions),
		.ppEnabledExtensionNames = enabled,
	};

	if (!options->vulkan_1_0) {
		if (gpu->properties.apiVersion < VK_API_VERSION_1_3)
			give_up("%s lacks Vulkan 1.3", gpu->properties.deviceName);
		for (uint32_t i = 0; i < COUNT(extensions); i++)
			if (gpu_offers(gpu, extensions[i]))
				enabled[info.enabledExtensionCount++] = extensions[i];
		if (gpu_offers(gpu, VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME))
			v13.pNext = &libraries;
		if (options->features) {
			VkBaseOutStructure *last = options->features;

			while (last->pNext)
				last = last->pNext;
			last->pNext = features.pNext;
			features.pNext = options->features;
		}
		vkGetPhysicalDeviceFeatures2(gpu->physical, &features);
		info.pNext = &features;
	}
	CHECK(vkCreateDevice(gpu->physical, &info, gpu->allocator, &gpu->device));
	vkGetDeviceQueue(gpu->device, gpu->family, 0, &gpu->queue);
}

void gpu_open(struct gpu *gpu, const struct gpu_options *options)
{
	static const struct gpu_options plain;

	options = options ?: &plain;
	*gpu = (struct gpu){
		.allocator = options->allocator,
		.lock = PTHREAD_MUTEX_INITIALIZER,
	};
	open_instance(gpu, options);
	choose_device(gpu);
	open_device(gpu, options);
	gpu->pool = MAKE(gpu, CommandPool, COMMAND_POOL, .queueFamilyIndex = gpu->family,
			 .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT);
	gpu->fence = MAKE(gpu, Fence, FENCE);
}

static void destroy(VkDevice device, struct owned object)
{
#define KIND(TYPE, Type)                                                \
	case VK_OBJECT_TYPE_##TYPE:                                     \
		vkDestroy##Type(device, (Vk##Type)object.handle, NULL); \
		break

	switch (object.type) {
		KIND(BUFFER, Buffer);
		KIND(BUFFER_VIEW, BufferView);
		KIND(COMMAND_POOL, CommandPool);
		KIND(DESCRIPTOR_POOL, DescriptorPool);
		KIND(DESCRIPTOR_SET_LAYOUT, DescriptorSetLayout);
		KIND(DESCRIPTOR_UPDATE_TEMPLATE, DescriptorUpdateTemplate);
		KIND(EVENT, Event);
		KIND(FENCE, Fence);
		KIND(FRAMEBUFFER, Framebuffer);
		KIND(IMAGE, Image);
		KIND(IMAGE_VIEW, ImageView);
		KIND(PIPELINE, Pipeline);
		KIND(PIPELINE_CACHE, PipelineCache);
		KIND(PIPELINE_LAYOUT, PipelineLayout);
		KIND(PRIVATE_DATA_SLOT, PrivateDataSlot);
		KIND(QUERY_POOL, QueryPool);
		KIND(RENDER_PASS, RenderPass);
		KIND(SAMPLER, Sampler);
		KIND(SEMAPHORE, Semaphore);
		KIND(SHADER_MODULE, ShaderModule);
	case VK_OBJECT_TYPE_DEVICE_MEMORY:
		vkFreeMemory(device, (VkDeviceMemory)object.handle, NULL);
		break;
	default:
		give_up("cannot destroy an object of VkObjectType %d", object.type);
	}
#undef KIND
}

void gpu_own(struct gpu *gpu, VkObjectType type, uint64_t handle)
{
	pthread_mutex_lock(&gpu->lock);
	if (gpu->owned_count == gpu->owned_capacity) {
		gpu->owned_capacity = 2 * gpu->owned_capacity + 64;
		gpu->owned = reallocarray(gpu->owned, gpu->owned_capacity, sizeof(*gpu->owned));
		if (!gpu->owned)
			give_up("out of memory");
	}
	gpu->owned[gpu->owned_count++] = (struct owned){ type, handle };
	pthread_mutex_unlock(&gpu->lock);
}

void gpu_destroy(struct gpu *gpu, uint64_t handle)
{
	struct owned object = { VK_OBJECT_TYPE_UNKNOWN };

	pthread_mutex_lock(&gpu->lock);
	for (size_t i = gpu->owned_count; i--;) {
		if (gpu->owned[i].handle == handle) {
			object = gpu->owned[i];
			memmove(&gpu->owned[i], &gpu->owned[i + 1],
				(--gpu->owned_count - i) * sizeof(object));
			break;
		}
	}
	pthread_mutex_unlock(&gpu->lock);
	destroy(gpu->device, object);
}

void gpu_close(struct gpu *gpu)
{
	PFN_vkDestroyDebugUtilsMessengerEXT stop_listening =
		(PFN_vkDestroyDebugUtilsMessengerEXT)vkGetInstanceProcAddr(
			gpu->instance, "vkDestroyDebugUtilsMessengerEXT");

	if (!gpu->lost)
		CHECK(vkDeviceWaitIdle(gpu->device));
	while (gpu->owned_count)
		destroy(gpu->device, gpu->owned[--gpu->owned_count]);
	free(gpu->owned);
	vkDestroyDevice(gpu->device, gpu->allocator);
	stop_listening(gpu->instance, gpu->messenger, NULL);
	vkDestroyInstance(gpu->instance, NULL);
	if (gpu->complaints)
		give_up("the validation layer complained %u times", gpu->complaints);
}
