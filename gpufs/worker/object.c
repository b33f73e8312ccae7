/* Makes and ends the records of objects. */
#include "gpufs/worker/object.h"

#include "gpufs/worker/cmdpool.h"
#include "gpufs/worker/descpool.h"
#include "gpufs/worker/label.h"
#include "gpufs/worker/memory.h"
#include "gpufs/worker/pipeline.h"
#include "gpufs/worker/queue.h"
#include "gpufs/worker/resource.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/image.h"

/* The types whose numbers are not small. */
#define YCBCR_SLOT (VK_OBJECT_TYPE_COMMAND_POOL + 1)
#define SHADER_SLOT (YCBCR_SLOT + 1)

#define DESTROY(name) offsetof(struct wire_table, Destroy##name)
#define PLAIN(word, name, ...)                                                        \
	{                                                                             \
		word, CONTEXT_SELF, sizeof(struct object), DESTROY(name), __VA_ARGS__ \
	}

static const struct kind kinds[] = {
	[OBJECT_TYPE_SOURCE] = { "shader", CONTEXT_SHADERS, sizeof(struct source), 0, source_end },
	[VK_OBJECT_TYPE_PHYSICAL_DEVICE] = { "gpu", CONTEXT_SELF, sizeof(struct object) },
	[VK_OBJECT_TYPE_DEVICE] = { "device", CONTEXT_SELF, sizeof(struct object) },
	[VK_OBJECT_TYPE_QUEUE] = { "queue", CONTEXT_QUEUES, sizeof(struct queue), 0, queue_end },
	[VK_OBJECT_TYPE_COMMAND_POOL] = { "cmdpool", CONTEXT_CMDPOOLS, sizeof(struct cmdpool),
					  DESTROY(CommandPool), cmdpool_end },
	[VK_OBJECT_TYPE_COMMAND_BUFFER] = { "cmdbuf", CONTEXT_SELF, sizeof(struct cmdbuf), 0,
					    cmdbuf_end },
	[VK_OBJECT_TYPE_DESCRIPTOR_POOL] = { "descpool", CONTEXT_DESCPOOLS, sizeof(struct descpool),
					     0, descpool_end },
	[VK_OBJECT_TYPE_DESCRIPTOR_SET] = { "descset", CONTEXT_SELF, sizeof(struct descset), 0,
					    descset_end },
	[VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT] = { "setlayout", CONTEXT_SELF,
						   sizeof(struct set_layout),
						   DESTROY(DescriptorSetLayout) },
	[VK_OBJECT_TYPE_DEVICE_MEMORY] = { "memory", CONTEXT_MEMORY, sizeof(struct memory), 0,
					   memory_end },
	[VK_OBJECT_TYPE_BUFFER] = { "buffer", CONTEXT_BUFFERS, sizeof(struct buffer),
				    DESTROY(Buffer), shell_buffer_end, shell_buffer_finish, true },
	[VK_OBJECT_TYPE_IMAGE] = { "image", CONTEXT_IMAGES, sizeof(struct image), DESTROY(Image),
				   shell_image_end, .lingers = true },
	[VK_OBJECT_TYPE_FRAMEBUFFER] = { "framebuffer", CONTEXT_SELF, sizeof(struct framebuffer),
					 DESTROY(Framebuffer), framebuffer_end },
	[VK_OBJECT_TYPE_SHADER_MODULE] = { "shader", CONTEXT_SHADERS, sizeof(struct module),
					   DESTROY(ShaderModule) },
	[VK_OBJECT_TYPE_PIPELINE] = { "pipeline", CONTEXT_PIPELINES, sizeof(struct pipeline),
				      DESTROY(Pipeline), NULL, pipeline_finish },
	[VK_OBJECT_TYPE_SEMAPHORE] = { "semaphore", CONTEXT_SELF, sizeof(struct semaphore),
				       DESTROY(Semaphore), .lingers = true },
	[VK_OBJECT_TYPE_EVENT] = PLAIN("event", Event),
	[VK_OBJECT_TYPE_QUERY_POOL] = PLAIN("querypool", QueryPool),
	[VK_OBJECT_TYPE_BUFFER_VIEW] = PLAIN("bufferview", BufferView, .lingers = true),
	[VK_OBJECT_TYPE_IMAGE_VIEW] = { "imageview", CONTEXT_SELF, sizeof(struct view),
					DESTROY(ImageView), .lingers = true },
	[VK_OBJECT_TYPE_PIPELINE_CACHE] = PLAIN("pipelinecache", PipelineCache),
	[VK_OBJECT_TYPE_PIPELINE_LAYOUT] = PLAIN("pipelinelayout", PipelineLayout),
	[VK_OBJECT_TYPE_RENDER_PASS] = PLAIN("renderpass", RenderPass),
	[VK_OBJECT_TYPE_SAMPLER] = PLAIN("sampler", Sampler, .lingers = true),
	[YCBCR_SLOT] = PLAIN("ycbcr", SamplerYcbcrConversion),
#ifdef VK_EXT_shader_object
	[SHADER_SLOT] = { "pipeline", CONTEXT_PIPELINES, sizeof(struct pipeline), DESTROY(Shader),
			  NULL, pipeline_finish },
#endif
};

