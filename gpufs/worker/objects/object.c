/* Makes and ends the records of objects. */
#include "gpufs/worker/objects/object.h"

#include "gpufs/worker/objects/label.h"

/* For a type of which the worker keeps nothing but the handle. */
#define PLAIN(path, name) .word = (path), .size = sizeof(struct object), .destroy = DESTROY(name)

/* Each other type's row is filled by the file that has its record. */
static struct object_class classes[WIRE_OBJECT_SLOTS] = {
	[VK_OBJECT_TYPE_PHYSICAL_DEVICE] = { .word = "gpu", .size = sizeof(struct object) },
	[VK_OBJECT_TYPE_DEVICE] = { .word = "device", .size = sizeof(struct object) },
	[VK_OBJECT_TYPE_EVENT] = { PLAIN("event", Event) },
	[VK_OBJECT_TYPE_QUERY_POOL] = { PLAIN("querypool", QueryPool) },
	[VK_OBJECT_TYPE_BUFFER_VIEW] = { PLAIN("bufferview", BufferView),
					 .destroy_deferred = true },
	[VK_OBJECT_TYPE_PIPELINE_CACHE] = { PLAIN("pipelinecache", PipelineCache) },
	[VK_OBJECT_TYPE_PIPELINE_LAYOUT] = { PLAIN("pipelinelayout", PipelineLayout) },
	[VK_OBJECT_TYPE_RENDER_PASS] = { PLAIN("renderpass", RenderPass) },
	[VK_OBJECT_TYPE_SAMPLER] = { PLAIN("sampler", Sampler), .destroy_deferred = true },
	[WIRE_OBJECT_SAMPLER_YCBCR_CONVERSION] = { PLAIN("ycbcr", SamplerYcbcrConversion) },
};

uint64_t object_clock;
struct hash object_index;

struct object_class *class_of(VkObjectType type)
{
	return &classes[wire_object_slot(type)];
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
	const struct object_class *class = class_of(type);
	size_t size = class->size + extra;
	/* Unlike calloc, malloc takes small blocks from the thread's cache. */
	struct object *object = must_have(size > 1024 ? calloc(1, size) : malloc(size));

	if (size <= 1024)
		explicit_bzero(object, size);
	object->wire.key.id = id ?: object_new_id();
	object->wire.type = type;
	object->references = 1;
	if (!hash_add(&object_index, &object->wire.key))
		must_have(NULL);
	list_append(parent ? &parent->children : objects_in(class->directory), &object->siblings);
	if (parent) {
		object->parent = object_hold(&parent->object);
		parent->count++;
	}
	return object;
}

static void destroy_handle(const struct object *object, const struct object_class *class)
{
	void (*destroy)(VkDevice, void *, const VkAllocationCallbacks *);

	if (!class->destroy || !object->wire.handle)
		return;
	memcpy(&destroy, (const char *)worker.vk + class->destroy, sizeof(destroy));
	destroy(worker.device, object->wire.handle, NULL);
}

void object_destroy(struct object *object)
{
	const struct object_class *class = class_of(object->wire.type);

	object->dead = true;
	if (class->end)
		class->end(object);
	if (!class->destroy_deferred)
		destroy_handle(object, class);
	hash_remove(&object_index, &object->wire.key);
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
	const struct object_class *class = class_of(object->wire.type);

	if (class->finish)
		class->finish(object);
	if (class->destroy_deferred)
		destroy_handle(object, class);
	if (object->label)
		label_free(object->label);
	object_drop(object->base);
	object_drop((struct object *)object->parent);
	free(object);
}

void object_set_base(struct object *object, struct object *base)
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
		CONTEXT_QUEUES,	   CONTEXT_CMDPOOLS, CONTEXT_DESCPOOLS, CONTEXT_SHADERS,
		CONTEXT_PIPELINES, CONTEXT_SELF,     CONTEXT_ACCELS,	CONTEXT_BUFFERS,
		CONTEXT_IMAGES,	   CONTEXT_MEMORY,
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
