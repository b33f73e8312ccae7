/* Checks that what is bound and pushed is what a shader needs. */
#include "gpufs/worker/objects/pipeline.h"
#include "gpufs/worker/objects/resource.h"
#include "gpufs/worker/shell/layout.h"
#include "gpufs/worker/verbs/verbs.h"
#include "wire/ignored.h"

bool record_is_in_pass(const struct cmdbuf *cmdbuf)
{
	return cmdbuf->phase == STATE_RECORDING && cmdbuf->pass_serial == cmdbuf->serial;
}

bool record_expect_no_pass(const struct cmdbuf *cmdbuf, struct fault *fault)
{
	return !record_is_in_pass(cmdbuf) ||
	       refuse(fault, EINVAL, "%s is inside a render pass; end that first",
		      path_of(&cmdbuf->object).text);
}

const struct bound *record_bound(struct cmdbuf *cmdbuf)
{
	static const struct bound nothing;

	return cmdbuf->bindings.first ? &cmdbuf_bindings(cmdbuf)->points[1] : &nothing;
}

static bool check_buffer(const struct descset *set, const struct reflected_binding *need,
			 const struct buffer *buffer, struct fault *fault)
{
	struct path path = path_of(&buffer->object);

	if (buffer->size < MAX(need->least_bytes, 1))
		return refuse(fault, EINVAL, "%s has %lu bytes, and binding %u needs at least %zu",
			      path.text, buffer->size, need->binding, MAX(need->least_bytes, 1));
	if (buffer->object.changed_at > set->written_at)
		return refuse(fault, EINVAL, "%s changed size; write binding %u of %s again",
			      path.text, need->binding, path_of(&set->object).text);
	return true;
}

/* A run's set has no name, and its user thinks of the shader. */
static bool check_descriptor(const struct descset *set, const struct reflected_binding *need,
			     const struct object *target, struct fault *fault)
{
	if (!target && !object_is_listed(&set->object))
		return refuse(fault, EINVAL,
			      "the shader uses binding %u, and was given no %s for it",
			      need->binding, wire_has_buffer_info(need->type) ? "buffer" : "image");
	if (!target)
		return refuse(
			fault, EINVAL,
			"the shader uses binding %u of %s, which is undefined; write it first (VUID-vkCmdDispatch-None-08114)",
			need->binding, path_of(&set->object).text);
	const struct object *file =
		target->wire.type == VK_OBJECT_TYPE_IMAGE_VIEW ? target->base : target;

	if (target->dead || file->dead || !object_is_listed(file))
		return refuse(
			fault, EINVAL,
			"the shader uses binding %u of %s, and %s was destroyed; write it again (VUID-vkCmdDispatch-None-08114)",
			need->binding, path_of(&set->object).text, path_of(file).text);
	return target->wire.type != VK_OBJECT_TYPE_BUFFER ||
	       check_buffer(set, need, (const struct buffer *)target, fault);
}

static bool refuse_set(const struct descset *set, uint32_t number, struct fault *fault)
{
	return refuse(
		fault, EINVAL,
		"%s has other bindings than set %u of the shader (VUID-vkCmdDispatch-None-08600)",
		path_of(&set->object).text, number);
}

static bool check_binding(const struct bound *bound, const struct reflection *reflection,
			  const struct reflected_binding *need, bool exactly, struct fault *fault)
{
	for (uint32_t number = 0; number <= need->set; number++) {
		if (number >= BOUND_SETS_MAX || !(bound->set_mask >> number & 1))
			return refuse(
				fault, EINVAL,
				"the shader needs set %u, and none is bound; bind one first (VUID-vkCmdDispatch-None-08600)",
				number);
		const struct set_layout *layout = bound->sets[number]->layout;

		if (exactly && !object_is_listed(&layout->object) &&
		    layout != layout_for_bindings(reflection, number, fault))
			return refuse_set(bound->sets[number], number, fault);
	}
	const struct descset *set = bound->sets[need->set];
	const struct binding *binding = layout_binding(set->layout, need->binding);

	if (!binding || binding->count < need->count)
		return refuse_set(set, need->set, fault);
	/* A script's own layout has more ways to be right than are known here. */
	if (object_is_listed(&set->layout->object))
		return true;
	if (binding->type != need->type)
		return refuse_set(set, need->set, fault);
	for (uint32_t i = 0; i < binding->count; i++)
		if (!check_descriptor(set, need, set->targets[binding->first + i], fault))
			return false;
	return true;
}

bool record_check_shader(struct cmdbuf *cmdbuf, const struct reflection *reflection, bool exactly,
			 struct fault *fault)
{
	uint32_t pushed = cmdbuf->bindings.first ? cmdbuf_bindings(cmdbuf)->pushed_bytes : 0;

	for (size_t i = 0; i < reflection->binding_count; i++)
		if (reflection->bindings[i].used &&
		    !check_binding(record_bound(cmdbuf), reflection, &reflection->bindings[i],
				   exactly, fault))
			return false;
	if (reflection->push_used && pushed < reflection->push_bytes)
		return refuse(fault, EINVAL,
			      "the shader takes %u words of push constants, and was given %u",
			      reflection->push_bytes / 4, pushed / 4);
	return true;
}

/* A script's own device may have push descriptors, which no set shows. */
bool record_check_dispatch(struct cmdbuf *cmdbuf, struct fault *fault)
{
	struct pipeline *pipeline = record_bound(cmdbuf)->pipeline;

	if (!pipeline)
		return refuse(
			fault, EINVAL,
			"no pipeline is bound; first write: pipeline SHADER (VUID-vkCmdDispatch-None-08606)");
	return shell.scripted ||
	       record_check_shader(cmdbuf, stage_reflection(pipeline->stages), true, fault);
}
