/*
 * Wayland surfaces, through wl_shm. A commit also applies what the program has asked of its window,
 * so it is made inside vkQueuePresentKHR, in order with those requests, and not by a thread.
 */
#include <errno.h>
#include <poll.h>
#include <unistd.h>
#include <wayland-client-core.h>

#include "libvkfs/wsi/library.h"
#include "libvkfs/wsi/swapchain.h"

extern const struct wl_interface wl_buffer_interface, wl_callback_interface, wl_registry_interface,
	wl_shm_interface, wl_shm_pool_interface;

/* clang-format off */
#define CLIENT(X) \
	X(wl_buffer_interface) X(wl_callback_interface) X(wl_registry_interface) \
	X(wl_shm_interface) X(wl_shm_pool_interface) \
	X(wl_display_cancel_read) X(wl_display_create_queue) X(wl_display_dispatch_queue_pending) \
	X(wl_display_flush) X(wl_display_get_fd) X(wl_display_prepare_read_queue) \
	X(wl_display_read_events) X(wl_display_roundtrip_queue) X(wl_event_queue_destroy) \
	X(wl_proxy_add_listener) X(wl_proxy_create_wrapper) X(wl_proxy_destroy) \
	X(wl_proxy_get_version) X(wl_proxy_marshal_flags) X(wl_proxy_set_queue) \
	X(wl_proxy_wrapper_destroy)

CLIENT(SYMBOL_POINTER)
/* clang-format on */

/* The protocol's inline functions go through the pointers too. */
#define wl_buffer_interface (*dl_wl_buffer_interface)
#define wl_callback_interface (*dl_wl_callback_interface)
#define wl_registry_interface (*dl_wl_registry_interface)
#define wl_shm_interface (*dl_wl_shm_interface)
#define wl_shm_pool_interface (*dl_wl_shm_pool_interface)
#define wl_proxy_add_listener dl_wl_proxy_add_listener
#define wl_proxy_destroy dl_wl_proxy_destroy
#define wl_proxy_get_version dl_wl_proxy_get_version
#define wl_proxy_marshal_flags dl_wl_proxy_marshal_flags
#include <wayland-client-protocol.h>

/* Another thread may handle the event that we wait for, and then poll does not wake us. */
#define EVENT_NANOSECONDS (10 * MILLISECOND)

static const struct {
	enum wl_shm_format opaque, with_alpha;
} shm_formats[PIXEL_ORDERS] = {
	[PIXEL_ARGB8] = { WL_SHM_FORMAT_XRGB8888, WL_SHM_FORMAT_ARGB8888 },
	[PIXEL_ABGR8] = { WL_SHM_FORMAT_XBGR8888, WL_SHM_FORMAT_ABGR8888 },
	[PIXEL_ARGB10] = { WL_SHM_FORMAT_XRGB2101010, WL_SHM_FORMAT_ARGB2101010 },
	[PIXEL_ABGR10] = { WL_SHM_FORMAT_XBGR2101010, WL_SHM_FORMAT_ABGR2101010 },
};

/* Our side of the program's connection, with a queue that keeps our events from its own. */
struct compositor {
	struct wl_display *display;
	struct wl_event_queue *queue;
	struct wl_shm *shm;
	unsigned opaque_orders, alpha_orders;
};

struct wayland {
	struct compositor compositor;
	struct wl_surface *surface; /* a wrapper */
	struct wl_callback *_Atomic refresh; /* until the last FIFO frame has been shown */
	_Atomic uint64_t refresh_id,
		refresh_deadline; /* that frame's present id; when it is given up */
	struct wl_buffer *buffers[];
};

static bool loaded;

static void load(void)
{
	loaded = LIBRARY_LOAD("libwayland-client.so.0", CLIENT);
}

static void on_format(void *data, struct wl_shm *shm, uint32_t format)
{
	struct compositor *compositor = data;

	for (unsigned i = 0; i < PIXEL_ORDERS; i++) {
		compositor->opaque_orders |= (format == shm_formats[i].opaque) << i;
		compositor->alpha_orders |= (format == shm_formats[i].with_alpha) << i;
	}
}

static void on_global(void *data, struct wl_registry *registry, uint32_t name,
		      const char *interface, uint32_t version)
{
	static const struct wl_shm_listener listener = { .format = on_format };
	struct compositor *compositor = data;

	if (compositor->shm || strcmp(interface, wl_shm_interface.name) != 0)
		return;
	if ((compositor->shm = wl_registry_bind(registry, name, &wl_shm_interface, 1)))
		wl_shm_add_listener(compositor->shm, &listener, compositor);
}

static void on_global_remove(void *data, struct wl_registry *registry, uint32_t name)
{
}

