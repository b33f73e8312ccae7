/* Wayland windows. Each is full-screen, so that weston shows one colour around a small picture. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "shown.h"
#include "xdg-shell.h"

#include <vulkan/vulkan_wayland.h>

struct window {
	struct wl_display *display;
	struct wl_compositor *compositor;
	struct xdg_wm_base *shell;
	struct wl_surface *surface;
	struct xdg_surface *role;
	struct xdg_toplevel *toplevel;
	bool configured;
};

const char *const window_extension = VK_KHR_WAYLAND_SURFACE_EXTENSION_NAME;

static void on_global(void *data, struct wl_registry *registry, uint32_t name,
		      const char *interface, uint32_t version)
{
	struct window *window = data;

	if (!strcmp(interface, wl_compositor_interface.name))
		window->compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 4);
	if (!strcmp(interface, xdg_wm_base_interface.name))
		window->shell = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
}

static void on_configure(void *data, struct xdg_surface *role, uint32_t serial)
{
	xdg_surface_ack_configure(role, serial);
	((struct window *)data)->configured = true;
}

struct window *window_open(VkExtent2D size)
{
	static const struct wl_registry_listener globals = { on_global };
	static const struct xdg_surface_listener configures = { on_configure };
	struct window *window = calloc(1, sizeof(*window));

	if (!window || !(window->display = wl_display_connect(NULL)))
		give_up("cannot open the display");
	struct wl_registry *registry = wl_display_get_registry(window->display);

	wl_registry_add_listener(registry, &globals, window);
	wl_display_roundtrip(window->display);
	wl_registry_destroy(registry);
	window->surface = wl_compositor_create_surface(window->compositor);
	window->role = xdg_wm_base_get_xdg_surface(window->shell, window->surface);
	xdg_surface_add_listener(window->role, &configures, window);
	window->toplevel = xdg_surface_get_toplevel(window->role);
	xdg_toplevel_set_fullscreen(window->toplevel, NULL);
	wl_surface_commit(window->surface);
	while (!window->configured)
		assert_true(wl_display_dispatch(window->display) >= 0);
	return window;
}

void window_close(struct window *window)
{
	xdg_toplevel_destroy(window->toplevel);
	xdg_surface_destroy(window->role);
	wl_surface_destroy(window->surface);
	xdg_wm_base_destroy(window->shell);
	wl_compositor_destroy(window->compositor);
	wl_display_disconnect(window->display);
	free(window);
}

VkResult window_make_surface(struct window *window, const struct gpu *gpu, VkSurfaceKHR *surface)
{
	VkWaylandSurfaceCreateInfoKHR info = { STYPE(WAYLAND_SURFACE_CREATE_INFO_KHR),
					       .display = window->display,
					       .surface = window->surface };

	return vkCreateWaylandSurfaceKHR(gpu->instance, &info, NULL, surface);
}

bool window_is_supported(struct window *window, const struct gpu *gpu)
{
	return vkGetPhysicalDeviceWaylandPresentationSupportKHR(gpu->physical, gpu->family,
								window->display);
}

/* $SCREENSHOT is a command that prints the screen as a PPM file. That colour is red in weston 10.
 */
void window_read(struct window *window, VkExtent2D size, uint32_t *pixels)
{
	FILE *picture = popen(
		"$SCREENSHOT | ppmchange red black | pnmcrop -black -blank-image=pass -quiet", "r");
	uint32_t width = 0, height = 0;
	uint8_t rgb[3];

	assert_non_null(picture);
	if (fscanf(picture, "P6 %u %u 255", &width, &height) == 2)
		fgetc(picture);
	for (uint32_t i = 0; i < width * height && fread(rgb, sizeof(rgb), 1, picture); i++)
		if (width == size.width && height == size.height)
			pixels[i] = rgb[0] << 16 | rgb[1] << 8 | rgb[2];
	assert_int_equal(pclose(picture), 0);
}

int window_socket(struct window *window)
{
	return wl_display_get_fd(window->display);
}

TEST(the_window_takes_the_size_of_its_swapchain)
{
	struct stage stage;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	assert_int_equal(stage_capabilities(&stage).currentExtent.width, UINT32_MAX);
	CHECK(stage_show(&stage, 0));
	stage.info.imageExtent = (VkExtent2D){ 151, 99 };
	stage_renew(&stage);
	CHECK(stage_show(&stage, 1));
	assert_shown(&stage, 1);
	stage_close(&stage);
}
