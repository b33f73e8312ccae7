/* Opens the engine for a program, and finds the context's device on it. */
#include "gpufs/worker/queue/engine.h"

#include "gpufs/host/host.h"
#include "gpufs/vfio/engine.h"
#include "gpufs/worker/memory/types.h"
#include "gpufs/worker/objects/object.h"
#include "gpufs/worker/queue/device.h"

static const struct worker_config *config;
static struct application opened_for;

static bool on_host(void)
{
	return config->fds[CONFIG_FD_VFIO] < 0;
}

void engine_configure(const struct worker_config *given)
{
	config = given;
}

struct engine *engine_open(const struct application *application, struct fault *fault)
{
	opened_for = *application;
	if (on_host())
		return host_engine_open(config->source, application, fault);
	struct engine *engine = vfio_engine_open(config->fds[CONFIG_FD_VFIO], application, fault);

	fault->code = EIO;
	return engine;
}

static bool choose(struct engine *engine, unsigned number, char key[DEVICE_KEY_BYTES])
{
	snprintf(key, DEVICE_KEY_BYTES, DEVICE_KEY_NONE);
	return on_host() ? host_engine_choose(engine, number, key) : number == 0;
}

bool engine_use(struct engine *engine, unsigned number, char key[DEVICE_KEY_BYTES])
{
	struct object *former = object_find(RING_PHYSICAL_ID);

	if (former)
		object_destroy(former);
	if (!choose(engine, number, key))
		return false;
	worker_use_engine(engine);
	device_add_physical();
	return true;
}

static void start(const struct application *application)
{
	char key[DEVICE_KEY_BYTES] = "";
	struct fault fault;
	struct engine *engine = engine_open(application, &fault);

	if (!engine)
		worker_die("%s: %s", config->source, fault.text);
	for (unsigned number = 0; strcmp(key, config->key) != 0; number++)
		if (!engine_use(engine, number, key))
			worker_die(
				"%s: the device has gone; send gpufs SIGHUP to look for GPUs again",
				config->source);
	memory_types_plan(config->shared_types);
}

void engine_need(void)
{
	if (!worker.engine)
		start(&application_gpufs);
}

bool engine_start_for(const struct application *application, struct fault *fault)
{
	if (worker.engine && memcmp(application, &opened_for, sizeof(*application)) == 0)
		return true;
	if (worker.engine && !on_host())
		return refuse(
			fault, EBUSY,
			"on this engine, it must be the first message of a context from clone");
	if (worker.engine)
		worker.engine->close(worker.engine);
	start(application);
	return true;
}
