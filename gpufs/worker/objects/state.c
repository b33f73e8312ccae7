/*
 * Works out a command buffer's state. Nothing is done when an object changes, beyond noting the
 * time: whether that made a recording invalid is found here, when somebody asks.
 */
#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/objects/descpool.h"
#include "gpufs/worker/objects/label.h"
#include "gpufs/worker/objects/pipeline.h"
#include "gpufs/worker/objects/resource.h"

const char *const state_names[STATES] = { "initial", "recording", "executable", "pending",
					  "invalid" };

void (*cmdbuf_settle)(const struct cmdbuf *cmdbuf, bool wait);

void cmdbuf_invalidate(struct cmdbuf *cmdbuf, const char *format, ...)
{
	struct fault reason;
	va_list args;

	if (cmdbuf->reason)
		return;
	va_start(args, format);
	fault_vset(&reason, EINVAL, format, args);
	va_end(args);
	cmdbuf->reason = must_have(strdup(reason.text));
}

/* What changed under this object since then, or NULL. */
static const struct object *changed_part(const struct object *object, uint64_t since)
{
	return object->changed_at > since ? object : object_missing_part(object);
}

/* A descriptor counts only if the pipeline uses it, and Vulkan makes it be valid all along. */
static void check_descriptors(struct cmdbuf *cmdbuf, const struct held *held)
{
	const struct descset *set = (struct descset *)held->object;

	for (uint32_t i = 0; !set->object.dead && i < set->layout->binding_count; i++) {
		const struct binding *binding = &set->layout->bindings[i];

		for (uint32_t j = 0; !binding->flags && j < descset_length(set, binding); j++) {
			const struct object *target = set->targets[binding->first + j];
			const struct object *part =
				target ? changed_part(target, held->since) : NULL;

			if (part && pipeline_uses(held->pipeline, held->number, binding->number))
				cmdbuf_invalidate(cmdbuf, "%s, at binding %u of %s, %s",
						  path_of(part).text, binding->number,
						  path_of(&set->object).text, part->reason);
		}
	}
}

static void check_held(struct cmdbuf *cmdbuf, const struct held *held)
{
	struct object *object = held->object;
	const struct object *part = changed_part(object, held->since);

	if (part == object) {
		cmdbuf_invalidate(cmdbuf, "%s %s", path_of(object).text, object->reason);
	} else if (part) {
		cmdbuf_invalidate(cmdbuf, "%s, under %s, %s", path_of(part).text,
				  path_of(object).text, part->reason);
	} else if (held->pipeline) {
		check_descriptors(cmdbuf, held);
	} else if (object->wire.type == VK_OBJECT_TYPE_COMMAND_BUFFER) {
		struct cmdbuf *secondary = (struct cmdbuf *)object;

		if (cmdbuf_state(secondary) == STATE_INVALID)
			cmdbuf_invalidate(cmdbuf, "%s is invalid: %s", path_of(object).text,
					  secondary->reason);
	}
}

enum state cmdbuf_state(struct cmdbuf *cmdbuf)
{
	if (cmdbuf->submissions)
		return STATE_PENDING;
	if (cmdbuf->spent)
		cmdbuf_invalidate(cmdbuf, "it was begun for one submission, and has had it");
	if (cmdbuf->checked_at != object_clock) {
		cmdbuf->checked_at = object_clock;
		CHUNK_LIST_EACH (struct held, held, &cmdbuf->held)
			if (!cmdbuf->reason)
				check_held(cmdbuf, held);
	}
	return cmdbuf->reason ? STATE_INVALID : cmdbuf->phase;
}

static void refuse_state(struct call *call, struct cmdbuf *cmdbuf, enum state wanted,
			 const char *rule)
{
	enum state state = cmdbuf_state(cmdbuf);
	struct path path = path_of(&cmdbuf->object);

	if (state == STATE_PENDING)
		call_misuse(call, EBUSY, "%s is pending; read its wait file first (VUID-%s)",
			    path.text, rule);
	else if (state == STATE_INVALID)
		call_misuse(call, EINVAL, "%s is invalid, as %s; begin it again (VUID-%s)",
			    path.text, cmdbuf->reason, rule);
	else
		call_misuse(call, EINVAL, "%s is %s, not %s; %s it first (VUID-%s)", path.text,
			    state_names[state], state_names[wanted],
			    state == STATE_RECORDING ? "end" : "begin", rule);
}

bool cmdbuf_expect(struct call *call, struct cmdbuf *cmdbuf, enum state state, const char *rule)
{
	bool fits = cmdbuf->phase == state;

	if (fits && call->strict) {
		if (!cmdbuf->simultaneous && !cmdbuf_expect_idle(call, cmdbuf, rule))
			return false;
		fits = cmdbuf_state(cmdbuf) != STATE_INVALID;
	}
	if (!fits)
		refuse_state(call, cmdbuf, state, rule);
	return fits;
}

bool cmdbuf_expect_recording(struct call *call, struct cmdbuf *cmdbuf, const char *command)
{
	char rule[100];

	snprintf(rule, sizeof(rule), "%s-commandBuffer-recording", command);
	return cmdbuf_expect(call, cmdbuf, STATE_RECORDING, rule);
}

bool cmdbuf_expect_idle(struct call *call, struct cmdbuf *cmdbuf, const char *rule)
{
	/* A program may have learnt that the work is done sooner than we did: from memory, say. */
	if (cmdbuf->submissions)
		cmdbuf_settle(cmdbuf, !call->is_local);
	if (cmdbuf->submissions)
		refuse_state(call, cmdbuf, STATE_INITIAL, rule);
	return !cmdbuf->submissions;
}

bool cmdbuf_uses(const struct cmdbuf *cmdbuf, const struct object *object)
{
	CHUNK_LIST_EACH (const struct held, held, &cmdbuf->held)
		if (object_needs(held->object, object) ||
		    (held->object->wire.type == VK_OBJECT_TYPE_DESCRIPTOR_SET &&
		     descset_names((struct descset *)held->object, object)))
			return true;
	return false;
}
