/* X11 windows, and what only they do. With WITH_XLIB, connections and surfaces are Xlib's. */
#include <X11/Xlib-xcb.h>
#include <signal.h>
#include <stdlib.h>

#include "shown.h"

#include <vulkan/vulkan_xcb.h>
#include <vulkan/vulkan_xlib.h>

struct window {
	Display *display;
	xcb_connection_t *connection;
	xcb_window_t id;
	xcb_visualid_t visual;
};

const char *const window_extension =
	WITH_XLIB ? VK_KHR_XLIB_SURFACE_EXTENSION_NAME : VK_KHR_XCB_SURFACE_EXTENSION_NAME;

static void await(struct window *window, xcb_void_cookie_t request)
{
	assert_null(xcb_request_check(window->connection, request));
}

struct window *window_open(VkExtent2D size)
{
	struct window *window = calloc(1, sizeof(*window));

	assert_non_null(window);
	/* For the test that breaks the connection. */
	signal(SIGPIPE, SIG_IGN);
	if (WITH_XLIB && (!XInitThreads() || !(window->display = XOpenDisplay(NULL))))
		give_up("cannot open the display");
	window->connection =
		WITH_XLIB ? XGetXCBConnection(window->display) : xcb_connect(NULL, NULL);
	assert_false(xcb_connection_has_error(window->connection));
	const xcb_screen_t *screen =
		xcb_setup_roots_iterator(xcb_get_setup(window->connection)).data;

	window->id = xcb_generate_id(window->connection);
	window->visual = screen->root_visual;
	xcb_create_window(window->connection, 0, window->id, screen->root, 0, 0, size.width,
			  size.height, 0, XCB_WINDOW_CLASS_INPUT_OUTPUT, window->visual, 0, NULL);
	await(window, xcb_map_window_checked(window->connection, window->id));
	return window;
}

static int on_broken(Display *display)
{
	return 0;
}

static void go_on(Display *display, void *data)
{
}

/* None of the swapchain's events or errors may have reached the program. */
void window_close(struct window *window)
{
	if (WITH_XLIB) {
		XSetIOErrorHandler(on_broken);
		XSetIOErrorExitHandler(window->display, go_on, NULL);
		XSync(window->display, false);
		assert_int_equal(XPending(window->display), 0);
		XCloseDisplay(window->display);
	} else {
		xcb_connection_t *connection = window->connection;

		free(xcb_get_input_focus_reply(connection, xcb_get_input_focus(connection), NULL));
		assert_null(xcb_poll_for_event(connection));
		xcb_disconnect(connection);
	}
	free(window);
}

VkResult window_make_surface(struct window *window, const struct gpu *gpu, VkSurfaceKHR *surface)
{
	VkXlibSurfaceCreateInfoKHR xlib = { STYPE(XLIB_SURFACE_CREATE_INFO_KHR),
					    .dpy = window->display, .window = window->id };
	VkXcbSurfaceCreateInfoKHR xcb = { STYPE(XCB_SURFACE_CREATE_INFO_KHR),
					  .connection = window->connection, .window = window->id };

	return WITH_XLIB ? vkCreateXlibSurfaceKHR(gpu->instance, &xlib, NULL, surface)
			 : vkCreateXcbSurfaceKHR(gpu->instance, &xcb, NULL, surface);
}

bool window_is_supported(struct window *window, const struct gpu *gpu)
{
	return WITH_XLIB ? vkGetPhysicalDeviceXlibPresentationSupportKHR(
				   gpu->physical, gpu->family, window->display, window->visual)
			 : vkGetPhysicalDeviceXcbPresentationSupportKHR(
				   gpu->physical, gpu->family, window->connection, window->visual);
}

void window_read(struct window *window, VkExtent2D size, uint32_t *pixels)
{
	xcb_get_image_reply_t *reply = xcb_get_image_reply(
		window->connection,
		xcb_get_image(window->connection, XCB_IMAGE_FORMAT_Z_PIXMAP, window->id, 0, 0,
			      size.width, size.height, UINT32_MAX),
		NULL);

	assert_non_null(reply);
	const uint32_t *words = (const uint32_t *)xcb_get_image_data(reply);

	for (uint32_t i = 0; i < size.width * size.height; i++)
		pixels[i] = reply->depth == 30
				    ? (words[i] >> 6 & 0xff0000) | (words[i] >> 4 & 0xff00) |
					      (words[i] >> 2 & 0xff)
				    : words[i] & 0xffffff;
	free(reply);
}

int window_socket(struct window *window)
{
	return xcb_get_file_descriptor(window->connection);
}

TEST(a_frame_is_in_the_window_when_the_wait_for_its_present_id_ends)
{
	struct stage stage;
	uint32_t corner;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	for (uint32_t id = 1; id <= 5; id++) {
		stage_show_with_id(&stage, id, id);
		assert_result(stage_await_id(&stage, id, PATIENCE), VK_SUCCESS);
		window_read(stage.window, (VkExtent2D){ 1, 1 }, &corner);
		assert_int_equal(corner, picture_pixel(id, 0, 0));
	}
	stage_close(&stage);
}

TEST(a_resized_window_makes_the_swapchain_suboptimal)
{
	struct stage stage;
	uint32_t index, larger[] = { 150, 99 };

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	CHECK(stage_show(&stage, 0));
	await(stage.window, xcb_configure_window_checked(
				    stage.window->connection, stage.window->id,
				    XCB_CONFIG_WINDOW_WIDTH | XCB_CONFIG_WINDOW_HEIGHT, larger));
	assert_result(stage_acquire(&stage, &index), VK_SUBOPTIMAL_KHR);
	stage_draw(&stage, index, 1);
	assert_result(stage_present(&stage, index, NULL), VK_SUBOPTIMAL_KHR);
	stage.info.imageExtent = stage_capabilities(&stage).currentExtent;
	assert_memory_equal(&stage.info.imageExtent, larger, sizeof(larger));
	stage_renew(&stage);
	CHECK(stage_show(&stage, 2));
	assert_shown(&stage, 2);
	stage_close(&stage);
}

TEST(the_surface_is_lost_with_its_window)
{
	struct stage stage;
	VkSwapchainKHR made;
	VkResult result = VK_SUCCESS;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, SMALL);
	CHECK(stage_show(&stage, 0));
	await(stage.window, xcb_destroy_window_checked(stage.window->connection, stage.window->id));
	for (uint32_t i = 0; result == VK_SUCCESS && i <= stage.image_count + 1; i++)
		result = stage_show(&stage, 1);
	assert_result(result, VK_ERROR_SURFACE_LOST_KHR);
	assert_result(vkCreateSwapchainKHR(gpu->device, &stage.info, NULL, &made),
		      VK_ERROR_SURFACE_LOST_KHR);
	stage_close(&stage);
}

TEST(a_picture_larger_than_a_request_is_shown_whole)
{
	struct stage stage;

	gpu_for_windows(gpu);
	stage_open(&stage, gpu, (VkExtent2D){ 2100, 2100 });
	CHECK(stage_show(&stage, 3));
	assert_shown(&stage, 3);
	stage_close(&stage);
}