/* A proxy wrapper of the program's object, whose children are on our queue. */
static void *wrap(const struct compositor *compositor, void *object)
{
	void *wrapper = dl_wl_proxy_create_wrapper(object);

	if (wrapper)
		dl_wl_proxy_set_queue(wrapper, compositor->queue);
	return wrapper;
}

/* compositor_finish follows, even if it fails. */
static VkResult compositor_init(struct compositor *compositor, struct wl_display *display)
{
	static const struct wl_registry_listener listener = { .global = on_global,
							      .global_remove = on_global_remove };
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, load);
	if (!loaded)
		return VK_ERROR_SURFACE_LOST_KHR;
	compositor->display = display;
	compositor->queue = dl_wl_display_create_queue(display);
	struct wl_display *wrapper = compositor->queue ? wrap(compositor, display) : NULL;

	if (!wrapper)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	struct wl_registry *registry = wl_display_get_registry(wrapper);

	dl_wl_proxy_wrapper_destroy(wrapper);
	if (!registry)
		return VK_ERROR_SURFACE_LOST_KHR;
	wl_registry_add_listener(registry, &listener, compositor);
	/* One trip for the globals, and one for the formats of wl_shm. */
	bool answered = dl_wl_display_roundtrip_queue(display, compositor->queue) >= 0 &&
			compositor->shm &&
			dl_wl_display_roundtrip_queue(display, compositor->queue) >= 0;

	wl_registry_destroy(registry);
	return answered ? VK_SUCCESS : VK_ERROR_SURFACE_LOST_KHR;
}

static void compositor_finish(struct compositor *compositor)
{
	if (compositor->shm)
		wl_shm_destroy(compositor->shm);
	if (compositor->queue)
		dl_wl_event_queue_destroy(compositor->queue);
}

static VkResult describe(const struct surface *surface, struct window_facts *facts)
{
	struct compositor compositor = { 0 };
	VkResult result = compositor_init(&compositor, surface->connection);

	compositor_finish(&compositor);
	*facts =
		(struct window_facts){ .extent = EXTENT_ANY,
				       .orders = compositor.opaque_orders & compositor.alpha_orders,
				       .alphas = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR |
						 VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR };
	return result;
}

/* Handles our events. If there are none yet, it waits a while for some, but not past `deadline`. */
static void dispatch(struct swapchain *swapchain, uint64_t deadline)
{
	const struct compositor *compositor = &((struct wayland *)swapchain->window)->compositor;
	struct wl_display *display = compositor->display;
	struct pollfd socket = { dl_wl_display_get_fd(display), POLLIN };
	uint64_t now = clock_now();
	struct timespec limit = { 0, MIN(MAX(deadline, now) - now, EVENT_NANOSECONDS) };

	if (dl_wl_display_prepare_read_queue(display, compositor->queue) == 0) {
		dl_wl_display_flush(display);
		if (ppoll(&socket, 1, &limit, NULL) > 0)
			dl_wl_display_read_events(display);
		else
			dl_wl_display_cancel_read(display);
	}
	if (dl_wl_display_dispatch_queue_pending(display, compositor->queue) < 0)
		swapchain_check(swapchain, VK_ERROR_SURFACE_LOST_KHR);
}

static void on_release(void *data, struct wl_buffer *buffer)
{
	((struct frame *)data)->state = FRAME_FREE;
}

static struct wl_buffer *make_buffer(struct swapchain *swapchain, struct frame *frame)
{
	static const struct wl_buffer_listener listener = { .release = on_release };
	const struct wayland *wayland = swapchain->window;
	enum pixel_order order = pixel_order_of(swapchain->base.image_info.format);
	int fd = frame_share(swapchain, frame);

	if (fd < 0)
		return NULL;
	struct wl_shm_pool *pool =
		wl_shm_create_pool(wayland->compositor.shm, fd, swapchain_frame_bytes(swapchain));

	close(fd);
	if (!pool)
		return NULL;
	struct wl_buffer *buffer = wl_shm_pool_create_buffer(
		pool, 0, swapchain->extent.width, swapchain->extent.height,
		swapchain_row_bytes(swapchain),
		swapchain->opaque ? shm_formats[order].opaque : shm_formats[order].with_alpha);

	wl_shm_pool_destroy(pool);
	if (buffer)
		wl_buffer_add_listener(buffer, &listener, frame);
	return buffer;
}

