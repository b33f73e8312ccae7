/* The lines of the file `events`. */
#include "gpufs/worker/objects/descpool.h"
#include "gpufs/worker/queue/queue.h"
#include "gpufs/worker/text/reference.h"
#include "gpufs/worker/trace/observe.h"

/* A line stays readable, and well within what one notice carries. */
#define NAMED_BUFFERS_MAX 256

static uint64_t told[RING_QUEUES];

/* What the shell keeps to itself has no events. */
static void tell(const char *what, const struct object *pool)
{
	FILE *out = observe_out(LINE_STREAM_EVENTS);

	if (!out || !pool || !object_is_listed(pool))
		return;
	fprintf(out, "%s ", what);
	wire_print_word(out, path_of(pool).text);
	fputc('\n', out);
}

void events_made(const struct object *object)
{
	if (object->wire.type == VK_OBJECT_TYPE_COMMAND_POOL ||
	    object->wire.type == VK_OBJECT_TYPE_DESCRIPTOR_POOL)
		tell("made", object);
}

void events_tell_done(FILE *out)
{
	LIST_EACH (struct queue, queue, objects_in(CONTEXT_QUEUES), object.siblings) {
		uint64_t done = queue->done;

		while (out && told[queue->number] < done)
			fprintf(out, "done queue/%u %lu\n", queue->number, ++told[queue->number]);
		told[queue->number] = done;
	}
}

static void tell_submit(struct call *call)
{
	const struct queue *queue = (struct queue *)call->decoder.seen.items->object;
	FILE *out = observe_out(LINE_STREAM_EVENTS);
	unsigned named = 0;

	fprintf(out, "submit queue/%u %lu", queue->number, queue->submitted);
	CALL_EACH (call, COMMAND_BUFFER, ref) {
		const struct object *cmdbuf = (struct object *)ref->object;

		if (!object_is_listed(cmdbuf) || named++ > NAMED_BUFFERS_MAX)
			continue;
		fputc(' ', out);
		wire_print_word(out, named > NAMED_BUFFERS_MAX ? "..." : path_of(cmdbuf).text);
	}
	fputc('\n', out);
}

static void run_on_pool(struct call *call)
{
	const struct wire_refs *seen = &call->decoder.seen;
	struct object *pool = object_hold(seen->count > 1 ? (void *)seen->items[1].object : NULL);
	bool allocates = call->number == WIRE_AllocateDescriptorSets;
	uint32_t spilled = allocates && pool ? ((struct descpool *)pool)->spilled : 0;
	bool listed = pool && object_is_listed(pool);

	call_run(call);
	if (listed && pool->dead) {
		fputs("destroyed ", observe_out(LINE_STREAM_EVENTS));
		wire_print_word(observe_out(LINE_STREAM_EVENTS), path_of(pool).text);
		fputc('\n', observe_out(LINE_STREAM_EVENTS));
	} else if (listed && call->args.result >= 0 &&
		   (!allocates || ((struct descpool *)pool)->spilled > spilled)) {
		tell(allocates ? "spilled" : "reset", pool);
	}
	object_drop(pool);
}

void events_run(struct call *call)
{
	if (!(call->command->traits & WIRE_RECORDS))
		events_tell_done(observe_out(LINE_STREAM_EVENTS));
	switch (call->number) {
	case WIRE_ResetCommandPool:
	case WIRE_ResetDescriptorPool:
	case WIRE_DestroyCommandPool:
	case WIRE_DestroyDescriptorPool:
	case WIRE_AllocateDescriptorSets:
		run_on_pool(call);
		return;
	default:
		call_run(call);
	}
	if (call->args.result < 0)
		return;
	if (call->number == WIRE_QueueSubmit || call->number == WIRE_QueueSubmit2)
		tell_submit(call);
	else if (call->decoder.made.count && call->decoder.made.items->object)
		events_made((struct object *)call->decoder.made.items->object);
}
