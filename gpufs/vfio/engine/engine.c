/* Opens and closes the engine, and fills its table. */
#include "gpufs/vfio/engine.h"

#include <stdlib.h>
#include <unistd.h>

#include "gpufs/vfio/engine/memory.h"
#include "gpufs/vfio/engine/physical.h"
#include "gpufs/vfio/engine/table.h"

static PFN_vkVoidFunction *member(struct driver *driver, const struct vfio_function *row)
{
	return (PFN_vkVoidFunction *)((char *)&driver->engine.vk + row->offset);
}

static bool is_there(const struct driver *driver, const struct vfio_function *row)
{
	if (!row->extension)
		return driver->properties.apiVersion >= row->version;
	int index = vfio_find_extension(driver, row->extension);

	return index >= 0 && (!row->device || driver->enabled[index]);
}

/* Fills in the functions of the device, or all the others. */
static void fill_table(struct driver *driver, bool device)
{
	for (const struct vfio_function *row = vfio_functions; row->function; row++)
		if (row->device == device)
			*member(driver, row) = NULL;
	for (const struct vfio_function *row = vfio_functions; row->function; row++)
		if (row->device == device && is_there(driver, row))
			*member(driver, row) = row->function;
}

static void use_device(struct engine *engine, VkDevice device)
{
	fill_table(CONTAINER_OF(engine, struct driver, engine), true);
}

/* The host's objects go with the context, which the server ends when the socket closes. */
static void close_engine(struct engine *engine)
{
	struct driver *driver = CONTAINER_OF(engine, struct driver, engine);

	vfio_connection_lose(&driver->connection);
	vfio_slabs_free(driver);
	vfio_channels_finish(&driver->channels);
	vfio_connection_finish(&driver->connection);
	free(driver->extensions);
	free(driver->enabled);
	free(driver);
}

struct engine *vfio_engine_open(int connection, const struct application *application,
				struct fault *fault)
{
	struct driver *driver = calloc(1, sizeof(*driver));

	if (!driver) {
		close(connection);
		fault_set(fault, ENOMEM, "out of memory");
		return NULL;
	}
	struct engine *engine = &driver->engine;

	pthread_mutex_init(&driver->slabs_lock, NULL);
	list_init(&driver->slabs);
	if (!vfio_connection_init(&driver->connection, connection, fault))
		goto fail;
	vfio_channels_init(&driver->channels, &driver->connection);
	if (!vfio_physical_init(driver, application, fault))
		goto fail;
	engine->name = "vfio";
	engine->use_device = use_device;
	engine->close = close_engine;
	engine->share = vfio_memory_share;
	engine->mirror = driver->connection.welcome.copied ? vfio_memory_mirror : NULL;
	fill_table(driver, false);
	fill_table(driver, true);
	return engine;

fail:
	close_engine(engine);
	return NULL;
}
