/*
 * X11 windows, through the program's own connection. MIT-SHM spares sending the pixels, and Present
 * tells of refreshes and resizes; a server may lack either. Every request that can fail is checked,
 * or Xlib would end the program for our error.
 */
#include <poll.h>
#include <sys/socket.h>
#include <xcb/present.h>
#include <xcb/shm.h>

#include "libvkfs/wsi/library.h"
#include "libvkfs/wsi/presenter.h"

/* Another thread may read our event off the socket, and then poll does not wake us. */
#define EVENT_MILLISECONDS 2

xcb_connection_t *XGetXCBConnection(Display *display);

/* clang-format off */
#define XLIB(X) X(XGetXCBConnection)
#define CORE(X) \
	X(xcb_connection_has_error) X(xcb_create_gc_checked) X(xcb_depth_next) \
	X(xcb_depth_visuals) X(xcb_discard_reply) X(xcb_flush) X(xcb_free_gc_checked) \
	X(xcb_generate_id) X(xcb_get_extension_data) X(xcb_get_file_descriptor) \
	X(xcb_get_geometry) X(xcb_get_geometry_reply) X(xcb_get_maximum_request_length) \
	X(xcb_get_setup) X(xcb_get_window_attributes) X(xcb_get_window_attributes_reply) \
	X(xcb_poll_for_special_event) X(xcb_put_image_checked) X(xcb_register_for_special_xge) \
	X(xcb_request_check) X(xcb_screen_allowed_depths_iterator) X(xcb_screen_next) \
	X(xcb_setup_roots_iterator) X(xcb_unregister_for_special_event)
#define SHM(X) \
	X(xcb_shm_id) X(xcb_shm_attach_fd_checked) X(xcb_shm_detach_checked) \
	X(xcb_shm_put_image_checked) X(xcb_shm_query_version) X(xcb_shm_query_version_reply)
#define PRESENT(X) \
	X(xcb_present_id) X(xcb_present_notify_msc_checked) X(xcb_present_select_input_checked)

XLIB(SYMBOL_POINTER)
CORE(SYMBOL_POINTER)
SHM(SYMBOL_POINTER)
PRESENT(SYMBOL_POINTER)

static struct { bool xlib, core, shm, present; } have;
/* clang-format on */

/* Events of Present that come to us, and not to the program. */
struct events {
	xcb_present_event_t id;
	xcb_special_event_t *queue; /* NULL without Present */
};

struct x11 {
	struct presenter presenter;
	xcb_connection_t *connection;
	xcb_window_t window;
	xcb_gcontext_t gc;
	uint8_t depth;
	struct events resizes, refreshes;
	uint32_t asked; /* counts the refreshes that were asked for */
	uint64_t last_refresh;
	xcb_shm_seg_t segments[]; /* 0 for a frame that goes through the socket */
};

static void load_once(void)
{
	have.core = LIBRARY_LOAD("libxcb.so.1", CORE);
	have.shm = LIBRARY_LOAD("libxcb-shm.so.0", SHM);
	have.present = LIBRARY_LOAD("libxcb-present.so.0", PRESENT);
	have.xlib = LIBRARY_LOAD("libX11-xcb.so.1", XLIB);
}

static void load(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, load_once);
}

static bool is_usable(xcb_connection_t *connection)
{
	load();
	return connection && have.core && !dl_xcb_connection_has_error(connection);
}

xcb_connection_t *x11_connection_of(Display *display)
{
	load();
	return have.xlib ? dl_XGetXCBConnection(display) : NULL;
}

static unsigned orders_of_visual(const xcb_visualtype_t *visual)
{
	static const uint32_t reds[PIXEL_ORDERS] = { [PIXEL_ARGB8] = 0xff0000,
						     [PIXEL_ABGR8] = 0xff,
						     [PIXEL_ARGB10] = 0x3ff00000,
						     [PIXEL_ABGR10] = 0x3ff };
	unsigned orders = 0;

	for (unsigned i = 0; i < PIXEL_ORDERS; i++)
		orders |= (visual->red_mask == reds[i]) << i;
	return orders;
}

