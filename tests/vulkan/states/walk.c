/* Makes random valid calls, and after each one compares the tree's states with the model's. */
#include "suite.h"

#include <stdio.h>
#include <string.h>

#include "model.h"
#include "tree.h"

#define STEPS 2500
#define KINDS 2 /* of each resource, so that changing one must spare the users of the other */
#define IN_FLIGHT 4
#define HISTORY 40
#define RESETTABLE_POOL 0 /* the other pool's buffers cannot be reset one by one */

#define BUFFER_BIT(i) BIT(i)
#define PIPELINE_BIT(i) BIT(KINDS + (i))
#define SET_BIT(i) BIT(2 * KINDS + (i))

struct walk {
	struct gpu *gpu;
	uint64_t seed;
	struct model model;
	VkCommandPool pools[POOLS];
	struct node pool_nodes[POOLS];
	VkCommandBuffer commands[SLOTS];
	struct node nodes[SLOTS];
	bool ended[SLOTS];

	struct buffer counter, buffers[KINDS];
	struct kernel kernels[KINDS];
	VkDescriptorPool set_pools[KINDS];
	VkDescriptorSet sets[KINDS];
	uint32_t total; /* what the counter must hold */

	/* Submission n stays pending until the gate reaches n + 1. */
	VkSemaphore gate;
	unsigned submitted, completed;
	struct flight {
		unsigned slot;
		VkFence fence;
	} flights[IN_FLIGHT];

	unsigned steps;
	char history[HISTORY][48];
};

/* A move is false, and does nothing, where Vulkan would not allow it. `other` is a slot too. */
typedef bool move_body(struct walk *walk, unsigned slot, unsigned other);

static bool is(const struct walk *walk, unsigned slot, enum state state)
{
	return walk->model.slots[slot].allocated && walk->model.slots[slot].state == state;
}

static bool is_at_rest(const struct walk *walk, unsigned slot)
{
	return walk->model.slots[slot].allocated && !is(walk, slot, PENDING);
}

static bool allocate(struct walk *walk, unsigned slot, unsigned other)
{
	if (walk->model.slots[slot].allocated)
		return false;
	walk->commands[slot] = commands_make(walk->gpu, walk->pools[pool_of(slot)],
					     is_secondary(slot) ? SECONDARY : PRIMARY);
	walk->nodes[slot] = NODE(walk->gpu, COMMAND_BUFFER, walk->commands[slot]);
	model_reset(&walk->model, slot);
	return true;
}

static bool release(struct walk *walk, unsigned slot, unsigned other)
{
	if (!is_at_rest(walk, slot))
		return false;
	vkFreeCommandBuffers(walk->gpu->device, walk->pools[pool_of(slot)], 1,
			     &walk->commands[slot]);
	assert_gone(&walk->nodes[slot]);
	model_free(&walk->model, slot);
	return true;
}

static bool begin(struct walk *walk, unsigned slot, unsigned other)
{
	static const VkCommandBufferUsageFlags flags[USAGES] = {
		[ONCE] = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT,
		[SIMULTANEOUS] = VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT,
	};
	/* Mostly a finished recording is spared, or few would live to be submitted. */
	bool worn = is(walk, slot, INVALID) ||
		    (is(walk, slot, EXECUTABLE) && !random_below(&walk->seed, 8));

	/* The validation layer misses the implicit reset of a recording that never ended. */
	bool resets = worn && walk->ended[slot] && pool_of(slot) == RESETTABLE_POOL;

	if (!is(walk, slot, INITIAL) && !resets)
		return false;
	walk->ended[slot] = false;
	commands_begin(walk->commands[slot], flags[other % USAGES]);
	model_begin(&walk->model, slot, other % USAGES);
	return true;
}

static bool end(struct walk *walk, unsigned slot, unsigned other)
{
	if (!is(walk, slot, RECORDING))
		return false;
	commands_end(walk->commands[slot]);
	walk->ended[slot] = true;
	walk->model.slots[slot].state = EXECUTABLE;
	return true;
}

static bool reset(struct walk *walk, unsigned slot, unsigned other)
{
	if (!is_at_rest(walk, slot) || pool_of(slot) != RESETTABLE_POOL)
		return false;
	CHECK(vkResetCommandBuffer(walk->commands[slot],
				   other % 2 ? VK_COMMAND_BUFFER_RESET_RELEASE_RESOURCES_BIT : 0));
	model_reset(&walk->model, slot);
	return true;
}

static bool reset_pool(struct walk *walk, unsigned slot, unsigned other)
{
	unsigned pool = pool_of(slot), first = pool * SLOTS_PER_POOL;

	for (unsigned i = first; i < first + SLOTS_PER_POOL; i++)
		if (is(walk, i, PENDING))
			return false;
	CHECK(vkResetCommandPool(walk->gpu->device, walk->pools[pool],
				 other % 2 ? VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT : 0));
	/* A primary that comes later in the pool is invalidated first, and then reset. */
	for (unsigned i = first; i < first + SLOTS_PER_POOL; i++)
		if (walk->model.slots[i].allocated)
			model_reset(&walk->model, i);
	return true;
}

