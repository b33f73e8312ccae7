/* Runs blocking commands on threads of their own, so that one program thread holds up no other. */
#include "gpufs/worker/ring/blocking_call.h"
#include "gpufs/worker/queue/submit_thread.h"
#include "gpufs/worker/ring/ring_server.h"

/* Each blocking command has a reply, so a client has at most RING_SLOTS of them under way. */
static struct blocking_call {
	struct call *call;
	bool busy;
	pthread_cond_t work;
} calls[RING_SLOTS];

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

static void *run_calls(void *argument)
{
	struct blocking_call *blocking = argument;

	pthread_mutex_lock(&worker.lock);
	for (;;) {
		while (!blocking->busy)
			pthread_cond_wait(&blocking->work, &worker.lock);
		pthread_mutex_unlock(&worker.lock);
		if (waits_for_work(blocking->call))
			submit_thread_await();
		call_driver(blocking->call);
		pthread_mutex_lock(&worker.lock);
		call_conclude(blocking->call);
		ring_server_reply(blocking->call);
		hold_arguments(blocking->call, false);
		blocking->busy = false;
	}
	return NULL;
}

struct call *blocking_call_start(struct call *call)
{
	struct blocking_call *blocking = calls;
	pthread_t thread;

	while (blocking->busy) {
		if (++blocking == calls + RING_SLOTS) {
			worker_lose("ring: more calls are under way than it has slots for");
			return call;
		}
	}
	struct call *spare = blocking->call;

	hold_arguments(call, true);
	blocking->call = call;
	blocking->busy = true;
	if (spare) {
		pthread_cond_signal(&blocking->work);
		return spare;
	}
	pthread_cond_init(&blocking->work, NULL);
	worker_start_thread(&thread, "gpufs-blocking", run_calls, blocking);
	pthread_detach(thread);
	return NEW(struct call, 1);
}

bool blocking_calls_are_idle(void)
{
	for (unsigned i = 0; i < RING_SLOTS; i++)
		if (calls[i].busy)
			return false;
	return true;
}
