/* gpufs-worker: holds one context, or tries a driver's devices. Only the daemon starts it. */
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <unistd.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "gpufs/common/orders.h"
#include "gpufs/host/host.h"
#include "gpufs/vfio/engine.h"
#include "gpufs/worker/account.h"
#include "gpufs/worker/device.h"
#include "gpufs/worker/door.h"
#include "gpufs/worker/probe.h"
#include "gpufs/worker/queue.h"
#include "gpufs/worker/sandbox/sandbox.h"
#include "gpufs/worker/tree/serve.h"

static struct orders orders;

static const char *given(const char *text)
{
	return *text ? text : NULL;
}

static bool on_host(void)
{
	return orders.fds[ORDERS_VFIO] < 0;
}

/* This may be long, and until then it is nobody's worker. */
static void await_orders(void)
{
	prctl(PR_SET_NAME, "gpufs-spare");
	if (!orders_receive(PROTOCOL_FD, &orders)) {
		if (errno != EPIPE)
			fputs("gpufs-worker is started by gpufs; see gpufs(1)\n", stderr);
		_exit(2);
	}
	prctl(PR_SET_NAME, "gpufs-worker");
	worker.is_probe = orders.fds[ORDERS_METER] < 0;
	if (dup2(orders.fds[ORDERS_LOG], STDOUT_FILENO) < 0 ||
	    dup2(orders.fds[ORDERS_LOG], STDERR_FILENO) < 0)
		worker_die("the worker cannot take its log: %m");
	close(orders.fds[ORDERS_LOG]);
}

static void enter_sandbox(void)
{
	sandbox_enter(&(struct sandbox){ orders.uid, orders.gid, orders.guards,
					 on_host() ? orders.source : NULL, given(orders.caches),
					 given(orders.directory) });
}

static struct engine *open_engine(struct fault *fault)
{
	return on_host() ? host_engine_open(orders.source, fault)
			 : vfio_engine_open(orders.fds[ORDERS_VFIO], fault);
}

static bool choose_device(struct engine *engine, unsigned number)
{
	return on_host() ? host_engine_choose(engine, number) : number == 0;
}

static void probe(void)
{
	FILE *out = must_have(fdopen(PROTOCOL_FD, "w"));
	struct fault fault;
	struct engine *engine = open_engine(&fault);

	if (!engine)
		fprintf(out, "error %s\n\n", fault.text);
	for (unsigned number = 0; engine && choose_device(engine, number); number++) {
		worker_use_engine(engine);
		device_add_physical();
		probe_device(out, given(orders.sharing));
		object_destroy(object_find(RING_PHYSICAL_ID));
		fputc('\n', out);
		fflush(out);
	}
	fclose(out);
}

static void start(void)
{
	struct fault fault;
	struct engine *engine = open_engine(&fault);

	if (!engine)
		worker_die("%s: %s", orders.source, fault.text);
	if (!choose_device(engine, orders.device))
		worker_die("%s: the device has gone; restart gpufs", orders.source);
	worker_use_engine(engine);
	while (strcmp(sharing_names[worker.sharing], orders.sharing) != 0)
		worker.sharing++;
	worker.directory = given(orders.directory);
	worker.wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	device_add_physical();
}

/* A device that is at work cannot be taken apart, and the kernel will do as well. */
static void stop(void)
{
	worker_lose("the daemon has gone");
	door_close();
	door_lock_and_drain();
	if (!queues_are_idle() || !slow_is_idle())
		_exit(0);
	device_destroy();
#ifdef __SANITIZE_ADDRESS__
	/* Now, as what lavapipe keeps after a draw looks lost once it has been unloaded. */
	__lsan_do_leak_check();
#endif
	worker.engine->close(worker.engine);
}

int main(void)
{
	calls_prepare();
	await_orders();
	setvbuf(stdout, NULL, _IOLBF, 0);
	account_open(orders.fds[ORDERS_METER]);
	enter_sandbox();
	if (worker.is_probe) {
		probe();
		_exit(0);
	}
	start();
	serve();
	stop();
	return 0;
}
