/*
 * A swapchain is ordinary images. A present copies one into a buffer of mappable memory, and the
 * program shows that: the worker never talks to the display.
 */
#pragma once

#include "libvkfs/api/queue/sync.h"
#include "libvkfs/api/scratch.h"
#include "libvkfs/wsi/surface.h"

/* A hidden window may see no refresh, and its program must not hang for that. */
#define REFRESH_TIMEOUT (1000 * MILLISECOND)

enum frame_state {
	FRAME_FREE, /* neither the device nor the display is using it */
	FRAME_ACQUIRED,
	FRAME_PRESENTED,
};

struct frame {
	_Atomic enum frame_state state;
	VkImage image;
	VkBuffer buffer;
	VkDeviceMemory image_memory, buffer_memory;

	/* The copy, recorded when it is first needed. */
	VkCommandPool pool;
	VkCommandBuffer copy;
	uint32_t family;

	/* Of its last present. */
	uint64_t serial;
	/* vkWaitForPresentKHR reads these two in any thread. The id is set second. */
	_Atomic uint64_t sync_point, present_id;
	VkPresentModeKHR mode;

	/* What the display maps, if that cannot be the buffer's own memory. */
	struct mapping bounce;
};

struct swapchain {
	struct swapchain_base base;
	VkAllocationCallbacks allocator;
	const struct window_system *system;
	struct surface surface;
	void *window; /* the system's own */

	VkImageFormatListCreateInfo view_formats;
	VkExtent2D extent;
	bool opaque;
	VkPresentModeKHR mode;
	uint64_t presents;
	uint64_t present_id; /* the last that the program gave, which later frames keep */
	_Atomic uint64_t shown_id; /* of the last frame that was shown */
	struct eventcount shown;

	_Atomic VkResult error; /* the first, which stays */
	_Atomic bool resized;

	uint32_t frame_count;
	struct frame frames[];
};

#define EACH_FRAME(name, swapchain)                    \
	for (struct frame *name = (swapchain)->frames; \
	     name < (swapchain)->frames + (swapchain)->frame_count; name++)

static inline size_t swapchain_row_bytes(const struct swapchain *swapchain)
{
	return (size_t)swapchain->extent.width * PIXEL_BYTES;
}

static inline size_t swapchain_frame_bytes(const struct swapchain *swapchain)
{
	return swapchain_row_bytes(swapchain) * swapchain->extent.height;
}

/* Keeps `result` if it is the first error. Returns whether it is no error. */
bool swapchain_check(struct swapchain *swapchain, VkResult result);
/* The frame with this present id is on the display, or has been passed over. */
void swapchain_note_shown(struct swapchain *swapchain, uint64_t present_id);
/* The frame in this state that was presented longest ago, or NULL. */
struct frame *swapchain_oldest(struct swapchain *swapchain, enum frame_state state);

/* frame.c. frame_finish follows frame_init even if that fails. */
VkResult frame_init(struct swapchain *swapchain, struct frame *frame);
void frame_finish(struct swapchain *swapchain, struct frame *frame);
VkResult frame_record(struct swapchain *swapchain, struct frame *frame, uint32_t family);
/* A memfd, which the caller owns, where frame_await leaves the pixels; or -1. */
int frame_share(struct swapchain *swapchain, struct frame *frame);
/* Waits for the copy, and returns the pixels. NULL, with the swapchain's error set, on failure. */
const uint8_t *frame_await(struct swapchain *swapchain, struct frame *frame);
/* Waits for the copy until `deadline`, and returns whether it is done. */
bool frame_is_copied(struct swapchain *swapchain, const struct frame *frame, uint64_t deadline);
