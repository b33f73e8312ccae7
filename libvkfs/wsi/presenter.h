/* A thread that shows a swapchain's frames as they become ready, each in its present mode. */
#pragma once

#include "libvkfs/wsi/swapchain.h"

struct presenter {
	struct swapchain *swapchain;
	/* With `relaxed`, a refresh that has passed since the last call will do. */
	void (*await_refresh)(struct swapchain *swapchain, bool relaxed);
	/* Returns once the display has read the pixels. */
	void (*show)(struct swapchain *swapchain, struct frame *frame, const uint8_t *pixels);

	pthread_t thread;
	bool started;
	struct eventcount presented, freed;
	_Atomic bool hurried; /* what is left is to be shown at once */
	_Atomic bool stopping;

	struct lock lock; /* guards what follows, and frames that are presented */
	uint64_t handed; /* the serial of the last frame that it was given */
	struct frame *showing;
};

/* The first three members are set, and the rest are zeroes. */
bool presenter_start(struct presenter *presenter);
/* Shows what is left first. */
void presenter_stop(struct presenter *presenter);

/* As in struct window_system. */
void presenter_present(struct presenter *presenter, const struct frame *frame);
void presenter_collect(struct presenter *presenter, uint64_t deadline);
void presenter_flush(struct presenter *presenter);