static unsigned orders_of(xcb_connection_t *connection, xcb_visualid_t id)
{
	const xcb_setup_t *setup = dl_xcb_get_setup(connection);

	if (!setup || setup->image_byte_order != XCB_IMAGE_ORDER_LSB_FIRST)
		return 0;
	for (xcb_screen_iterator_t screen = dl_xcb_setup_roots_iterator(setup); screen.rem;
	     dl_xcb_screen_next(&screen))
		for (xcb_depth_iterator_t depth =
			     dl_xcb_screen_allowed_depths_iterator(screen.data);
		     depth.rem; dl_xcb_depth_next(&depth))
			for (unsigned i = 0; i < depth.data->visuals_len; i++)
				if (dl_xcb_depth_visuals(depth.data)[i].visual_id == id)
					return orders_of_visual(dl_xcb_depth_visuals(depth.data) +
								i);
	return 0;
}

bool x11_can_draw(xcb_connection_t *connection, xcb_visualid_t visual)
{
	return is_usable(connection) && orders_of(connection, visual);
}

/* A round trip. The depth is 0 if the window or the server has gone. */
static uint8_t measure(xcb_connection_t *connection, xcb_window_t window, VkExtent2D *extent)
{
	xcb_generic_error_t *error = NULL;
	xcb_get_geometry_reply_t *reply = dl_xcb_get_geometry_reply(
		connection, dl_xcb_get_geometry(connection, window), &error);
	uint8_t depth = reply ? reply->depth : 0;

	*extent = reply ? (VkExtent2D){ reply->width, reply->height } : (VkExtent2D){ 0 };
	free(reply);
	free(error);
	return depth;
}

static VkResult describe(const struct surface *surface, struct window_facts *facts)
{
	xcb_connection_t *connection = surface->connection;
	xcb_generic_error_t *error = NULL;

	if (!is_usable(connection))
		return VK_ERROR_SURFACE_LOST_KHR;
	xcb_get_window_attributes_cookie_t asked =
		dl_xcb_get_window_attributes(connection, surface->window);
	uint8_t depth = measure(connection, surface->window, &facts->extent);
	xcb_get_window_attributes_reply_t *reply =
		dl_xcb_get_window_attributes_reply(connection, asked, &error);

	facts->orders = reply ? orders_of(connection, reply->visual) : 0;
	facts->alphas = VK_COMPOSITE_ALPHA_INHERIT_BIT_KHR |
			(depth == 32 ? VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR
				     : VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR);
	free(reply);
	free(error);
	return depth ? VK_SUCCESS : VK_ERROR_SURFACE_LOST_KHR;
}

static bool succeeds(const struct x11 *x11, xcb_void_cookie_t request)
{
	xcb_generic_error_t *error = dl_xcb_request_check(x11->connection, request);
	bool good = !error && !dl_xcb_connection_has_error(x11->connection);

	free(error);
	return good;
}

static void ignore(const struct x11 *x11, xcb_void_cookie_t request)
{
	dl_xcb_discard_reply(x11->connection, request.sequence);
}

static bool has_extension(const struct x11 *x11, xcb_extension_t *extension)
{
	const xcb_query_extension_reply_t *reply =
		dl_xcb_get_extension_data(x11->connection, extension);

	return reply && reply->present;
}

static void note_size(struct swapchain *swapchain, VkExtent2D size)
{
	swapchain->resized =
		size.width != swapchain->extent.width || size.height != swapchain->extent.height;
}

static void await_refresh(struct swapchain *swapchain, bool relaxed)
{
	struct x11 *x11 = swapchain->window;
	struct pollfd socket = { dl_xcb_get_file_descriptor(x11->connection), POLLIN };
	uint64_t deadline = clock_now() + REFRESH_TIMEOUT;
	bool come = !x11->refreshes.queue ||
		    !succeeds(x11, dl_xcb_present_notify_msc_checked(
					   x11->connection, x11->window, ++x11->asked,
					   x11->last_refresh + 1, !relaxed, 0));

	while (!come && !x11->presenter.hurried && clock_now() < deadline &&
	       !dl_xcb_connection_has_error(x11->connection)) {
		xcb_present_complete_notify_event_t *event = (void *)dl_xcb_poll_for_special_event(
			x11->connection, x11->refreshes.queue);

		if (!event)
			poll(&socket, 1, EVENT_MILLISECONDS);
		else if ((come = event->serial == x11->asked))
			x11->last_refresh = event->msc;
		free(event);
	}
}

