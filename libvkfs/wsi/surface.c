/* Makes surfaces, and answers what can be presented on them. */
#include "libvkfs/wsi/surface.h"

#define QUEUE_FAMILIES_MAX 64

/* In the order of preference, which is Mesa's. */
static const struct {
	VkFormat format;
	enum pixel_order order;
} formats[] = {
	{ VK_FORMAT_B8G8R8A8_SRGB, PIXEL_ARGB8 },
	{ VK_FORMAT_B8G8R8A8_UNORM, PIXEL_ARGB8 },
	{ VK_FORMAT_R8G8B8A8_SRGB, PIXEL_ABGR8 },
	{ VK_FORMAT_R8G8B8A8_UNORM, PIXEL_ABGR8 },
	{ VK_FORMAT_A2R10G10B10_UNORM_PACK32, PIXEL_ARGB10 },
	{ VK_FORMAT_A2B10G10R10_UNORM_PACK32, PIXEL_ABGR10 },
};

enum pixel_order pixel_order_of(VkFormat format)
{
	for (size_t i = 0; i < COUNT_OF(formats); i++)
		if (formats[i].format == format)
			return formats[i].order;
	return PIXEL_ORDERS;
}

const struct window_system *surface_system(const struct surface *surface)
{
	switch (surface->base.platform) {
	case VK_ICD_WSI_PLATFORM_XCB:
		return &x11_system;
	case VK_ICD_WSI_PLATFORM_WAYLAND:
		return &wayland_system;
	case VK_ICD_WSI_PLATFORM_HEADLESS:
		return &headless_system;
	default:
		return NULL;
	}
}

static const VkAllocationCallbacks *allocator_of(VkInstance instance,
						 const VkAllocationCallbacks *given)
{
	return given ?: &((struct instance *)instance)->allocator;
}

static VkResult create(VkInstance instance, struct surface model,
		       const VkAllocationCallbacks *given, VkSurfaceKHR *handle)
{
	struct surface *surface = host_new(allocator_of(instance, given), sizeof(*surface),
					   VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);

	if (!surface)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	*surface = model;
	*handle = HANDLE(surface);
	return VK_SUCCESS;
}

VkResult vkfs_CreateXcbSurface(VkInstance instance, const VkXcbSurfaceCreateInfoKHR *info,
			       const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
	struct surface model = { .base = { .platform = VK_ICD_WSI_PLATFORM_XCB },
				 .connection = info->connection,
				 { info->window } };

	return create(instance, model, allocator, handle);
}

VkResult vkfs_CreateXlibSurface(VkInstance instance, const VkXlibSurfaceCreateInfoKHR *info,
				const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
	VkXcbSurfaceCreateInfoKHR xcb = { .connection = x11_connection_of(info->dpy),
					  .window = info->window };

	return vkfs_CreateXcbSurface(instance, &xcb, allocator, handle);
}

VkResult vkfs_CreateWaylandSurface(VkInstance instance, const VkWaylandSurfaceCreateInfoKHR *info,
				   const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
	struct surface model = { .base.platform = VK_ICD_WSI_PLATFORM_WAYLAND,
				 .connection = info->display,
				 .wayland = info->surface };

	return create(instance, model, allocator, handle);
}

VkResult vkfs_CreateHeadlessSurface(VkInstance instance, const VkHeadlessSurfaceCreateInfoEXT *info,
				    const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
	return create(instance,
		      (struct surface){ .base = { .platform = VK_ICD_WSI_PLATFORM_HEADLESS } },
		      allocator, handle);
}

void vkfs_DestroySurface(VkInstance instance, VkSurfaceKHR surface,
			 const VkAllocationCallbacks *allocator)
{
	host_free(allocator_of(instance, allocator), surface);
}

static VkResult describe(VkSurfaceKHR handle, struct window_facts *facts)
{
	const struct window_system *system = surface_system(HANDLE(handle));

	*facts = (struct window_facts){ 0 };
	return system ? system->describe(HANDLE(handle), facts) : VK_ERROR_SURFACE_LOST_KHR;
}

