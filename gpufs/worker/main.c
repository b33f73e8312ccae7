/* gpufs-worker: holds one context, or tries a driver's devices. Only the daemon starts it. */
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <unistd.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "gpufs/common/worker_config.h"
#include "gpufs/worker/extensions/acceleration.h"
#include "gpufs/worker/extensions/offer.h"
#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/objects/descpool.h"
#include "gpufs/worker/objects/label.h"
#include "gpufs/worker/objects/layouts.h"
#include "gpufs/worker/objects/pipeline.h"
#include "gpufs/worker/objects/resource.h"
#include "gpufs/worker/probe/probe.h"
#include "gpufs/worker/queue/device.h"
#include "gpufs/worker/queue/engine.h"
#include "gpufs/worker/queue/present.h"
#include "gpufs/worker/queue/queue.h"
#include "gpufs/worker/ring/blocking_call.h"
#include "gpufs/worker/ring/ring_server.h"
#include "gpufs/worker/sandbox/sandbox.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/host_copy.h"
#include "gpufs/worker/shell/image.h"
#include "gpufs/worker/shell/source.h"
#include "gpufs/worker/trace/recording.h"
#include "gpufs/worker/tree/serve.h"

static struct worker_config config;

static const char *given(const char *text)
{
	return *text ? text : NULL;
}

static bool on_host(void)
{
	return config.fds[CONFIG_FD_VFIO] < 0;
}

/* A spare waits here, for as long as no context needs it. */
static void await_config(void)
{
	prctl(PR_SET_NAME, "gpufs-spare");
	if (!worker_config_receive(PROTOCOL_FD, &config)) {
		if (errno != EPIPE)
			fputs("gpufs-worker is started by gpufs; see gpufs(1)\n", stderr);
		_exit(2);
	}
	prctl(PR_SET_NAME, "gpufs-worker");
	worker.is_probe = config.fds[CONFIG_FD_STATS] < 0;
	if (dup2(config.fds[CONFIG_FD_LOG], STDOUT_FILENO) < 0 ||
	    dup2(config.fds[CONFIG_FD_LOG], STDERR_FILENO) < 0)
		worker_die("the worker cannot take its log: %m");
	close(config.fds[CONFIG_FD_LOG]);
}

/* Each part adds its object types, its handlers and its hooks to the parts below it. */
static void register_parts(void)
{
	cmdbuf_register();
	cmdpool_register();
	descpool_register();
	descset_register();
	label_register();
	layouts_register();
	pipeline_register();
	resource_register();
	acceleration_register();
	offer_register();
	binding_register();
	budget_register();
	coherence_register();
	external_register();
	hostcopy_register();
	memory_register();
	preinitialized_register();
	device_register();
	present_register();
	queue_register();
	submit_register();
	recording_register();
	host_copy_register();
	shell_buffer_register();
	shell_image_register();
	source_register();
}

static void enter_sandbox(void)
{
	sandbox_enter(&(struct sandbox){ .uid = config.uid,
					 .gid = config.gid,
					 .layers = config.layers,
					 .manifest = on_host() ? config.source : NULL,
					 .caches = given(config.caches),
					 .directory = given(config.directory) });
}

/* A context from clone waits with its engine, as its first message may name its program. */
static void start(void)
{
	while (strcmp(sharing_names[worker.sharing], config.sharing) != 0)
		worker.sharing++;
	worker.directory = given(config.directory);
	worker.wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (!worker.directory)
		engine_need();
}

/* A device that is at work cannot be taken apart, and the kernel will do as well. */
static void stop(void)
{
	worker_lose("the daemon has gone");
	ring_server_close();
	ring_server_lock_and_drain();
	if (!queues_are_idle() || !blocking_calls_are_idle())
		_exit(0);
	device_destroy();
#ifdef __SANITIZE_ADDRESS__
	/* Now, as what lavapipe keeps after a draw looks lost once it has been unloaded. */
	__lsan_do_leak_check();
#endif
	if (worker.engine)
		worker.engine->close(worker.engine);
}

int main(void)
{
	register_parts();
	calls_prepare();
	await_config();
	setvbuf(stdout, NULL, _IOLBF, 0);
	account_open(config.fds[CONFIG_FD_STATS]);
	enter_sandbox();
	engine_configure(&config);
	if (worker.is_probe) {
		probe_devices(config.first_device, given(config.sharing), config.run_trial);
		_exit(0);
	}
	start();
	serve();
	stop();
	return 0;
}
