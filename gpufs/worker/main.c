/* gpufs-worker: holds one context, or tries a driver's devices. Only the daemon starts it. */
#include <getopt.h>
#include <grp.h>
#include <pwd.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "gpufs/host/host.h"
#include "gpufs/vfio/engine.h"
#include "gpufs/worker/device.h"
#include "gpufs/worker/door.h"
#include "gpufs/worker/probe.h"
#include "gpufs/worker/queue.h"
#include "gpufs/worker/tree/serve.h"

enum {
	ICD,
	PCI,
	DEVICE_NUMBER,
	SHARING,
	DIRECTORY,
	USER,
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
		{ "probe", 0, NULL, PROBE },
		{ 0 },
	};

	opterr = 0;
	for (int which; (which = getopt_long(argc, argv, "", options, NULL)) != -1;)
		if (which < ARGUMENTS)
			arguments[which] = optarg ?: "";
	if (!arguments[ICD] == !arguments[PCI]) {
		fputs("gpufs-worker is started by gpufs; see gpufs(1)\n", stderr);
		exit(2);
	}
}

static void become_user(const char *ids)
{
	char *rest;
	uid_t uid = strtoul(ids, &rest, 10);
	gid_t gid = strtoul(rest + 1, NULL, 10);

	if (uid != geteuid() && (setgroups(0, NULL) < 0 || setresgid(gid, gid, gid) < 0 ||
				 setresuid(uid, uid, uid) < 0))
		worker_die("the worker cannot become user %u: %m", uid);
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
	worker.engine->close(worker.engine);
}

int main(int argc, char **argv)
{
	pid_t daemon = getppid();

	parse_arguments(argc, argv);
	/* Drivers and layers print here, and the daemon's standard output may be somebody's data.
	 */
	dup2(STDERR_FILENO, STDOUT_FILENO);
	setvbuf(stdout, NULL, _IOLBF, 0);
	if (arguments[USER])
		become_user(arguments[USER]);
	/* Only now, as a change of user clears it. */
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || getppid() != daemon)
		return 1;
	if (arguments[PROBE]) {
		probe();
		_exit(0);
	}
	start();
	serve();
	stop();
	return 0;
}