static VkResult open_window(struct swapchain *swapchain)
{
	struct wayland *wayland = swapchain->window =
		host_new(&swapchain->allocator,
			 sizeof(*wayland) + swapchain->frame_count * sizeof(*wayland->buffers),
			 VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);

	if (!wayland)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	VkResult result = compositor_init(&wayland->compositor, swapchain->surface.connection);

	if (result != VK_SUCCESS)
		return result;
	bool made = (wayland->surface = wrap(&wayland->compositor, swapchain->surface.wayland));

	for (uint32_t i = 0; made && i < swapchain->frame_count; i++)
		made = (wayland->buffers[i] = make_buffer(swapchain, &swapchain->frames[i]));
	return made ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

static void on_refresh(void *data, struct wl_callback *callback, uint32_t time)
{
	struct swapchain *swapchain = data;
	struct wayland *wayland = swapchain->window;
	uint64_t present_id = wayland->refresh_id;
	struct wl_callback *awaited = atomic_exchange(&wayland->refresh, NULL);

	if (!awaited)
		return;
	wl_callback_destroy(awaited);
	swapchain_note_shown(swapchain, present_id);
}

static void await_refresh(struct swapchain *swapchain, uint64_t deadline)
{
	struct wayland *wayland = swapchain->window;

	while (wayland->refresh && !swapchain->error && clock_now() < deadline)
		dispatch(swapchain, deadline);
	on_refresh(swapchain, NULL, 0);
}

static void await_shown(struct swapchain *swapchain, uint64_t deadline)
{
	struct wayland *wayland = swapchain->window;
	uint64_t present_id = wayland->refresh_id;

	if (present_id > swapchain->shown_id && clock_now() >= wayland->refresh_deadline)
		swapchain_note_shown(swapchain, present_id);
	else
		dispatch(swapchain, deadline);
}

static void close_window(struct swapchain *swapchain)
{
	struct wayland *wayland = swapchain->window;

	/* A compositor may read a buffer only when it repaints, and not once it is destroyed. */
	await_refresh(swapchain, clock_now() + REFRESH_TIMEOUT);
	for (uint32_t i = 0; i < swapchain->frame_count && wayland->buffers[i]; i++)
		wl_buffer_destroy(wayland->buffers[i]);
	if (wayland->surface) {
		dl_wl_proxy_wrapper_destroy(wayland->surface);
		dl_wl_display_flush(wayland->compositor.display);
	}
	compositor_finish(&wayland->compositor);
	host_free(&swapchain->allocator, wayland);
}

static void damage(struct wl_surface *surface, const VkPresentRegionKHR *region)
{
	if (!region || !region->rectangleCount || !region->pRectangles ||
	    wl_surface_get_version(surface) < WL_SURFACE_DAMAGE_BUFFER_SINCE_VERSION) {
		wl_surface_damage(surface, 0, 0, INT32_MAX, INT32_MAX);
		return;
	}
	for (uint32_t i = 0; i < region->rectangleCount; i++) {
		const VkRectLayerKHR *changed = &region->pRectangles[i];

		wl_surface_damage_buffer(surface, changed->offset.x, changed->offset.y,
					 changed->extent.width, changed->extent.height);
	}
}

/* The compositor is itself a mailbox. FIFO waits until it has shown the frame before. */
static void present(struct swapchain *swapchain, struct frame *frame,
		    const VkPresentRegionKHR *region)
{
	static const struct wl_callback_listener listener = { .done = on_refresh };
	struct wayland *wayland = swapchain->window;
	uint64_t deadline = clock_now() + REFRESH_TIMEOUT;

	if (!frame_await(swapchain, frame))
		return;
	await_refresh(swapchain, deadline);
	struct wl_callback *refresh =
		frame->mode == VK_PRESENT_MODE_FIFO_KHR ? wl_surface_frame(wayland->surface) : NULL;

	if (refresh) {
		wl_callback_add_listener(refresh, &listener, swapchain);
		wayland->refresh_deadline = clock_now() + REFRESH_TIMEOUT;
		wayland->refresh_id = frame->present_id;
	}
	wayland->refresh = refresh;
	wl_surface_attach(wayland->surface, wayland->buffers[frame - swapchain->frames], 0, 0);
	damage(wayland->surface, frame->serial > 1 ? region : NULL);
	wl_surface_commit(wayland->surface);
	if (dl_wl_display_flush(wayland->compositor.display) < 0 && errno != EAGAIN)
		swapchain_check(swapchain, VK_ERROR_SURFACE_LOST_KHR);
	else if (!refresh)
		swapchain_note_shown(swapchain, frame->present_id);
}

const struct window_system wayland_system = {
	/* The compositor may hold two: the one on the screen, and the next. */
	.images_min = 4,
	.mode_count = 2,
	.modes = { VK_PRESENT_MODE_MAILBOX_KHR, VK_PRESENT_MODE_FIFO_KHR },
	.describe = describe,
	.open = open_window,
	.close = close_window,
	.present = present,
	.collect = dispatch,
	.await_shown = await_shown,
};
