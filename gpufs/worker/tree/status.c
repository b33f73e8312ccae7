/* The text of objects' status files. */
#include <ctype.h>

#include "gpufs/worker/extensions/acceleration.h"
#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/descpool.h"
#include "gpufs/worker/objects/pipeline.h"
#include "gpufs/worker/objects/resource.h"
#include "gpufs/worker/queue/queue.h"
#include "gpufs/worker/shell/image.h"
#include "gpufs/worker/text/reference.h"
#include "gpufs/worker/tree/view.h"

/* `words` are those of bits 0, 1, ... */
static void show_flags(FILE *out, const char *key, uint32_t flags, const char *const *words)
{
	fprintf(out, "%s%s", key, flags ? "" : " none");
	for (; *words; words++, flags >>= 1)
		if (flags & 1)
			fprintf(out, " %s", *words);
	fputc('\n', out);
}

#define WORDS(...) ((const char *const[]){ __VA_ARGS__, NULL })

static void show_path(FILE *out, const struct object *object)
{
	wire_print_word(out, path_of(object).text);
}

void show_cmdpool(FILE *out, struct object *object)
{
	struct cmdpool *pool = (struct cmdpool *)object;
	unsigned counts[STATES] = { 0 };

	LIST_EACH (struct cmdbuf, cmdbuf, &pool->pool.children, object.siblings)
		counts[cmdbuf_state(cmdbuf)]++;
	fprintf(out, "buffers %u\n", pool->pool.count);
	for (unsigned state = 0; state < STATES; state++)
		fprintf(out, "%s %u\n", state_names[state], counts[state]);
	fprintf(out, "resets %lu\nmemory %zu\nfamily %u\n", pool->resets, pool->chunks.bytes,
		pool->family);
	show_flags(out, "flags", pool->flags, WORDS("transient", "reset_buffers", "protected"));
}

void show_cmdbuf(FILE *out, struct object *object)
{
	struct cmdbuf *cmdbuf = (struct cmdbuf *)object;
	enum state state = cmdbuf_state(cmdbuf);

	fprintf(out, "state %s\n", state_names[state]);
	if (state == STATE_INVALID)
		fprintf(out, "reason %s\n", cmdbuf->reason);
	fprintf(out, "level %s\ncommands %lu\n", cmdbuf->secondary ? "secondary" : "primary",
		cmdbuf->commands);
	if (state != STATE_INITIAL)
		show_flags(out, "usage", cmdbuf->once | cmdbuf->simultaneous << 1,
			   WORDS("once", "simultaneous"));
}

void show_commands(FILE *out, struct object *object)
{
	char *bytes;
	size_t size;
	FILE *log = must_have(open_memstream(&bytes, &size));

	chunk_list_write(&((struct cmdbuf *)object)->log, log);
	fclose(log);
	text_print_commands(&(struct wire_printer){ .out = out,
						    .object = reference_print,
						    .implied = VK_OBJECT_TYPE_COMMAND_BUFFER },
			    must_have(bytes), size);
	free(bytes);
}

void show_descpool(FILE *out, struct object *object)
{
	struct descpool *pool = (struct descpool *)object;
	struct counts capacity, used;

	descpool_counts(pool, &capacity, &used);
	fprintf(out, "sets %lu\nmaxsets %lu\n", used.sets, capacity.sets);
	for (unsigned slot = 0; slot < DESCRIPTOR_SLOTS; slot++)
		if (used.of[slot] || capacity.of[slot])
			fprintf(out, "%s %lu %lu\n", descriptor_names[slot], used.of[slot],
				capacity.of[slot]);
	fprintf(out, "spilled %u\nresets %lu\n", pool->spilled, pool->resets);
}

/* A view is not in the tree, so it is shown as what it is a view of. */
static void show_target(FILE *out, const struct binding *binding, const struct object *target)
{
	fputc(' ', out);
	if (!target)
		fputs(binding->immutable && binding->type == VK_DESCRIPTOR_TYPE_SAMPLER
			      ? "immutable"
			      : "undefined",
		      out);
	else if (object_missing_part(target) ||
		 (target->label && target->label->name && !target->label->listed))
		fputs("destroyed", out);
	else
		show_path(out, files_of(target) || !target->base ? target : target->base);
}

