/* Headless surfaces, which need no window. */
#include "window.h"

const char *const window_extension = VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME;

struct window *window_open(VkExtent2D size)
{
	return NULL;
}

void window_close(struct window *window)
{
}

VkResult window_make_surface(struct window *window, const struct gpu *gpu, VkSurfaceKHR *surface)
{
	VkHeadlessSurfaceCreateInfoEXT info = { STYPE(HEADLESS_SURFACE_CREATE_INFO_EXT) };

	return vkCreateHeadlessSurfaceEXT(gpu->instance, &info, NULL, surface);
}
