/* Surfaces with no display. What is presented can be seen in the tree alone. */
#include "libvkfs/wsi/swapchain.h"

static VkResult describe(const struct surface *surface, struct window_facts *facts)
{
	*facts = (struct window_facts){ .extent = EXTENT_ANY,
					.orders = (1 << PIXEL_ORDERS) - 1,
					.alphas = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR |
						  VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR };
	return VK_SUCCESS;
}

static void collect(struct swapchain *swapchain, uint64_t deadline)
{
	struct frame *frame = swapchain_oldest(swapchain, FRAME_PRESENTED);

	if (!frame && deadline)
		eventcount_wait(&(struct eventcount){ 0 }, 0, MILLISECOND);
	if (frame && frame_is_copied(swapchain, frame, deadline)) {
		swapchain_note_shown(swapchain, frame->present_id);
		frame->state = FRAME_FREE;
	}
}

/* A frame counts as shown once it has been copied. */
static void await_shown(struct swapchain *swapchain, uint64_t deadline)
{
	uint64_t shown = swapchain->shown_id, next_id = UINT64_MAX;
	const struct frame *next = NULL;

	EACH_FRAME (frame, swapchain) {
		uint64_t id = frame->present_id;

		if (id > shown && sync_point_is_reached(device_of(swapchain), frame->sync_point)) {
			swapchain_note_shown(swapchain, id);
		} else if (id > shown && id <= next_id) {
			next = frame;
			next_id = id;
		}
	}
	if (swapchain->shown_id != shown || !deadline)
		return;
	if (!next)
		eventcount_wait(&(struct eventcount){ 0 }, 0, MILLISECOND);
	else if (frame_is_copied(swapchain, next, deadline))
		swapchain_note_shown(swapchain, next_id);
}

const struct window_system headless_system = {
	.images_min = 3,
	.mode_count = 4,
	.modes = { VK_PRESENT_MODE_IMMEDIATE_KHR, VK_PRESENT_MODE_MAILBOX_KHR,
		   VK_PRESENT_MODE_FIFO_KHR, VK_PRESENT_MODE_FIFO_RELAXED_KHR },
	.describe = describe,
	.collect = collect,
	.await_shown = await_shown,
};
