/* Starts worker processes, and keeps one ready so that a context need not wait for its loading. */
#include "gpufs/contexts/spawn.h"

#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gpufs/common/protocol.h"
#include "gpufs/common/worker_config.h"
#include "gpufs/contexts/environment.h"
#include "gpufs/contexts/gpu.h"
#include "gpufs/contexts/sandbox_layers.h"
#include "gpufs/process/loop.h"
#include "gpufs/process/options.h"
#include "gpufs/users/user.h"
#include "gpufs/vfio/server.h"

/* By then the new worker is loading its driver, and needs nothing of the daemon. */
#define REPLACE_MILLISECONDS 5

/* A worker that has not been sent its configuration yet. */
struct unconfigured {
	pid_t pid; /* 0 for none */
	int socket;
};

static char program[PATH_MAX];
static struct unconfigured spare;
static struct timer replacement;

/* The worker is found beside the daemon, so that an installed tree can be moved. */
bool spawn_init(struct fault *fault)
{
	char self[PATH_MAX] = "";

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
		return refuse(fault, errno, "/proc/self/exe: %m; mount /proc");
	snprintf(program, sizeof(program), "%s/%s", dirname(dirname(self)), GPUFS_WORKER);
	if (access(program, X_OK) < 0)
		return refuse(fault, errno, "%s: %m; run gpufs from where `meson install` put it",
			      program);
	return environment_init(fault);
}

/* A spare must not hold the daemon's standard error. Any other may have an error to print. */
static int execute(pid_t *pid, int socket, bool waits)
{
	char *argv[] = { "gpufs-worker", NULL };
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t none;

	sigemptyset(&none);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, socket, PROTOCOL_FD);
	posix_spawn_file_actions_addclosefrom_np(&actions, PROTOCOL_FD + 1);
	for (int fd = 0; fd <= (waits ? STDERR_FILENO : STDOUT_FILENO); fd++)
		posix_spawn_file_actions_addopen(&actions, fd, "/dev/null", O_RDWR, 0);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	/* Its own session: the daemon's terminal is none of a worker's business. */
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSID);
	int error = posix_spawn(pid, program, &actions, &attributes, argv, environment);

	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&actions);
	return error;
}

static bool start_process(struct unconfigured *process, bool waits, struct fault *fault)
{
	int sockets[2];
	pid_t pid;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0)
		return refuse(fault, errno, "cannot start a worker: %m");
	int error = execute(&pid, sockets[1], waits);

	close(sockets[1]);
	if (error) {
		close(sockets[0]);
		return refuse(fault, error, "cannot start %s: %s", program, strerror(error));
	}
	*process = (struct unconfigured){ .pid = pid, .socket = sockets[0] };
	return true;
}

/* A failure is not reported here: the next context tries again, and reports it. */
static void keep_spare(struct timer *timer)
{
	struct fault unheard;

	if (!spare.pid)
		start_process(&spare, true, &unheard);
}

void spawn_keep_spare(void)
{
	keep_spare(NULL);
}

/* A spare that died has been reaped with the other children, and its pid is no longer ours. */
void spawn_end_spare(void)
{
	if (!spare.pid)
		return;
	if (waitpid(spare.pid, NULL, WNOHANG) == 0) {
		kill(spare.pid, SIGKILL);
		waitpid(spare.pid, NULL, 0);
	}
	close(spare.socket);
}

/* With its socket closed, a worker that did not get all its configuration exits. */
static bool configure(struct unconfigured *process, const struct worker_config *config,
		      struct spawn *spawn, struct fault *fault)
{
	spawn->pid = process->pid;
	spawn->socket = process->socket;
	process->pid = 0;
	if (worker_config_send(spawn->socket, config))
		return true;
	fault_set(fault, errno, "cannot start %s: %m", program);
	close(spawn->socket);
	return false;
}

static bool start(struct spawn *spawn, const struct worker_config *config, struct fault *fault)
{
	struct unconfigured fresh;

	/* A probe may be started from another thread, so it leaves the spare alone. */
	bool is_context = spawn->stats >= 0;

	if (is_context && !timer_is_running(&replacement))
		timer_start(&replacement, REPLACE_MILLISECONDS, keep_spare);
	return (is_context && spare.pid && configure(&spare, config, spawn, fault)) ||
	       (start_process(&fresh, false, fault) && configure(&fresh, config, spawn, fault));
}

/* A mapping of a VFIO device reaches all of it, so only those who could open it anyway get one. */
static const char *sharing_for(const struct gpu *gpu, uid_t uid)
{
	return gpu->vfio && !uid_is_privileged(uid) ? "copy" : gpu->sharing;
}

static bool put(char *field, size_t room, const char *text, struct fault *fault)
{
	return (size_t)snprintf(field, room, "%s", text ?: "") < room ||
	       refuse(fault, ENAMETOOLONG, "cannot start a worker: a path is too long: %s", text);
}

bool spawn_worker(struct spawn *spawn, struct fault *fault)
{
	const struct gpu *gpu = spawn->gpu;
	/* Drivers print on both outputs, and our standard output may be somebody's data. */
	int log = spawn->log >= 0 ? spawn->log : STDERR_FILENO;
	struct worker_config config = { .fds = { [CONFIG_FD_LOG] = log,
						 [CONFIG_FD_STATS] = spawn->stats,
						 [CONFIG_FD_VFIO] = -1 },
					.uid = spawn->uid,
					.gid = spawn->gid,
					.layers = sandbox_layers,
					.first_device = spawn->first_device,
					.run_trial =
						!options.trial || strcmp(options.trial, "yes") == 0,
					.shared_types = gpu->shared_types };

	if (!put(config.source, sizeof(config.source), gpu->source, fault) ||
	    !put(config.key, sizeof(config.key), gpu->key, fault) ||
	    !put(config.caches, sizeof(config.caches), gpu->vfio ? NULL : environment_cache,
		 fault) ||
	    !put(config.directory, sizeof(config.directory), spawn->directory, fault) ||
	    !put(config.sharing, sizeof(config.sharing), sharing_for(gpu, spawn->uid), fault))
		return false;
	if (!gpu->vfio)
		return start(spawn, &config, fault);
	int connection = vfio_server_connect(gpu->vfio, strcmp(config.sharing, "copy") != 0, fault);

	if (connection < 0)
		return false;
	config.fds[CONFIG_FD_VFIO] = connection;
	bool started = start(spawn, &config, fault);

	close(connection);
	return started;
}