/* To present is to copy. */
static bool can_present(VkPhysicalDevice physical, uint32_t family)
{
	VkQueueFamilyProperties families[QUEUE_FAMILIES_MAX] = { 0 };
	uint32_t count = COUNT_OF(families);

	vkfs_GetPhysicalDeviceQueueFamilyProperties(physical, &count, families);
	return family < count &&
	       families[family].queueFlags &
		       (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT);
}

VkResult vkfs_GetPhysicalDeviceSurfaceSupport(VkPhysicalDevice physical, uint32_t family,
					      VkSurfaceKHR surface, VkBool32 *supported)
{
	struct window_facts facts;
	VkResult result = describe(surface, &facts);

	*supported = facts.orders && can_present(physical, family);
	return surface_system(HANDLE(surface)) ? result : VK_SUCCESS;
}

VkBool32 vkfs_GetPhysicalDeviceXcbPresentationSupport(VkPhysicalDevice physical, uint32_t family,
						      xcb_connection_t *connection,
						      xcb_visualid_t visual)
{
	return x11_can_draw(connection, visual) && can_present(physical, family);
}

VkBool32 vkfs_GetPhysicalDeviceXlibPresentationSupport(VkPhysicalDevice physical, uint32_t family,
						       Display *display, VisualID visual)
{
	return x11_can_draw(x11_connection_of(display), visual) && can_present(physical, family);
}

VkBool32 vkfs_GetPhysicalDeviceWaylandPresentationSupport(VkPhysicalDevice physical,
							  uint32_t family,
							  struct wl_display *display)
{
	struct window_facts facts = { 0 };

	wayland_system.describe(&(struct surface){ .connection = display }, &facts);
	return facts.orders && can_present(physical, family);
}

VkResult vkfs_GetPhysicalDeviceSurfaceCapabilities(VkPhysicalDevice handle, VkSurfaceKHR surface,
						   VkSurfaceCapabilitiesKHR *capabilities)
{
	uint32_t side = ((struct physical *)handle)->properties.limits.maxImageDimension2D;
	struct window_facts facts;
	VkResult result = describe(surface, &facts);

	if (result != VK_SUCCESS)
		return result;
	bool any = facts.extent.width == EXTENT_ANY.width;

	*capabilities = (VkSurfaceCapabilitiesKHR){
		.minImageCount = surface_system(HANDLE(surface))->images_min,
		.currentExtent = facts.extent,
		.minImageExtent = any ? (VkExtent2D){ 1, 1 } : facts.extent,
		.maxImageExtent = any ? (VkExtent2D){ side, side } : facts.extent,
		.maxImageArrayLayers = 1,
		.supportedTransforms = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
		.currentTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
		.supportedCompositeAlpha = facts.alphas,
		.supportedUsageFlags =
			VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
			VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT |
			VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT,
	};
	return VK_SUCCESS;
}

/* Each present may have any mode. The one that was asked about comes first. */
static void list_compatible(const struct window_system *system, VkPresentModeKHR asked,
			    VkSurfacePresentModeCompatibilityEXT *answer)
{
	VkPresentModeKHR modes[COUNT_OF(system->modes) + 1] = { asked };
	uint32_t count = 1;

	for (uint32_t i = 0; i < system->mode_count; i++)
		if (system->modes[i] != asked)
			modes[count++] = system->modes[i];
	host_list(modes, count, sizeof(*modes), &answer->presentModeCount, answer->pPresentModes);
}