static void send_pixels(const struct swapchain *swapchain, const uint8_t *pixels)
{
	const struct x11 *x11 = swapchain->window;
	size_t row_bytes = swapchain_row_bytes(swapchain);
	/* A big request has one more word in its header. */
	size_t room = (size_t)4 * dl_xcb_get_maximum_request_length(x11->connection) -
		      sizeof(xcb_put_image_request_t) - 4;
	uint32_t step = MAX(MIN(room / row_bytes, swapchain->extent.height), 1);

	for (uint32_t y = 0; y < swapchain->extent.height; y += step) {
		uint32_t rows = MIN(step, swapchain->extent.height - y);

		ignore(x11, dl_xcb_put_image_checked(x11->connection, XCB_IMAGE_FORMAT_Z_PIXMAP,
						     x11->window, x11->gc, swapchain->extent.width,
						     rows, 0, y, 0, x11->depth, rows * row_bytes,
						     pixels + y * row_bytes));
	}
}

/* All of it, whatever has changed: the server does not keep what a window has had covered. */
static void show(struct swapchain *swapchain, struct frame *frame, const uint8_t *pixels)
{
	const struct x11 *x11 = swapchain->window;
	xcb_shm_seg_t segment = x11->segments[frame - swapchain->frames];
	VkExtent2D size = swapchain->extent;

	if (segment)
		ignore(x11, dl_xcb_shm_put_image_checked(
				    x11->connection, x11->window, x11->gc, size.width, size.height,
				    0, 0, size.width, size.height, 0, 0, x11->depth,
				    XCB_IMAGE_FORMAT_Z_PIXMAP, false, segment, 0));
	else
		send_pixels(swapchain, pixels);
	if (!measure(x11->connection, x11->window, &size))
		swapchain_check(swapchain, VK_ERROR_SURFACE_LOST_KHR);
	else if (!x11->resizes.queue)
		note_size(swapchain, size);
}

/* Descriptors came with MIT-SHM 1.2, and cannot cross a network. */
static bool can_share(const struct x11 *x11)
{
	int domain = AF_UNSPEC;

	getsockopt(dl_xcb_get_file_descriptor(x11->connection), SOL_SOCKET, SO_DOMAIN, &domain,
		   &(socklen_t){ sizeof(domain) });
	if (domain != AF_UNIX || !have.shm || !has_extension(x11, dl_xcb_shm_id))
		return false;
	xcb_generic_error_t *error = NULL;
	xcb_shm_query_version_reply_t *version = dl_xcb_shm_query_version_reply(
		x11->connection, dl_xcb_shm_query_version(x11->connection), &error);
	bool can = version && (version->major_version > 1 || version->minor_version >= 2);

	free(version);
	free(error);
	return can;
}

/* Takes `fd`. */
static xcb_shm_seg_t attach(const struct x11 *x11, int fd)
{
	xcb_shm_seg_t segment = dl_xcb_generate_id(x11->connection);

	return fd >= 0 && succeeds(x11,
				   dl_xcb_shm_attach_fd_checked(x11->connection, segment, fd, true))
		       ? segment
		       : 0;
}

static void unsubscribe(const struct x11 *x11, struct events *events)
{
	if (!events->queue)
		return;
	/* A round trip, so that none of them is still on its way, to end up with the program. */
	succeeds(x11,
		 dl_xcb_present_select_input_checked(x11->connection, events->id, x11->window, 0));
	dl_xcb_unregister_for_special_event(x11->connection, events->queue);
	events->queue = NULL;
}

