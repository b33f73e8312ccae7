/* Runs a function on a new thread, and tells the event loop when it has returned. */
#include "gpufs/process/task.h"

#include <sys/eventfd.h>

static void *run_task(void *argument)
{
	struct task *task = argument;

	pthread_setname_np(pthread_self(), "gpufs-task");
	task->run(task);
	eventfd_write(task->ended.fd, 1);
	return NULL;
}

static void task_ended(struct watch *watch, uint32_t events)
{
	struct task *task = CONTAINER_OF(watch, struct task, ended);

	pthread_join(task->thread, NULL);
	watch_close(watch);
	task->done(task);
}

bool task_start(struct task *task, struct fault *fault)
{
	task->ended = (struct watch){ .fd = eventfd(0, EFD_CLOEXEC), .ready = task_ended };
	int error = task->ended.fd < 0 || !watch_start(&task->ended, EPOLLIN)
			    ? errno
			    : pthread_create(&task->thread, NULL, run_task, task);

	if (!error)
		return true;
	watch_close(&task->ended);
	fault_set(fault, error, "the daemon cannot start a thread: %s", strerror(error));
	fault_add_ulimits(fault);
	return false;
}
