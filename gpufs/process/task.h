/* Work that may block, such as a lookup in the user database, on a thread of its own. */
#pragma once

#include <pthread.h>

#include "gpufs/process/loop.h"
#include "util/fault.h"

struct task {
	/* On the new thread. It may touch nothing of the daemon's but what belongs to this task. */
	void (*run)(struct task *task);
	/* On the loop's thread, once `run` has returned. It may free the task. */
	void (*done)(struct task *task);
	pthread_t thread;
	struct watch ended; /* an eventfd */
};

/*
 * The caller has set `run` and `done`. The thread inherits the loop's blocked signals. Nothing
 * stops a task, and the daemon's exit waits for none.
 */
bool task_start(struct task *task, struct fault *fault);