static void subscribe(const struct x11 *x11, struct events *events, uint32_t mask)
{
	events->id = dl_xcb_generate_id(x11->connection);
	events->queue = dl_xcb_register_for_special_xge(x11->connection, dl_xcb_present_id,
							events->id, NULL);
	if (events->queue &&
	    !succeeds(x11, dl_xcb_present_select_input_checked(x11->connection, events->id,
							       x11->window, mask)))
		unsubscribe(x11, events);
}

static VkResult open_window(struct swapchain *swapchain)
{
	struct x11 *x11 = swapchain->window =
		host_new(&swapchain->allocator,
			 sizeof(*x11) + swapchain->frame_count * sizeof(*x11->segments),
			 VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
	VkExtent2D size;

	if (!x11)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	x11->presenter = (struct presenter){ .swapchain = swapchain,
					     .await_refresh = await_refresh,
					     .show = show };
	x11->connection = swapchain->surface.connection;
	x11->window = swapchain->surface.window;
	x11->gc = dl_xcb_generate_id(x11->connection);
	ignore(x11, dl_xcb_create_gc_checked(x11->connection, x11->gc, x11->window, 0, NULL));
	if (have.present && has_extension(x11, dl_xcb_present_id)) {
		subscribe(x11, &x11->resizes, XCB_PRESENT_EVENT_MASK_CONFIGURE_NOTIFY);
		subscribe(x11, &x11->refreshes, XCB_PRESENT_EVENT_MASK_COMPLETE_NOTIFY);
	}
	if (!(x11->depth = measure(x11->connection, x11->window, &size)))
		return VK_ERROR_SURFACE_LOST_KHR;
	note_size(swapchain, size);
	for (uint32_t i = 0, shared = can_share(x11); shared && i < swapchain->frame_count; i++)
		shared = x11->segments[i] =
			attach(x11, frame_share(swapchain, &swapchain->frames[i]));
	host_debug("swapchain: X11, %s MIT-SHM, %s Present", x11->segments[0] ? "with" : "without",
		   x11->refreshes.queue ? "with" : "without");
	return presenter_start(&x11->presenter) ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

static void close_window(struct swapchain *swapchain)
{
	struct x11 *x11 = swapchain->window;

	presenter_stop(&x11->presenter);
	unsubscribe(x11, &x11->resizes);
	unsubscribe(x11, &x11->refreshes);
	for (uint32_t i = 0; i < swapchain->frame_count && x11->segments[i]; i++)
		ignore(x11, dl_xcb_shm_detach_checked(x11->connection, x11->segments[i]));
	ignore(x11, dl_xcb_free_gc_checked(x11->connection, x11->gc));
	dl_xcb_flush(x11->connection);
	host_free(&swapchain->allocator, x11);
}

static void present(struct swapchain *swapchain, struct frame *frame,
		    const VkPresentRegionKHR *region)
{
	presenter_present(&((struct x11 *)swapchain->window)->presenter, frame);
}

/* A program that has heard of a resize finds our event here already. */
static void collect(struct swapchain *swapchain, uint64_t deadline)
{
	struct x11 *x11 = swapchain->window;
	xcb_present_configure_notify_event_t *event;

	presenter_collect(&x11->presenter, deadline);
	while (x11->resizes.queue && (event = (void *)dl_xcb_poll_for_special_event(
					      x11->connection, x11->resizes.queue))) {
		note_size(swapchain, (VkExtent2D){ event->width, event->height });
		free(event);
	}
}

static void flush(struct swapchain *swapchain)
{
	presenter_flush(&((struct x11 *)swapchain->window)->presenter);
}

const struct window_system x11_system = {
	.images_min = 3,
	.mode_count = 4,
	.modes = { VK_PRESENT_MODE_IMMEDIATE_KHR, VK_PRESENT_MODE_MAILBOX_KHR,
		   VK_PRESENT_MODE_FIFO_KHR, VK_PRESENT_MODE_FIFO_RELAXED_KHR },
	.describe = describe,
	.open = open_window,
	.close = close_window,
	.present = present,
	.collect = collect,
	.flush = flush,
};