static bool fill(struct walk *walk, unsigned slot, unsigned other)
{
	if (!is(walk, slot, RECORDING))
		return false;
	vkCmdFillBuffer(walk->commands[slot], walk->buffers[other % KINDS].handle, 0, 4, other);
	commands_barrier(walk->commands[slot]);
	walk->model.slots[slot].resources |= BUFFER_BIT(other % KINDS);
	return true;
}

static bool dispatch(struct walk *walk, unsigned slot, unsigned other)
{
	unsigned kernel = other % KINDS, set = other / KINDS % KINDS;

	if (!is(walk, slot, RECORDING))
		return false;
	kernel_dispatch(walk->commands[slot], &walk->kernels[kernel], walk->sets[set], walk->steps,
			1);
	walk->model.slots[slot].resources |= PIPELINE_BIT(kernel) | SET_BIT(set);
	walk->model.slots[slot].sum += walk->steps;
	return true;
}

static bool execute(struct walk *walk, unsigned slot, unsigned other)
{
	if (!model_may_execute(&walk->model, slot, other))
		return false;
	vkCmdExecuteCommands(walk->commands[slot], 1, &walk->commands[other]);
	model_execute(&walk->model, slot, other);
	return true;
}

static bool submit(struct walk *walk, unsigned slot, unsigned other)
{
	struct flight *flight = &walk->flights[walk->submitted % IN_FLIGHT];

	if (!model_may_submit(&walk->model, slot) || walk->submitted - walk->completed == IN_FLIGHT)
		return false;
	flight->slot = slot;
	gpu_submit(walk->gpu,
		   (struct submission){ walk->commands[slot], .wait = walk->gate,
					.wait_value = ++walk->submitted, .fence = flight->fence });
	model_submit(&walk->model, slot);
	return true;
}

static bool complete(struct walk *walk, unsigned slot, unsigned other)
{
	const struct flight *flight = &walk->flights[walk->completed % IN_FLIGHT];

	if (walk->completed == walk->submitted)
		return false;
	timeline_signal(walk->gpu, walk->gate, ++walk->completed);
	fence_consume(walk->gpu, flight->fence);
	walk->total += walk->model.slots[flight->slot].sum;
	assert_words(walk->counter.words, GROUP, walk->total, 0);
	model_complete(&walk->model, flight->slot);
	return true;
}

static bool change(struct walk *walk, uint32_t resources)
{
	if (!model_may_change(&walk->model, resources))
		return false;
	model_change(&walk->model, resources);
	return true;
}

static bool destroy_buffer(struct walk *walk, unsigned slot, unsigned other)
{
	if (!change(walk, BUFFER_BIT(other % KINDS)))
		return false;
	buffer_destroy(walk->gpu, walk->buffers[other % KINDS]);
	walk->buffers[other % KINDS] = buffer_make(walk->gpu, 1, 0);
	return true;
}

static bool destroy_pipeline(struct walk *walk, unsigned slot, unsigned other)
{
	struct kernel *kernel = &walk->kernels[other % KINDS];

	if (!change(walk, PIPELINE_BIT(other % KINDS)))
		return false;
	DESTROY(walk->gpu, kernel->pipeline);
	kernel->pipeline = pipeline_make(walk->gpu, &kernel->info, VK_NULL_HANDLE);
	return true;
}

static bool update_set(struct walk *walk, unsigned slot, unsigned other)
{
	if (!change(walk, SET_BIT(other % KINDS)))
		return false;
	set_write(walk->gpu, walk->sets[other % KINDS], walk->counter.handle, walk->counter.handle);
	return true;
}

static void make_set(struct walk *walk, unsigned i)
{
	CHECK(sets_allocate(walk->gpu, walk->set_pools[i], walk->kernels[0].set_layout, 1,
			    &walk->sets[i]));
	set_write(walk->gpu, walk->sets[i], walk->counter.handle, walk->counter.handle);
}

static bool free_set(struct walk *walk, unsigned slot, unsigned other)
{
	unsigned i = other % KINDS;

	if (!change(walk, SET_BIT(i)))
		return false;
	if (slot % 2)
		CHECK(vkResetDescriptorPool(walk->gpu->device, walk->set_pools[i], 0));
	else
		CHECK(vkFreeDescriptorSets(walk->gpu->device, walk->set_pools[i], 1,
					   &walk->sets[i]));
	make_set(walk, i);
	return true;
}

