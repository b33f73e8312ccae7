/* Makes and frees the objects behind handles. Each has an id by which the host knows it. */
#include <stdlib.h>

#include "gpufs/vfio/engine/driver.h"

void vfio_object_init(struct object *object, struct driver *driver)
{
	/* Relaxed: ids need only differ. */
	object->handle.id =
		atomic_fetch_add_explicit(&driver->last_id, 1, memory_order_relaxed) + 1;
	object->driver = driver;
	list_init(&object->link);
}

void *vfio_object_new(struct driver *driver, size_t size)
{
	struct object *object = calloc(1, size);

	if (object)
		vfio_object_init(object, driver);
	return object;
}

void vfio_object_free(void *object)
{
	if (object)
		list_remove(&((struct object *)object)->link);
	free(object);
}

VkResult vfio_object_keep(void *object, void *where, VkResult result)
{
	if (result < 0) {
		vfio_object_free(object);
		*(void **)where = NULL;
	}
	return result;
}

bool vfio_objects_new(struct driver *driver, size_t size, struct list *pool, uint32_t count,
		      void *handles)
{
	struct object **objects = handles;

	memset(objects, 0, count * sizeof(*objects));
	for (uint32_t i = 0; i < count; i++) {
		objects[i] = vfio_object_new(driver, size);
		if (!objects[i]) {
			vfio_objects_drop(i, objects);
			return false;
		}
		if (pool)
			list_append(pool, &objects[i]->link);
	}
	return true;
}

void vfio_objects_drop(uint32_t count, void *handles)
{
	for (void **object = handles; count; count--, object++) {
		vfio_object_free(*object);
		*object = NULL;
	}
}

void vfio_objects_free_all(struct list *pool)
{
	LIST_EACH (struct object, object, pool, link)
		free(object);
	list_init(pool);
}
