/* Runs slow commands on threads of their own, so that one program thread holds up no other. */
#include "gpufs/worker/courier.h"
#include "gpufs/worker/door.h"

/* Each slow command has a reply, so a client has at most RING_SLOTS of them under way. */
static struct helper {
	struct call *call;
	bool busy;
	pthread_cond_t work;
} helpers[RING_SLOTS];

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

static void *help(void *argument)
{
	struct helper *helper = argument;

	pthread_mutex_lock(&worker.lock);
	for (;;) {
		while (!helper->busy)
			pthread_cond_wait(&helper->work, &worker.lock);
		pthread_mutex_unlock(&worker.lock);
		if (waits_for_work(helper->call))
			courier_await();
		call_driver(helper->call);
		pthread_mutex_lock(&worker.lock);
		call_conclude(helper->call);
		door_reply(helper->call);
		hold_arguments(helper->call, false);
		helper->busy = false;
	}
	return NULL;
}

struct call *slow_start(struct call *call)
{
	struct helper *helper = helpers;
	pthread_t thread;

	while (helper->busy) {
		if (++helper == helpers + RING_SLOTS) {
			worker_lose("ring: more calls are under way than it has slots for");
			return call;
		}
	}
	struct call *spare = helper->call;

	hold_arguments(call, true);
	helper->call = call;
	helper->busy = true;
	if (spare) {
		pthread_cond_signal(&helper->work);
		return spare;
	}
	pthread_cond_init(&helper->work, NULL);
	worker_start_thread(&thread, "gpufs-slow", help, helper);
	pthread_detach(thread);
	return NEW(struct call, 1);
}

bool slow_is_idle(void)
{
	for (unsigned i = 0; i < RING_SLOTS; i++)
		if (helpers[i].busy)
			return false;
	return true;
}
