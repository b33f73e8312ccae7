/* `run` and `draw`: a whole job in one message, through pools that are not in the tree. */
#include "gpufs/worker/shell/completion.h"
#include "gpufs/worker/shell/layout.h"
#include "gpufs/worker/shell/stoppable.h"
#include "gpufs/worker/verbs/draw.h"
#include "gpufs/worker/verbs/verbs.h"

#define RUNS_MAX 256
#define LIST_MAX 1024

struct run {
	struct cmdbuf *cmdbuf; /* kept for the next run */
	struct descset *set;
	struct stoppable stoppable; /* zeroes for a draw */
	bool busy;
};

static struct run runs[RUNS_MAX];
static unsigned run_count;
static struct pool *cmdpool;
static struct descpool *descpool;

static void finish(struct run *run)
{
	struct fault ignored;

	SHELL(&ignored, ResetCommandBuffer, HANDLE(run->cmdbuf), 0);
	if (run->set)
		object_destroy(&run->set->object);
	stoppable_finish(&run->stoppable);
	run->set = NULL;
	run->busy = false;
}

bool shell_run_cancel(const struct object *cmdbuf, struct fault *fault)
{
	for (struct run *run = runs; run < runs + run_count; run++) {
		const struct stoppable *stoppable = &run->stoppable;

		if (&run->cmdbuf->object != cmdbuf || !run->cmdbuf->submissions)
			continue;
		if (stoppable->stop) {
			*stoppable->stop = true;
			return refuse(fault, EINTR,
				      "run: its writer has gone, so it is stopped part way");
		}
		return refuse(fault, EINTR,
			      "%s: its writer has gone, but it goes on, as %s; only kill ends it",
			      stoppable->why_not ? "run" : "draw",
			      stoppable->why_not ?: "a draw cannot be stopped");
	}
	return true;
}

bool shell_runs_collect(void)
{
	bool waiting = false;

	for (struct run *run = runs; run < runs + run_count; run++) {
		if (run->busy && !run->cmdbuf->submissions)
			finish(run);
		waiting |= run->busy;
	}
	return waiting;
}

/* The descriptor pool starts small, and spills as shaders need. */
static bool make_pools(struct fault *fault)
{
	VkDescriptorPoolSize size = { .type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
				      .descriptorCount = 64 };
	VkDescriptorPoolCreateInfo info = {
		VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
		.flags = VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT, .maxSets = RUNS_MAX,
		.poolSizeCount = 1, .pPoolSizes = &size
	};

	if (!descpool)
		descpool = descpool_new(0, false);
	if (descpool_set_size(descpool, &info) != VK_SUCCESS)
		return refuse(fault, ENOMEM, "the driver cannot make a descriptor pool");
	cmdpool = (struct pool *)shell_cmdpool_make(NULL, NULL, fault);
	return cmdpool;
}

static struct run *take_run(struct fault *fault)
{
	struct run *run = runs;

	while (run < runs + run_count && run->busy)
		run++;
	if (run == runs + RUNS_MAX) {
		fault_set(fault, EAGAIN, "%d runs are under way already", RUNS_MAX);
		return NULL;
	}
	if (run < runs + run_count)
		return run;
	if (cmdpool || make_pools(fault))
		run->cmdbuf = (struct cmdbuf *)shell_cmdbuf_make(cmdpool, NULL, fault);
	run_count += !!run->cmdbuf;
	return run->cmdbuf ? run : NULL;
}

/* A buffer whose number the shader skips is only looked up. */
static bool write_buffers(struct descset *set, struct message *message)
{
	const struct set_layout *layout = set->layout;
	uint32_t bindings =
		layout->binding_count ? layout->bindings[layout->binding_count - 1].number + 1 : 0;

	if (message->count > bindings)
		return refuse(message->fault, EINVAL,
			      "the shader takes %u buffer%s, and was given %u", bindings,
			      bindings == 1 ? "" : "s", message->count);
	for (uint32_t i = 0; i < message->count; i++) {
		char **name = &message->words[i];

		if (layout_binding(layout, i)
			    ? !shell_descset_write(set, i, name, 1, message->fault)
			    : !shell_find(CONTEXT_BUFFERS, *name, message->fault))
			return false;
	}
	return true;
}

/* Begins a run, with the message's words at bindings 0, 1, ... The second shader may be NULL. */
static struct run *start(struct message *message, const struct reflection *first,
			 const struct reflection *second, char *push)
{
	struct fault *fault = message->fault;
	uint32_t push_words = MAX(first->push_bytes, second ? second->push_bytes : 0) / 4;
	char *items[LIST_MAX];
	unsigned count = message_split(push, items, LIST_MAX);
	struct set_layout *layout;
	struct run *run;

	if (count > push_words) {
		fault_set(fault, EINVAL,
			  "the shader takes %u words of push constants, and was given %u",
			  push_words, count);
		return NULL;
	}
	if (!(layout = layout_for_both(first, second, 0, fault)) || !(run = take_run(fault)))
		return NULL;
	run->busy = true;
	return shell_descsets_make(descpool, layout, 1, &run->set, fault) &&
			       write_buffers(run->set, message) &&
			       record_begin(run->cmdbuf,
					    VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT, fault) &&
			       record_bind(run->cmdbuf, &run->set, 1, fault) &&
			       (!count || record_push(run->cmdbuf, items, count, fault))
		       ? run
		       : NULL;
}

static bool submit(struct run *run, struct fault *fault)
{
	if (!SHELL(fault, EndCommandBuffer, HANDLE(run->cmdbuf)) ||
	    !shell_submit(&run->cmdbuf, 1, fault))
		return false;
	answer_after(run->cmdbuf);
	return true;
}

bool context_ctl_run(struct message *message)
{
	char *groups[4], *push = message_option(message, "push");
	unsigned count = message_split(message_option(message, "groups"), groups, COUNT_OF(groups));
	struct fault *fault = message->fault;
	struct source *source;
	struct run *run;
	uint32_t counts[3];

	if (!count || count > 3)
		return message_misused(message);
	if (!message_takes(message, 1, ANY_NUMBER) || !shell_start(fault) ||
	    !(source = source_find_stage(message->words[0], VK_SHADER_STAGE_COMPUTE_BIT, fault)))
		return false;
	message->words++;
	message->count--;
	return (run = start(message, &source->program.reflection, NULL, push)) &&
	       record_pipeline(run->cmdbuf, source, fault) &&
	       record_prepare_dispatch(run->cmdbuf, groups, count, counts, fault) &&
	       stoppable_dispatch(&run->stoppable, run->cmdbuf, &source->program, counts, fault) &&
	       record_barrier(run->cmdbuf, fault) && submit(run, fault);
}

bool context_ctl_draw(struct message *message)
{
	char *push = message_option(message, "push");
	struct draw draw;
	struct run *run;

	return draw_read(&draw, message, ANY_NUMBER) &&
	       (run = start(message, &draw.vertex->reflection, &draw.fragment->reflection, push)) &&
	       draw_record(&draw, run->cmdbuf, message->fault) && submit(run, message->fault);
}