uint64_t object_clock;
struct wire_index object_index;

const struct kind *kind_of(VkObjectType type)
{
#ifdef VK_EXT_shader_object
	if (type == VK_OBJECT_TYPE_SHADER_EXT)
		return &kinds[SHADER_SLOT];
#endif
	return &kinds[type == VK_OBJECT_TYPE_SAMPLER_YCBCR_CONVERSION ? YCBCR_SLOT : type];
}

struct list *objects_in(enum context_file directory)
{
	static struct list lists[CONTEXT_FILES];

	if (!lists[directory].next)
		list_init(&lists[directory]);
	return &lists[directory];
}

uint64_t object_new_id(void)
{
	static uint64_t next = OWN_IDS;

	return next++;
}

void *object_new(VkObjectType type, uint64_t id, struct pool *parent, size_t extra)
{
	const struct kind *kind = kind_of(type);
	size_t size = kind->size + extra;
	/* Unlike calloc, malloc takes small blocks from the thread's cache. */
	struct object *object = must_have(size > 1024 ? calloc(1, size) : malloc(size));

	if (size <= 1024)
		explicit_bzero(object, size);
	object->wire.key.id = id ?: object_new_id();
	object->wire.type = type;
	object->references = 1;
	if (!wire_index_add(&object_index, &object->wire.key))
		must_have(NULL);
	list_append(parent ? &parent->children : objects_in(kind->directory), &object->siblings);
	if (parent) {
		object->parent = object_hold(&parent->object);
		parent->count++;
	}
	return object;
}

static void destroy_handle(const struct object *object, const struct kind *kind)
{
	void (*destroy)(VkDevice, void *, const VkAllocationCallbacks *);

	if (!kind->destroy || !object->wire.handle)
		return;
	memcpy(&destroy, (const char *)worker.vk + kind->destroy, sizeof(destroy));
	destroy(worker.device, object->wire.handle, NULL);
}

void object_destroy(struct object *object)
{
	const struct kind *kind = kind_of(object->wire.type);

	object->dead = true;
	if (kind->end)
		kind->end(object);
	if (!kind->lingers)
		destroy_handle(object, kind);
	wire_index_remove(&object_index, &object->wire.key);
	list_remove(&object->siblings);
	if (object->parent)
		object->parent->count--;
	if (object->label)
		label_withdraw(object);
	bool freed = object->parent || object->wire.type == VK_OBJECT_TYPE_DEVICE_MEMORY;

	object_change(object, freed ? "was freed" : "was destroyed");
	object_drop(object);
}

void object_free(struct object *object)
{
	const struct kind *kind = kind_of(object->wire.type);

	if (kind->finish)
		kind->finish(object);
	if (kind->lingers)
		destroy_handle(object, kind);
	if (object->label)
		label_free(object->label);
	object_drop(object->base);
	object_drop((struct object *)object->parent);
	free(object);
}

void object_stand_on(struct object *object, struct object *base)
{
	struct object *old = object->base;

	object->base = object_hold(base);
	object_drop(old);
}

void pool_destroy_children(struct pool *pool)
{
	LIST_EACH (struct object, child, &pool->children, siblings)
		object_destroy(child);
}

/* Newest first, so that a view goes before its image, and a piece before its slab. */
void objects_destroy(void)
{
	static const enum context_file order[] = {
		CONTEXT_QUEUES,	 CONTEXT_CMDPOOLS,  CONTEXT_DESCPOOLS,
		CONTEXT_SHADERS, CONTEXT_PIPELINES, CONTEXT_SELF,
		CONTEXT_BUFFERS, CONTEXT_IMAGES,    CONTEXT_MEMORY,
	};

	for (size_t i = 0; i < COUNT_OF(order); i++) {
		struct list *list = objects_in(order[i]);

		while (!list_is_empty(list)) {
			struct object *newest =
				CONTAINER_OF(list->previous, struct object, siblings);

			/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): each leaves the list first */
			if (newest->wire.type == VK_OBJECT_TYPE_PHYSICAL_DEVICE)
				break;
			object_destroy(newest);
		}
	}
}
