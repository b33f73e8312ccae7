/* Shows frames beside the program's own threads. */
#include "libvkfs/wsi/presenter.h"

#include <signal.h>

/* The frame that waits next after this one, or first after NULL. With the lock held. */
static struct frame *waiting_after(struct presenter *presenter, const struct frame *before)
{
	struct frame *next = NULL;

	EACH_FRAME (frame, presenter->swapchain)
		if (frame->state == FRAME_PRESENTED && frame != presenter->showing &&
		    frame->serial <= presenter->handed &&
		    (!before || frame->serial > before->serial) &&
		    (!next || frame->serial < next->serial))
			next = frame;
	return next;
}

/*
 * A mailbox frame that is ready takes the place of the one before it. Returns a copy of the frame
 * whose readiness would free another, with serial 0 if there is none. With the lock held.
 */
static struct frame drop_replaced(struct presenter *presenter)
{
	const struct device *device = device_of(presenter->swapchain);
	struct frame *first = waiting_after(presenter, NULL), *second;

	for (; first && (second = waiting_after(presenter, first)); first = second) {
		if (first->mode != VK_PRESENT_MODE_MAILBOX_KHR || second->mode != first->mode)
			break;
		const struct frame *late =
			sync_point_is_reached(device, first->sync_point) ? second : first;

		if (!sync_point_is_reached(device, late->sync_point))
			return (struct frame){ .serial = late->serial,
					       .sync_point = late->sync_point };
		first->state = FRAME_FREE;
		eventcount_signal(&presenter->freed);
	}
	return (struct frame){ 0 };
}

static bool show_next(struct presenter *presenter)
{
	struct swapchain *swapchain = presenter->swapchain;

	lock_take(&presenter->lock);
	struct frame *frame = waiting_after(presenter, NULL);
	/* A copy, as the frame may be dropped and presented again meanwhile. */
	struct frame first = { .sync_point = frame ? frame->sync_point : 0,
			       .mode = frame ? frame->mode : 0 };

	lock_release(&presenter->lock);
	if (!frame)
		return false;
	if (frame_is_copied(swapchain, &first, WAIT_FOREVER) && !swapchain->error &&
	    first.mode != VK_PRESENT_MODE_IMMEDIATE_KHR && !presenter->hurried)
		presenter->await_refresh(swapchain, first.mode == VK_PRESENT_MODE_FIFO_RELAXED_KHR);

	lock_take(&presenter->lock);
	drop_replaced(presenter);
	frame = presenter->showing = waiting_after(presenter, NULL);
	lock_release(&presenter->lock);
	const uint8_t *pixels = frame_await(swapchain, frame);

	if (pixels && !swapchain->error)
		presenter->show(swapchain, frame, pixels);
	if (!swapchain->error)
		swapchain_note_shown(swapchain, frame->present_id);
	lock_take(&presenter->lock);
	presenter->showing = NULL;
	frame->state = FRAME_FREE;
	lock_release(&presenter->lock);
	eventcount_signal(&presenter->freed);
	return true;
}

static void *run(void *argument)
{
	struct presenter *presenter = argument;

	for (;;) {
		uint32_t seen = eventcount_read(&presenter->presented);
		bool stopping = presenter->stopping;

		if (show_next(presenter))
			continue;
		if (stopping)
			return NULL;
		eventcount_wait(&presenter->presented, seen, WAIT_FOREVER);
	}
}

/* The program's signals are for its own threads. */
bool presenter_start(struct presenter *presenter)
{
	sigset_t all, before;

	lock_init(&presenter->lock, LOCK_LEAF);
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	presenter->started = pthread_create(&presenter->thread, NULL, run, presenter) == 0;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (presenter->started)
		pthread_setname_np(presenter->thread, "vkfs-present");
	else
		lock_finish(&presenter->lock);
	return presenter->started;
}

void presenter_stop(struct presenter *presenter)
{
	if (!presenter->started)
		return;
	presenter->hurried = presenter->stopping = true;
	eventcount_signal(&presenter->presented);
	pthread_join(presenter->thread, NULL);
	lock_finish(&presenter->lock);
}

void presenter_present(struct presenter *presenter, const struct frame *frame)
{
	lock_take(&presenter->lock);
	presenter->handed = frame->serial;
	lock_release(&presenter->lock);
	eventcount_signal(&presenter->presented);
}

void presenter_collect(struct presenter *presenter, uint64_t deadline)
{
	uint32_t seen = eventcount_read(&presenter->freed);

	lock_take(&presenter->lock);
	struct frame late = drop_replaced(presenter);

	lock_release(&presenter->lock);
	uint64_t now = clock_now();

	if (now >= deadline || swapchain_oldest(presenter->swapchain, FRAME_FREE))
		return;
	if (late.serial)
		frame_is_copied(presenter->swapchain, &late, deadline);
	else
		eventcount_wait(&presenter->freed, seen, deadline - now);
}

void presenter_flush(struct presenter *presenter)
{
	presenter->hurried = true;
	for (;;) {
		uint32_t seen = eventcount_read(&presenter->freed);

		lock_take(&presenter->lock);
		bool busy = presenter->showing || waiting_after(presenter, NULL);

		lock_release(&presenter->lock);
		if (!busy)
			return;
		eventcount_wait(&presenter->freed, seen, WAIT_FOREVER);
	}
}
