/* Gives each of the driver's extensions its verdict, and keeps what is withheld out of all answers.
 */
#include "gpufs/worker/extensions/offer.h"

#include "gpufs/worker/objects/call.h"
#include "wire/extensions.h"

/* Memory goes to other contexts as a memfd, which only mappable memory has. */
static const char *why_not_memory_fd(void)
{
	if (worker.engine->share || worker.sharing == SHARING_EXPORT)
		return "memory passes between contexts as a memfd, and this device's is none";
	for (uint32_t i = 0; i < worker.memory.memoryTypeCount; i++)
		if (!(worker.memory.memoryTypes[i].propertyFlags &
		      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
			return "memory passes between contexts only if every type can be mapped";
	return NULL;
}

/* NULL if it is offered. */
static const char *why_not(const struct wire_extension *extension)
{
	if (!extension)
		return "it is newer than this build's headers";
	if (strcmp(extension->name, VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME) == 0)
		return why_not_memory_fd();
	if (strcmp(extension->name, "VK_EXT_map_memory_placed") == 0 &&
	    !device_has_extension("VK_KHR_map_memory2"))
		return "it needs VK_KHR_map_memory2";
	return extension->reason;
}

static uint32_t version_among(const VkExtensionProperties *all, uint32_t count, const char *name)
{
	for (uint32_t i = 0; i < count; i++)
		if (strcmp(all[i].extensionName, name) == 0)
			return all[i].specVersion;
	return 0;
}

static int compare_properties(const void *left, const void *right)
{
	const VkExtensionProperties *a = left, *b = right;

	return strcmp(a->extensionName, b->extensionName);
}

void offer_show(FILE *out)
{
	uint32_t count;
	VkExtensionProperties *all = driver_extensions(&count);

	qsort(all, count, sizeof(*all), compare_properties);
	for (uint32_t i = 0; i < count; i++) {
		const char *reason = why_not(wire_extension_named(all[i].extensionName));

		fprintf(out, "%s %s%s\n", make_printable(all[i].extensionName),
			reason ? "withheld: " : "offered", reason ?: "");
	}
	free(all);
}

/* The flags of Vulkan's core and of the extensions that are offered. */
static const struct wire_extension *offered_flags(void)
{
	static struct wire_extension flags;
	uint32_t count;

	if (flags.queue_flags)
		return &flags;
	VkExtensionProperties *all = driver_extensions(&count);

	flags = wire_core_flags;
	for (uint32_t i = 0; i < count; i++) {
		const struct wire_extension *known = wire_extension_named(all[i].extensionName);

		if (!why_not(known)) {
			flags.format_features |= known->format_features;
			flags.queue_flags |= known->queue_flags;
		}
	}
	free(all);
	return &flags;
}

static void limit_format(VkFormatProperties *properties)
{
	VkFormatFeatureFlags offered = (VkFormatFeatureFlags)offered_flags()->format_features;

	properties->linearTilingFeatures &= offered;
	properties->optimalTilingFeatures &= offered;
	properties->bufferFeatures &= offered;
}

static void handle_GetPhysicalDeviceFormatProperties(struct call *call)
{
	if (call_driver(call))
		limit_format(call->args.GetPhysicalDeviceFormatProperties.pFormatProperties);
}

static void handle_GetPhysicalDeviceFormatProperties2(struct call *call)
{
	VkFormatProperties2 *all = call->args.GetPhysicalDeviceFormatProperties2.pFormatProperties;
	VkFormatProperties3 *wide = CHAINED(all->pNext, FORMAT_PROPERTIES_3);

	if (!call_driver(call))
		return;
	limit_format(&all->formatProperties);
	if (wide) {
		wide->linearTilingFeatures &= offered_flags()->format_features;
		wide->optimalTilingFeatures &= offered_flags()->format_features;
		wide->bufferFeatures &= offered_flags()->format_features;
	}
}

/*
 * libvkfs leaves out the last families if they have no flags. An earlier one must stay, so that the
 * others keep their numbers, and it keeps the flags that say what it is for.
 */
static void handle_GetPhysicalDeviceQueueFamilyProperties(struct call *call)
{
	struct wire_GetPhysicalDeviceQueueFamilyProperties *args =
		&call->args.GetPhysicalDeviceQueueFamilyProperties;
	bool is_last = true;

	if (!call_driver(call) || !args->pQueueFamilyProperties)
		return;
	for (uint32_t i = *args->pQueueFamilyPropertyCount; i--;) {
		VkQueueFlags *flags = &args->pQueueFamilyProperties[i].queueFlags;
		VkQueueFlags offered = *flags & offered_flags()->queue_flags;
		bool has_work = offered & ~VK_QUEUE_SPARSE_BINDING_BIT;

		if (has_work || is_last)
			*flags = offered;
		is_last &= !offered;
	}
}

static void handle_GetPhysicalDeviceFeatures2(struct call *call)
{
	if (call_driver(call))
		wire_withhold_features(call->args.GetPhysicalDeviceFeatures2.pFeatures->pNext);
}

static void handle_EnumerateDeviceExtensionProperties(struct call *call)
{
	struct wire_EnumerateDeviceExtensionProperties *args =
		&call->args.EnumerateDeviceExtensionProperties;
	uint32_t count, listed = 0;
	VkExtensionProperties *all = driver_extensions(&count);

	for (size_t i = 0; i < wire_extension_count; i++) {
		const struct wire_extension *known = &wire_extensions[i];
		uint32_t version =
			known->own ? known->version
				   : MIN(known->version, version_among(all, count, known->name));

		if (!version || why_not(known))
			continue;
		if (args->pProperties && listed == *args->pPropertyCount) {
			args->result = VK_INCOMPLETE;
			break;
		}
		if (args->pProperties) {
			args->pProperties[listed].specVersion = version;
			snprintf(args->pProperties[listed].extensionName,
				 VK_MAX_EXTENSION_NAME_SIZE, "%s", known->name);
		}
		listed++;
	}
	*args->pPropertyCount = listed;
	free(all);
}

/* The loader has these functions for every device, and crashes if the driver lacks one. */
static void query_of_extension(struct call *call)
{
	const char *needed = NULL;

	for (const struct wire_query *query = wire_extension_queries; query->extension; query++) {
		if (query->number == call->number &&
		    device_has_extension(needed = query->extension)) {
			call_driver(call);
			return;
		}
	}
	call_refuse(call, EOPNOTSUPP, VK_ERROR_EXTENSION_NOT_PRESENT, "the driver lacks %s",
		    needed);
}

void offer_register(void)
{
	for (const struct wire_query *query = wire_extension_queries; query->extension; query++)
		call_set_handler(query->number, query_of_extension);
	SET_HANDLER(GetPhysicalDeviceFeatures2);
	SET_HANDLER(GetPhysicalDeviceFormatProperties);
	SET_HANDLER(GetPhysicalDeviceFormatProperties2);
	SET_HANDLER(GetPhysicalDeviceQueueFamilyProperties);
	SET_HANDLER(EnumerateDeviceExtensionProperties);
}