/* What builds up is seldom allowed and what tears down nearly always, hence the weights. */
#define MOVE(body, weight)          \
	{                           \
#body, body, weight \
	}
static const struct move {
	const char *name;
	move_body *body;
	unsigned weight;
} moves[] = {
	MOVE(allocate, 40),
	MOVE(release, 2),
	MOVE(begin, 60),
	MOVE(end, 25),
	MOVE(reset, 2),
	MOVE(reset_pool, 3),
	MOVE(fill, 15),
	MOVE(dispatch, 20),
	MOVE(execute, 200),
	MOVE(submit, 30),
	MOVE(complete, 12),
	MOVE(destroy_buffer, 1),
	MOVE(destroy_pipeline, 1),
	MOVE(update_set, 1),
	MOVE(free_set, 1),
};

/* Returns the index of the move that was made. */
static unsigned step(struct walk *walk)
{
	for (;;) {
		unsigned i = random_below(&walk->seed, COUNT(moves));
		unsigned slot = random_below(&walk->seed, SLOTS),
			 other = random_below(&walk->seed, SLOTS);

		if (random_below(&walk->seed, 200) >= moves[i].weight ||
		    !moves[i].body(walk, slot, other))
			continue;
		snprintf(walk->history[walk->steps % HISTORY], sizeof(*walk->history),
			 "%u: %s %u %u", walk->steps, moves[i].name, slot, other);
		walk->steps++;
		return i;
	}
}

static void compare_slot(const struct walk *walk, unsigned slot)
{
	const char *expected = state_names[walk->model.slots[slot].state];
	const char *shown = node_value(&walk->nodes[slot], "state");

	if (!strcmp(shown, expected))
		return;
	for (unsigned i = walk->steps > HISTORY ? walk->steps - HISTORY : 0; i < walk->steps; i++)
		fprintf(stderr, "%s\n", walk->history[i % HISTORY]);
	give_up("slot %u, a %s, is %s and should be %s", slot,
		is_secondary(slot) ? "secondary" : "primary", shown, expected);
}

static void compare(const struct walk *walk)
{
	unsigned counts[POOLS][STATES] = { 0 };

	for (unsigned slot = 0; slot < SLOTS; slot++) {
		if (walk->model.slots[slot].allocated) {
			compare_slot(walk, slot);
			counts[pool_of(slot)][walk->model.slots[slot].state]++;
		}
	}
	/* One count a step is enough to catch any that drifts. */
	enum state state = walk->steps % STATES;
	for (unsigned pool = 0; pool < POOLS; pool++)
		assert_status(&walk->pool_nodes[pool], state_names[state], "%u",
			      counts[pool][state]);
}

static void walk_init(struct walk *walk, struct gpu *gpu, uint64_t seed)
{
	*walk = (struct walk){
		.gpu = gpu,
		.seed = seed,
		.counter = buffer_make(gpu, GROUP, 0),
		.gate = timeline_make(gpu, 0),
	};
	for (unsigned i = 0; i < POOLS; i++) {
		walk->pools[i] = command_pool_make(
			gpu,
			i == RESETTABLE_POOL ? VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT : 0);
		walk->pool_nodes[i] = NODE(gpu, COMMAND_POOL, walk->pools[i]);
	}
	for (unsigned i = 0; i < KINDS; i++) {
		walk->buffers[i] = buffer_make(gpu, 1, 0);
		walk->kernels[i] = kernel_make(gpu, NULL);
		walk->set_pools[i] = descriptor_pool_make(
			gpu, 1, 2, VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT);
		make_set(walk, i);
	}
	for (unsigned i = 0; i < IN_FLIGHT; i++)
		walk->flights[i].fence = MAKE(gpu, Fence, FENCE);
}

static void walk_from(struct gpu *gpu, uint64_t seed)
{
	struct walk walk;
	uint32_t moves_made = 0, states_seen[2] = { 0 };

	walk_init(&walk, gpu, seed);
	while (walk.steps < STEPS) {
		moves_made |= BIT(step(&walk));
		if (gpu_is_gpufs(gpu))
			compare(&walk);
		for (unsigned slot = 0; slot < SLOTS; slot++)
			states_seen[is_secondary(slot)] |= BIT(walk.model.slots[slot].state);
	}
	while (walk.completed < walk.submitted)
		complete(&walk, 0, 0);

	/* A walk that left something out would prove less than it seems to. */
	assert_int_equal(moves_made, BIT(COUNT(moves)) - 1);
	assert_int_equal(states_seen[0] & states_seen[1], BIT(STATES) - 1);
	assert_int_not_equal(walk.total, 0);
}

#define WALK(seed)                                     \
	TEST(states_follow_the_model_from_seed_##seed) \
	{                                              \
		walk_from(gpu, seed);                  \
	}

WALK(1)
WALK(2)
WALK(3)
WALK(4)
