/* gpufs: starts, serves until it is unmounted or signalled, and ends its workers. */
#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "gpufs/contexts/discovery.h"
#include "gpufs/contexts/sandbox_layers.h"
#include "gpufs/contexts/spawn.h"
#include "gpufs/fs/handle.h"
#include "gpufs/fs/mount.h"
#include "gpufs/process/mount_point.h"
#include "gpufs/process/options.h"
#include "gpufs/process/service.h"
#include "gpufs/users/policy.h"
#include "gpufs/users/subuid.h"
#include "wire/ring.h"

static bool stopping, had_terminal;

static void limits_reloaded(struct fault *fault)
{
	if (!fault) {
		accounts_apply();
		log_event(LOG_INFO, "read the limits again");
		return;
	}
	fault_prefix(fault, "the limits stay as they were");
	user_find(geteuid())->error = *fault;
	log_event(LOG_WARNING, "%s", fault->text);
}

static bool has_terminal(void)
{
	return close(open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC)) == 0;
}

/* When a terminal closes, SIGHUP comes from the kernel, or from the shell that it has told. */
static void hang_up(bool from_kernel)
{
	if (!policy_has_file() && had_terminal && (from_kernel || !has_terminal())) {
		stopping = true;
		return;
	}
	if (policy_has_file())
		policy_reload(limits_reloaded);
	discovery_repeat();
}

static void signalled(struct watch *watch, uint32_t events)
{
	struct signalfd_siginfo signal;

	if (read(watch->fd, &signal, sizeof(signal)) != sizeof(signal))
		return;
	if (signal.ssi_signo == SIGCHLD)
		contexts_reap();
	else if (signal.ssi_signo == SIGHUP)
		hang_up(signal.ssi_code == SI_KERNEL);
	else
		stopping = true;
}

static bool watch_signals(struct fault *fault)
{
	static const int numbers[] = { SIGCHLD, SIGHUP, SIGINT, SIGTERM };
	static struct watch watch = { .ready = signalled };
	sigset_t signals;

	signal(SIGPIPE, SIG_IGN);
	signal(SIGCHLD, SIG_DFL);
	sigemptyset(&signals);
	for (size_t i = 0; i < COUNT_OF(numbers); i++)
		sigaddset(&signals, numbers[i]);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	watch.fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
	return (watch.fd >= 0 && loop_init() && watch_start(&watch, EPOLLIN)) ||
	       refuse(fault, errno, "cannot wait for events: %m");
}

/* Each context takes a descriptor here, and each large allocation one in its worker. */
static void raise_descriptor_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

/* Any of the three that is closed would come to be one of our own files, and be printed to. */
static void fill_standard_descriptors(void)
{
	for (int fd = 0; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0)
			open("/dev/null", O_RDWR);
}

/* The parent stays until the mount answers, or the child has said why it will not. */
static bool go_to_background(int *ready, struct fault *fault)
{
	struct statfs system;
	int ends[2];
	char byte;
	pid_t child = pipe2(ends, O_CLOEXEC) < 0 ? -1 : fork();

	if (child < 0)
		return refuse(fault, errno, "cannot go to the background: %m");
	close(ends[!!child]);
	if (child)
		_exit(read(ends[0], &byte, 1) == 1 && statfs(mount_path, &system) == 0 ? 0 : 1);
	setsid();
	*ready = ends[1];
	return true;
}

static void leave_terminal(int ready)
{
	int nothing = open("/dev/null", O_RDWR);

	for (int fd = 0; fd <= STDERR_FILENO; fd++)
		dup2(nothing, fd);
	close(nothing);
	if (write(ready, "", 1) != 1)
		stopping = true;
	close(ready);
}

static bool start(struct fault *fault)
{
	int ready = -1;

	/* Whoever waits for an inherited pipe to close would wait as long as the mount lasts. */
	closefrom(STDERR_FILENO + 1);
	fill_standard_descriptors();
	raise_descriptor_limit();
	/* ulimit -f holds for a memfd too. Workers inherit this, and get EFBIG as we do. */
	signal(SIGXFSZ, SIG_IGN);
	/* Left alone, malloc comes to put rings in its heap, which keeps them after a busy time. */
	mallopt(M_MMAP_THRESHOLD, RING_DATA_BYTES);
	if (!mount_check(options.directory, fault) || !sandbox_layers_choose(fault) ||
	    !policy_load(fault) || !subuid_check(fault) || !spawn_init(fault))
		return false;
	if (!options.foreground && !go_to_background(&ready, fault))
		return false;
	had_terminal = has_terminal();
	if (!discovery_start(fault) || !watch_signals(fault))
		return false;
	if (chdir("/") < 0 || !user_get(geteuid()))
		return refuse(fault, errno, "cannot start: %m");
	if (!mount_start(fault))
		return false;
	spawn_keep_spare();
	log_event(LOG_INFO, "serving %u GPU%s on %s", gpu_count, gpu_count == 1 ? "" : "s",
		  mount_path);
	service_notify("READY=1");
	if (options.announce)
		dprintf(STDOUT_FILENO, "%s\n", mount_path);
	if (ready >= 0)
		leave_terminal(ready);
	return true;
}

int main(int argc, char **argv)
{
	struct fault fault;

	options_parse(argc, argv);
	if (!start(&fault)) {
		fault_add_ulimits(&fault);
		log_event(LOG_ERR, "%s", fault.text);
		gpus_close();
		return 1;
	}
	while (!stopping && mount_is_alive())
		loop_run_once();
	service_notify("STOPPING=1");
	contexts_end();
	handles_free();
	mount_stop();
	while (contexts_have_workers())
		loop_run_once();
	spawn_end_spare();
	gpus_close();
	return 0;
}