void show_descset(FILE *out, struct object *object)
{
	const struct descset *set = (struct descset *)object;

	for (uint32_t i = 0; i < set->layout->binding_count; i++) {
		const struct binding *binding = &set->layout->bindings[i];

		fprintf(out, "binding %u %s", binding->number,
			descriptor_names[descriptor_slot(binding->type)]);
		if (!descset_length(set, binding))
			fputs(binding->variable ? " none" : " inline", out);
		for (uint32_t j = 0; j < descset_length(set, binding); j++)
			show_target(out, binding, set->targets[binding->first + j]);
		fputc('\n', out);
	}
}

void show_queue(FILE *out, struct object *object)
{
	const struct queue *queue = (struct queue *)object;

	fprintf(out, "family %u\nsubmits %lu\npending %lu\n", queue->family, queue->submitted,
		queue->submitted - queue->done);
}

void show_memory(FILE *out, struct object *object)
{
	struct memory *memory = (struct memory *)object;
	const struct block *block = memory_block(memory);

	fprintf(out, "size %lu\n", memory->size);
	if (!block)
		return;
	fprintf(out, "type %u\n", block->type);
	show_flags(out, "flags", worker.memory.memoryTypes[block->type].propertyFlags,
		   WORDS("device_local", "host_visible", "host_coherent", "host_cached",
			 "lazily_allocated", "protected"));
}

void show_image(FILE *out, struct object *object)
{
	const VkImageCreateInfo *info = &((struct image *)object)->info;

	fprintf(out, "width %u\nheight %u\ndepth %u\nlevels %u\nlayers %u\nsamples %u\nformat ",
		info->extent.width, info->extent.height, info->extent.depth, info->mipLevels,
		info->arrayLayers, info->samples);
	for (const char *format = format_name(info->format); *format; format++)
		fputc(tolower(*format), out);
	fprintf(out, "\ntiling %s\n",
		info->tiling == VK_IMAGE_TILING_LINEAR ? "linear" : "optimal");
	show_flags(out, "usage", info->usage,
		   WORDS("transfer_src", "transfer_dst", "sampled", "storage", "color_attachment",
			 "depth_stencil_attachment", "transient_attachment", "input_attachment"));
	if (object->base && !shell_image_of((struct image *)object))
		fprintf(out, "memory %s\n",
			object->base->dead ? "destroyed" : path_of(object->base).text);
}

static void show_stage(FILE *out, struct stage *stage)
{
	static const char *const names[] = { "vertex",
					     "tessellation_control",
					     "tessellation_evaluation",
					     "geometry",
					     "fragment",
					     "compute",
					     "task",
					     "mesh",
					     "raygen",
					     "any_hit",
					     "closest_hit",
					     "miss",
					     "intersection",
					     "callable" };
	const struct reflection *reflection = stage_reflection(stage);
	size_t bit = ffs(stage->stage) - 1;

	fprintf(out, "stage %s ", bit < COUNT_OF(names) ? names[bit] : "unknown");
	wire_print_word(out, make_printable(strndupa(stage->entry, 255)));
	fputc('\n', out);
	if (stage->stage == VK_SHADER_STAGE_COMPUTE_BIT)
		fprintf(out, "local %u %u %u\n", reflection->local_size[0],
			reflection->local_size[1], reflection->local_size[2]);
	if (reflection->push_bytes)
		fprintf(out, "push %u\n", reflection->push_bytes);
	for (size_t i = 0; i < reflection->binding_count; i++) {
		const struct reflected_binding *binding = &reflection->bindings[i];

		fprintf(out, "set %u binding %u %s %s\n", binding->set, binding->binding,
			descriptor_names[descriptor_slot(binding->type)],
			binding->used ? "used" : "unused");
	}
}

void show_pipeline(FILE *out, struct object *object)
{
	static const char *const kinds[BIND_SLOTS] = { "graphics", "compute", "ray_tracing" };
	struct pipeline *pipeline = (struct pipeline *)object;

	fprintf(out, "kind %s\n", kinds[bind_slot(pipeline->bind_point)]);
	for (uint32_t i = 0; i < pipeline->stage_count; i++)
		show_stage(out, &pipeline->stages[i]);
}

void show_acceleration(FILE *out, struct object *object)
{
	static const char *const levels[] = { "top", "bottom", "generic" };
	const struct acceleration *acceleration = (struct acceleration *)object;
	size_t level = acceleration->type;

	fprintf(out, "level %s\nbuffer %s\noffset %lu\nsize %lu\n",
		level < COUNT_OF(levels) ? levels[level] : "unknown",
		object->base->dead ? "destroyed" : path_of(object->base).text, acceleration->offset,
		acceleration->size);
}