VkResult vkfs_GetPhysicalDeviceSurfaceCapabilities2(VkPhysicalDevice physical,
						    const VkPhysicalDeviceSurfaceInfo2KHR *info,
						    VkSurfaceCapabilities2KHR *answer)
{
	const VkSurfacePresentModeEXT *mode = CHAINED(info->pNext, SURFACE_PRESENT_MODE_EXT);
	VkSurfaceProtectedCapabilitiesKHR *protection =
		CHAINED(answer->pNext, SURFACE_PROTECTED_CAPABILITIES_KHR);
	VkSurfacePresentScalingCapabilitiesEXT *scaling =
		CHAINED(answer->pNext, SURFACE_PRESENT_SCALING_CAPABILITIES_EXT);
	VkSurfacePresentModeCompatibilityEXT *compatible =
		CHAINED(answer->pNext, SURFACE_PRESENT_MODE_COMPATIBILITY_EXT);
	VkSurfaceCapabilitiesKHR *basic = &answer->surfaceCapabilities;
	VkResult result = vkfs_GetPhysicalDeviceSurfaceCapabilities(physical, info->surface, basic);

	if (result != VK_SUCCESS)
		return result;
	if (protection)
		protection->supportsProtected = false;
	if (scaling)
		*scaling = (VkSurfacePresentScalingCapabilitiesEXT){
			scaling->sType, .pNext = scaling->pNext,
			.minScaledImageExtent = basic->minImageExtent,
			.maxScaledImageExtent = basic->maxImageExtent
		};
	if (compatible)
		list_compatible(surface_system(HANDLE(info->surface)),
				mode ? mode->presentMode : VK_PRESENT_MODE_FIFO_KHR, compatible);
	return VK_SUCCESS;
}

static bool can_render(VkPhysicalDevice physical, VkFormat format)
{
	VkFormatProperties properties = { 0 };

	vkfs_GetPhysicalDeviceFormatProperties(physical, format, &properties);
	return properties.optimalTilingFeatures & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT;
}

VkResult vkfs_GetPhysicalDeviceSurfaceFormats(VkPhysicalDevice physical, VkSurfaceKHR surface,
					      uint32_t *room, VkSurfaceFormatKHR *to)
{
	VkSurfaceFormatKHR found[COUNT_OF(formats)];
	struct window_facts facts;
	uint32_t count = 0;
	VkResult result = describe(surface, &facts);

	for (size_t i = 0; i < COUNT_OF(formats); i++)
		if (facts.orders >> formats[i].order & 1 && can_render(physical, formats[i].format))
			found[count++] =
				(VkSurfaceFormatKHR){ .format = formats[i].format,
						      .colorSpace =
							      VK_COLOR_SPACE_SRGB_NONLINEAR_KHR };
	return result ?: host_list(found, count, sizeof(*found), room, to);
}

VkResult vkfs_GetPhysicalDeviceSurfaceFormats2(VkPhysicalDevice physical,
					       const VkPhysicalDeviceSurfaceInfo2KHR *info,
					       uint32_t *room, VkSurfaceFormat2KHR *to)
{
	VkSurfaceFormatKHR found[COUNT_OF(formats)] = { 0 };
	VkResult result = vkfs_GetPhysicalDeviceSurfaceFormats(physical, info->surface, room,
							       to ? found : NULL);

	for (uint32_t i = 0; result >= 0 && to && i < *room; i++)
		to[i].surfaceFormat = found[i];
	return result;
}

VkResult vkfs_GetPhysicalDeviceSurfacePresentModes(VkPhysicalDevice physical, VkSurfaceKHR surface,
						   uint32_t *room, VkPresentModeKHR *to)
{
	const struct window_system *system = surface_system(HANDLE(surface));

	return system ? host_list(system->modes, system->mode_count, sizeof(*to), room, to)
		      : VK_ERROR_SURFACE_LOST_KHR;
}

/* A group is one device, which presents its own images on the whole window. */
VkResult vkfs_GetPhysicalDevicePresentRectangles(VkPhysicalDevice physical, VkSurfaceKHR surface,
						 uint32_t *room, VkRect2D *to)
{
	struct window_facts facts;
	bool found = describe(surface, &facts) == VK_SUCCESS;

	return host_list(&(VkRect2D){ .extent = facts.extent }, found, sizeof(*to), room, to);
}

VkResult vkfs_GetDeviceGroupPresentCapabilities(VkDevice device,
						VkDeviceGroupPresentCapabilitiesKHR *answer)
{
	*answer = (VkDeviceGroupPresentCapabilitiesKHR){
		answer->sType, .pNext = answer->pNext, .presentMask = { 1 },
		.modes = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR
	};
	return VK_SUCCESS;
}

VkResult vkfs_GetDeviceGroupSurfacePresentModes(VkDevice device, VkSurfaceKHR surface,
						VkDeviceGroupPresentModeFlagsKHR *modes)
{
	*modes = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
	return VK_SUCCESS;
}
