/* gpufs-worker: holds one context, or tries a driver's devices. Only the daemon starts it. */
#include <getopt.h>
#include <sys/eventfd.h>
#include <unistd.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "gpufs/host/host.h"
#include "gpufs/vfio/engine.h"
#include "gpufs/worker/account.h"
#include "gpufs/worker/device.h"
#include "gpufs/worker/door.h"
#include "gpufs/worker/probe.h"
#include "gpufs/worker/queue.h"
#include "gpufs/worker/sandbox/sandbox.h"
#include "gpufs/worker/tree/serve.h"

enum {
	ICD,
	PCI,
	DEVICE_NUMBER,
	SHARING,
	DIRECTORY,
	USER,
	GUARD_MASK,
	CACHE,
	PROBE,
	ARGUMENTS
};

static const char *arguments[ARGUMENTS];

static void parse_arguments(int argc, char **argv)
{
	static const struct option options[] = {
		{ "icd", 1, NULL, ICD },
		{ "pci", 1, NULL, PCI },
		{ "device", 1, NULL, DEVICE_NUMBER },
		{ "sharing", 1, NULL, SHARING },
		{ "directory", 1, NULL, DIRECTORY },
		{ "user", 1, NULL, USER },
		{ "guards", 1, NULL, GUARD_MASK },
		{ "cache", 1, NULL, CACHE },
		{ "probe", 0, NULL, PROBE },
		{ 0 },
	};

	opterr = 0;
	for (int which; (which = getopt_long(argc, argv, "", options, NULL)) != -1;)
		if (which < ARGUMENTS)
			arguments[which] = optarg ?: "";
	if (!arguments[ICD] == !arguments[PCI] || !arguments[USER] || !arguments[GUARD_MASK]) {
		fputs("gpufs-worker is started by gpufs; see gpufs(1)\n", stderr);
		exit(2);
	}
}

static void enter_sandbox(void)
{
	char *rest;
	struct sandbox sandbox = { strtoul(arguments[USER], &rest, 10),
				   0,
				   strtoul(arguments[GUARD_MASK], NULL, 10),
				   arguments[ICD],
				   arguments[CACHE],
				   arguments[DIRECTORY] };

	sandbox.gid = strtoul(rest + 1, NULL, 10);
	sandbox_enter(&sandbox);
}

static struct engine *open_engine(struct fault *fault)
{
	return arguments[ICD] ? host_engine_open(arguments[ICD], fault)
			      : vfio_engine_open(VFIO_CONNECTION_FD, fault);
}

static bool choose_device(struct engine *engine, unsigned number)
{
	return arguments[ICD] ? host_engine_choose(engine, number) : number == 0;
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
		probe_device(out, arguments[SHARING]);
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
		worker_die("%s: %s", arguments[ICD] ?: arguments[PCI], fault.text);
	if (!choose_device(engine, strtoul(arguments[DEVICE_NUMBER], NULL, 10)))
		worker_die("%s: the device has gone; restart gpufs", arguments[ICD]);
	worker_use_engine(engine);
	while (strcmp(sharing_names[worker.sharing], arguments[SHARING]) != 0)
		worker.sharing++;
	worker.directory = arguments[DIRECTORY];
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

int main(int argc, char **argv)
{
	parse_arguments(argc, argv);
	setvbuf(stdout, NULL, _IOLBF, 0);
	worker.is_probe = arguments[PROBE];
	account_open();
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
