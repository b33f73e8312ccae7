/* Fills an engine's table from an installed driver, through the Khronos loader. */
#include "gpufs/host/host.h"

#include <stdio.h>
#include <stdlib.h>

#include "wire/callee.h"
#include "wire/text/print.h"

#define DEVICES_MAX 64

static struct engine host;
static VkInstance instance;
static VkPhysicalDevice devices[DEVICES_MAX];
static uint32_t device_count = DEVICES_MAX;

static void load_functions(VkDevice device)
{
	for (const struct wire_function *function = wire_functions; function->name; function++)
		if (function->device)
			memset((char *)&host.vk + function->offset, 0, sizeof(PFN_vkVoidFunction));
	for (const struct wire_function *function = wire_functions; function->name; function++) {
		PFN_vkVoidFunction *slot = (void *)((char *)&host.vk + function->offset);

		if (*slot || function->device != !!device)
			continue;
		*slot = device ? vkGetDeviceProcAddr(device, function->name)
			       : vkGetInstanceProcAddr(instance, function->name);
	}
}

static void use_device(struct engine *engine, VkDevice device)
{
	load_functions(device);
}

static void close_engine(struct engine *engine)
{
	vkDestroyInstance(instance, NULL);
}

static bool is_set(const char *variable)
{
	return *(getenv(variable) ?: "");
}

static void add_option(const char *variable, const char *option)
{
	char *list;

	if (asprintf(&list, "%s,%s", option, getenv(variable) ?: "") < 0)
		return;
	setenv(variable, list, 1);
	free(list);
}

/* The worker has no display, and implicit layers have already run in the program. */
static void choose_driver(const char *manifest)
{
	static const char *const unwanted[] = { "VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS_SELECT",
						"VK_LOADER_DRIVERS_DISABLE", "DISPLAY",
						"WAYLAND_DISPLAY" };

	for (size_t i = 0; i < COUNT_OF(unwanted); i++)
		unsetenv(unwanted[i]);
	setenv("VK_DRIVER_FILES", manifest, 1);
	setenv("VK_ICD_FILENAMES", manifest, 1);
	setenv("VK_LOADER_LAYERS_DISABLE", "~implicit~", 1);
	/* The loader parses the manifest of every layer that it finds, wanted or not. */
	if (!is_set("VK_INSTANCE_LAYERS") && !is_set("VK_LOADER_LAYERS_ENABLE"))
		setenv("VK_LAYER_PATH", "/nonexistent", 1);
	setenv("NODEVICE_SELECT", "1", 1);
	/* On these two, new video memory may otherwise hold what another user left there. */
	add_option("RADV_DEBUG", "zerovram");
	add_option("NVK_DEBUG", "zero_memory");
}

/* VK_KHR_surface is asked for only because a device needs it to know the layout for presenting. */
static VkResult create_instance(void)
{
	const char *extension = VK_KHR_SURFACE_EXTENSION_NAME;
	VkApplicationInfo application = { VK_STRUCTURE_TYPE_APPLICATION_INFO,
					  .pApplicationName = "gpufs",
					  .apiVersion = WIRE_API_VERSION };
	VkInstanceCreateInfo info = { VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
				      .pApplicationInfo = &application, .enabledExtensionCount = 1,
				      .ppEnabledExtensionNames = &extension };
	VkResult result = vkCreateInstance(&info, NULL, &instance);

	info.enabledExtensionCount = 0;
	return result == VK_ERROR_EXTENSION_NOT_PRESENT ? vkCreateInstance(&info, NULL, &instance)
							: result;
}

struct engine *host_engine_open(const char *manifest, struct fault *fault)
{
	choose_driver(manifest);
	VkResult result = create_instance();

	if (result != VK_SUCCESS) {
		fault_set(fault, EIO, "the driver does not load (%s); reinstall it",
			  wire_result_name(result));
		return NULL;
	}
	if (vkEnumeratePhysicalDevices(instance, &device_count, devices) < 0 || !device_count) {
		fault_set(
			fault, ENODEV,
			"the driver finds no device; mesa-vulkan-drivers has lavapipe, which needs no GPU");
		close_engine(&host);
		return NULL;
	}
	host = (struct engine){ .name = "host", .use_device = use_device, .close = close_engine };
	load_functions(VK_NULL_HANDLE);
	return &host;
}

bool host_engine_choose(struct engine *engine, unsigned device)
{
	engine->physical = device < device_count ? devices[device] : VK_NULL_HANDLE;
	return engine->physical;
}
