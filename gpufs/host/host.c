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
static uint32_t device_count;
static struct fault complaint;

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
	memset(&host.vk, 0, sizeof(host.vk));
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

/* Of what the loader says about a driver that does not load, the first is the cause. */
static VkBool32 note_complaint(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
			       VkDebugUtilsMessageTypeFlagsEXT types,
			       const VkDebugUtilsMessengerCallbackDataEXT *data, void *unused)
{
	if (strstr(data->pMessage, "wrong ELF class") || strstr(data->pMessage, "wrong bit-type") ||
	    strstr(data->pMessage, "architecture doesn't match"))
		fault_set(&complaint, ENODEV, "the driver is for programs of another architecture");
	else if (!complaint.code && severity == VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT)
		fault_set(&complaint, EIO, "%.200s", data->pMessage);
	return VK_FALSE;
}

/* VK_KHR_surface is asked for only because a device needs it to know the layout for presenting. */
static VkResult create_instance(const struct application *application, const void *next)
{
	const char *extensions[] = { VK_EXT_DEBUG_UTILS_EXTENSION_NAME,
				     VK_KHR_SURFACE_EXTENSION_NAME };
	VkApplicationInfo names = application_info(application, WIRE_API_VERSION);
	VkInstanceCreateInfo info = { VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pNext = next,
				      .pApplicationInfo = &names,
				      .enabledExtensionCount = 1 + !!next,
				      .ppEnabledExtensionNames = extensions + !next };
	VkResult result = vkCreateInstance(&info, NULL, &instance);

	info.enabledExtensionCount--;
	return result == VK_ERROR_EXTENSION_NOT_PRESENT ? vkCreateInstance(&info, NULL, &instance)
							: result;
}

/* Tries again, and this time listens to the loader. */
static void explain_failure(const struct application *application, VkResult result,
			    struct fault *fault)
{
	const VkDebugUtilsMessengerCreateInfoEXT messenger = {
		VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
		.messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_INFO_BIT_EXT |
				   VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT |
				   VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
		.messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT,
		.pfnUserCallback = note_complaint,
	};

	if (create_instance(application, &messenger) == VK_SUCCESS)
		close_engine(&host);
	if (complaint.code == ENODEV)
		*fault = complaint;
	else
		fault_set(fault, EIO, "the driver does not load (%s); reinstall it",
			  complaint.code ? complaint.text : wire_result_name(result));
}

/* Mesa takes the executable's name from here, when it is first asked for an instance. */
static void take_name(const char *executable)
{
	static char name[APPLICATION_NAME_BYTES];

	snprintf(name, sizeof(name), "%s", *executable ? executable : application_gpufs.executable);
	program_invocation_name = program_invocation_short_name = name;
}

struct engine *host_engine_open(const char *manifest, const struct application *application,
				struct fault *fault)
{
	choose_driver(manifest);
	take_name(application->executable);
	VkResult result = create_instance(application, NULL);

	if (result != VK_SUCCESS) {
		explain_failure(application, result, fault);
		return NULL;
	}
	device_count = DEVICES_MAX;
	if (vkEnumeratePhysicalDevices(instance, &device_count, devices) < 0 || !device_count) {
		fault_set(
			fault, ENODEV,
			"the driver finds no device; that is right if this machine has none of its GPUs");
		close_engine(&host);
		return NULL;
	}
	host = (struct engine){ .name = "host", .use_device = use_device, .close = close_engine };
	load_functions(VK_NULL_HANDLE);
	return &host;
}

/* Lavapipe's UUID is its version, so it would be lost by an upgrade. Vulkan 1.0 has no UUIDs. */
static void read_uuid(VkPhysicalDevice device, char text[DEVICE_KEY_BYTES])
{
	VkPhysicalDeviceIDProperties ids = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES };
	VkPhysicalDeviceProperties2 all = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
					    .pNext = &ids };

	snprintf(text, DEVICE_KEY_BYTES, DEVICE_KEY_NONE);
	vkGetPhysicalDeviceProperties(device, &all.properties);
	if (all.properties.apiVersion < VK_API_VERSION_1_1 ||
	    all.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU)
		return;
	vkGetPhysicalDeviceProperties2(device, &all);
	for (size_t i = 0; i < VK_UUID_SIZE; i++)
		snprintf(text + 2 * i, 3, "%02x", ids.deviceUUID[i]);
}

bool host_engine_choose(struct engine *engine, unsigned device, char key[DEVICE_KEY_BYTES])
{
	char other[DEVICE_KEY_BYTES];
	unsigned twins = 0;

	if (device >= device_count)
		return false;
	engine->physical = devices[device];
	read_uuid(devices[device], key);
	for (unsigned i = 0; i < device; i++) {
		read_uuid(devices[i], other);
		twins += strcmp(other, key) == 0;
	}
	if (twins)
		snprintf(key + strlen(key), DEVICE_KEY_BYTES - UUID_DIGITS, ".%u", twins);
	return true;
}
