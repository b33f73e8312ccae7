/* Runs blocking commands on threads of their own, so that one program thread holds up no other. */
#include "gpufs/worker/ring/blocking_call.h"

#include "gpufs/worker/queue/submit_thread.h"
#include "gpufs/worker/ring/reply.h"

#define IDLE_THREADS_MAX 8
/* A program may wait on thousands of threads, and their stacks count as the worker's memory. */
#define WAITER_STACK_BYTES ((size_t)256 << 10)

struct call_thread {
	struct list link; /* in `idle`, while it is */
	struct call *call;
	bool busy;
	bool only_waits; /* its stack is small, so it ends with its call */
	pthread_cond_t work;
};

static struct list idle = LIST_EMPTY(idle);
static unsigned busy_count;

static void hold_arguments(struct call *call, bool hold)
{
	for (size_t i = 0; i < call->decoder.seen.count; i++) {
		struct object *object = (struct object *)call->decoder.seen.items[i].object;

		if (hold)
			object_hold(object);
		else
			object_drop(object);
	}
}

/* lavapipe waits only for queries whose submissions it has been given. */
static bool waits_for_work(const struct call *call)
{
	return call->number == WIRE_GetQueryPoolResults &&
	       call->args.GetQueryPoolResults.flags & VK_QUERY_RESULT_WAIT_BIT;
}

/* With the context's lock, which it releases while the driver works. */
static void run_call(struct call *call)
{
	pthread_mutex_unlock(&worker.lock);
	if (waits_for_work(call))
		submit_thread_await();
	call_driver(call);
	pthread_mutex_lock(&worker.lock);
	call_conclude(call);
	reply_send(call);
	hold_arguments(call, false);
	busy_count--;
}

static void *run_calls(void *argument)
{
	struct call_thread *self = argument;

	pthread_setname_np(pthread_self(), "gpufs-blocking");
	pthread_mutex_lock(&worker.lock);
	for (;;) {
		run_call(self->call);
		if (self->only_waits || list_length(&idle) == IDLE_THREADS_MAX)
			break;
		self->busy = false;
		list_append(idle.next, &self->link);
		while (!self->busy)
			pthread_cond_wait(&self->work, &worker.lock);
	}
	wire_decoder_finish(&self->call->decoder);
	free(self->call);
	pthread_cond_destroy(&self->work);
	free(self);
	pthread_mutex_unlock(&worker.lock);
	return NULL;
}

static bool start_thread(struct call *call)
{
	struct call_thread *thread = NEW(struct call_thread, 1);
	pthread_attr_t attributes;
	pthread_t unused;

	thread->call = call;
	thread->only_waits =
		call->number == WIRE_GetQueryPoolResults && busy_count >= IDLE_THREADS_MAX;
	pthread_cond_init(&thread->work, NULL);
	pthread_attr_init(&attributes);
	pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
	if (thread->only_waits)
		pthread_attr_setstacksize(&attributes, WAITER_STACK_BYTES);
	int error = pthread_create(&unused, &attributes, run_calls, thread);

	pthread_attr_destroy(&attributes);
	if (!error)
		return true;
	free(thread);
	call->args.result = VK_ERROR_OUT_OF_HOST_MEMORY;
	worker_explain_thread_error(error, &call->fault);
	return false;
}

struct call *blocking_call_start(struct call *call)
{
	struct call_thread *thread = LIST_FIRST(&idle, struct call_thread, link);

	if (!thread && !start_thread(call)) {
		reply_send(call);
		return call;
	}
	hold_arguments(call, true);
	busy_count++;
	if (!thread)
		return NEW(struct call, 1);
	struct call *spare = thread->call;

	list_remove(&thread->link);
	thread->call = call;
	thread->busy = true;
	pthread_cond_signal(&thread->work);
	return spare;
}

bool blocking_calls_are_idle(void)
{
	return !busy_count;
}
