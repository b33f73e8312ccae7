/* Waits for descriptors and timers. */
#include "gpufs/process/loop.h"

#include <unistd.h>

#include "util/clock.h"
#include "util/spin.h"

static int poller;
static void (*idle_callback)(void);
static struct list timers = LIST_EMPTY(timers); /* soonest first */

bool loop_init(void)
{
	poller = epoll_create1(EPOLL_CLOEXEC);
	return poller >= 0;
}

static bool has_event(void *event)
{
	return epoll_wait(poller, event, 1, 0) == 1;
}

/* A shell's one command is several requests, each close behind the answer to the last. */
static bool await_event(struct epoll_event *event, int wait)
{
	static struct spinner spinner;

	return (wait && spin_until(&spinner, has_event, event)) ||
	       epoll_wait(poller, event, 1, wait) == 1;
}

/* One event at a time: a handler may then free any watch, and the kernel takes them in turn. */
void loop_run_once(void)
{
	struct timer *timer = LIST_FIRST(&timers, struct timer, link);
	uint64_t now = timer ? clock_now() : 0;
	struct epoll_event event;
	int wait = idle_callback ? 0 : timer ? (int)((timer->when - now) / MILLISECOND) + 1 : -1;

	if (timer && timer->when <= now) {
		list_remove(&timer->link);
		timer->fire(timer);
	} else if (await_event(&event, wait)) {
		struct watch *watch = event.data.ptr;

		watch->ready(watch, event.events);
	}
	if (idle_callback)
		idle_callback();
}

void loop_set_idle_callback(void (*piece)(void))
{
	idle_callback = piece;
}

static bool control(int op, struct watch *watch, uint32_t events)
{
	struct epoll_event event = { .events = events, .data.ptr = watch };

	return epoll_ctl(poller, op, watch->fd, &event) == 0;
}

bool watch_start(struct watch *watch, uint32_t events)
{
	return control(EPOLL_CTL_ADD, watch, events);
}

void watch_change(struct watch *watch, uint32_t events)
{
	control(EPOLL_CTL_MOD, watch, events);
}

void watch_close(struct watch *watch)
{
	if (watch->fd < 0)
		return;
	control(EPOLL_CTL_DEL, watch, 0);
	close(watch->fd);
	watch->fd = -1;
}

void timer_start(struct timer *timer, unsigned milliseconds, void (*fire)(struct timer *timer))
{
	struct list *before = &timers;

	timer_stop(timer);
	timer->when = clock_now() + (uint64_t)milliseconds * MILLISECOND;
	timer->fire = fire;
	while (before->previous != &timers &&
	       CONTAINER_OF(before->previous, struct timer, link)->when > timer->when)
		before = before->previous;
	list_append(before, &timer->link);
}

bool timer_is_running(const struct timer *timer)
{
	return timer->link.next && !list_is_empty(&timer->link);
}

void timer_stop(struct timer *timer)
{
	if (timer->link.next)
		list_remove(&timer->link);
}
