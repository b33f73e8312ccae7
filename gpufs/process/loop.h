/* The daemon's one thread: it waits for descriptors and timers, and never for anything else. */
#pragma once

#include <sys/epoll.h>

#include "util/list.h"

struct watch {
	int fd;
	void (*ready)(struct watch *watch, uint32_t events);
};

/* Starts as zeroes. */
struct timer {
	struct list link;
	uint64_t when;
	void (*fire)(struct timer *timer);
};

bool loop_init(void);
/* Handles one event. */
void loop_run_once(void);
/* While one is set, it is called after each event, and the loop does not sleep. */
void loop_set_idle_callback(void (*piece)(void));

bool watch_start(struct watch *watch, uint32_t events);
void watch_change(struct watch *watch, uint32_t events);
/* Closes the descriptor too, and leaves -1. */
void watch_close(struct watch *watch);

void timer_start(struct timer *timer, unsigned milliseconds, void (*fire)(struct timer *timer));
void timer_stop(struct timer *timer);
bool timer_is_running(const struct timer *timer);
