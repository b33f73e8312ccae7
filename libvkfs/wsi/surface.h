/* A surface, and what each window system does for it. */
#pragma once

#include "libvkfs/api/device.h"

struct frame;
struct swapchain;

/* How a display reads a pixel of PIXEL_BYTES, named from the high bits down. */
enum pixel_order {
	PIXEL_ARGB8,
	PIXEL_ABGR8,
	PIXEL_ARGB10,
	PIXEL_ABGR10,
	PIXEL_ORDERS,
};

#define PIXEL_BYTES 4
/* The extent of a window that takes the size of its swapchain. */
#define EXTENT_ANY ((VkExtent2D){ UINT32_MAX, UINT32_MAX })

struct surface {
	VkIcdSurfaceBase base; /* first, as in the loader's surfaces of other platforms */
	void *connection; /* an xcb_connection_t or a wl_display */
	union {
		xcb_window_t window;
		struct wl_surface *wayland;
	};
};

/* What a surface is like at the moment. */
struct window_facts {
	VkExtent2D extent;
	unsigned orders; /* a bit for each pixel_order; 0 if we cannot draw there */
	VkCompositeAlphaFlagsKHR alphas;
};

/* One with no display has only `describe`, `collect` and `await_shown`. */
struct window_system {
	uint32_t images_min;
	uint32_t mode_count;
	VkPresentModeKHR modes[4];

	VkResult (*describe)(const struct surface *surface, struct window_facts *facts);
	/* Sets swapchain->window. `close` follows if that was done, even after a failure. */
	VkResult (*open)(struct swapchain *swapchain);
	void (*close)(struct swapchain *swapchain);
	/* Takes a frame whose copy has been submitted. `region` may be NULL. */
	void (*present)(struct swapchain *swapchain, struct frame *frame,
			const VkPresentRegionKHR *region);
	/* Frees the frames that the display is done with. It may wait for one until `deadline`. */
	void (*collect)(struct swapchain *swapchain, uint64_t deadline);
	/*
	 * Calls swapchain_note_shown for what has been shown. It may wait for that until
	 * `deadline`, beside the thread that presents. NULL if a thread of the swapchain's does it.
	 */
	void (*await_shown)(struct swapchain *swapchain, uint64_t deadline);
	/* Returns when all that was presented has gone to the display. */
	void (*flush)(struct swapchain *swapchain);
};

extern const struct window_system x11_system, wayland_system, headless_system;

/* NULL for a platform that is not ours. */
const struct window_system *surface_system(const struct surface *surface);
/* PIXEL_ORDERS for a format that no surface has. */
enum pixel_order pixel_order_of(VkFormat format);

/* x11.c. NULL if the library that tells is missing. */
xcb_connection_t *x11_connection_of(Display *display);
bool x11_can_draw(xcb_connection_t *connection, xcb_visualid_t visual);
