/* `run`: a whole job in one message, through pools that are not in the tree. */
#include "gpufs/worker/shell/source.h"
#include "gpufs/worker/shell/verbs.h"
#include "gpufs/worker/tree/serve.h"

#define RUNS_MAX 256
#define LIST_MAX 1024

struct run {
	struct cmdbuf *cmdbuf; /* kept for the next run */
	struct descset *set;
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
	run->set = NULL;
	run->busy = false;
}

bool shell_runs_tidy(void)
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
	VkDescriptorPoolSize size = { VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 64 };
	VkDescriptorPoolCreateInfo info = { VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
					    NULL,
					    VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT,
					    RUNS_MAX,
					    1,
					    &size };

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

/* Cuts at commas. A count past LIST_MAX - 1 stands for any more. */
static unsigned split(char *list, char *items[LIST_MAX])
{
	unsigned count = 0;

	while (list && count < LIST_MAX)
		items[count++] = strsep(&list, ",");
	return count;
}

/* A buffer whose number the shader skips is only looked up. */
static bool write_buffers(struct descset *set, struct message *message)
{
	const struct set_layout *layout = set->layout;
	uint32_t bindings =
		layout->binding_count ? layout->bindings[layout->binding_count - 1].number + 1 : 0;

	if (message->count - 1 > bindings)
		return refuse(message->fault, EINVAL,
			      "the shader takes %u buffer%s, and was given %u", bindings,
			      bindings == 1 ? "" : "s", message->count - 1);
	for (uint32_t i = 0; i + 1 < message->count; i++) {
		char **name = &message->words[i + 1];

		if (layout_binding(layout, i)
			    ? !shell_descset_write(set, i, name, 1, message->fault)
			    : !shell_find(CONTEXT_BUFFERS, *name, message->fault))
			return false;
	}
	return true;
}

static bool record(struct run *run, struct source *source, struct message *message, char *groups,
		   char *push)
{
	struct fault *fault = message->fault;
	uint32_t push_words = stage_reflection(source->program.pipeline->stages)->push_bytes / 4;
	char *items[LIST_MAX];
	unsigned count = split(push, items);

	if (count > push_words)
		return refuse(fault, EINVAL,
			      "the shader takes %u words of push constants, and was given %u",
			      push_words, count);
	if (!shell_descsets_make(descpool, source->program.layouts[0], 1, &run->set, fault) ||
	    !write_buffers(run->set, message) ||
	    !record_begin(run->cmdbuf, VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT, fault) ||
	    !record_pipeline(run->cmdbuf, source, fault) ||
	    !record_bind(run->cmdbuf, &run->set, 1, fault) ||
	    (count && !record_push(run->cmdbuf, items, count, fault)))
		return false;
	count = split(groups, items);
	return (count <= 3 || message_misused(message)) &&
	       record_dispatch(run->cmdbuf, items, count, fault) &&
	       SHELL(fault, EndCommandBuffer, HANDLE(run->cmdbuf));
}

static bool context_ctl_run(struct message *message)
{
	char *groups = message_option(message, "groups"), *push = message_option(message, "push");
	struct source *source;
	struct run *run;

	if (!groups)
		return message_misused(message);
	if (!message_takes(message, 1, ANY_NUMBER) || !shell_start(message->fault) ||
	    !(source = source_find(message->words[0], message->fault)) ||
	    !(run = take_run(message->fault)))
		return false;
	run->busy = true;
	if (!record(run, source, message, groups, push) ||
	    !shell_submit(&run->cmdbuf, 1, message->fault))
		return false;
	serve_after(run->cmdbuf);
	return true;
}

const struct verb context_verbs[] = {
	{ "run", "SHADER BUFFER... groups=X[,Y,Z] [push=WORD,...]", context_ctl_run },
	{ "attach", "[strict]", context_ctl_attach },
	{ 0 },
};
