/* Starts worker processes, and keeps one ready so that a context need not wait for its loading. */
#include "gpufs/launch.h"

#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gpufs/common/orders.h"
#include "gpufs/common/protocol.h"
#include "gpufs/environment.h"
#include "gpufs/gpu.h"
#include "gpufs/guards.h"
#include "gpufs/loop.h"
#include "gpufs/user.h"
#include "gpufs/vfio/server.h"

/* By then the new worker is loading its driver, and needs nothing of the daemon. */
#define REPLACE_MILLISECONDS 5

/* A worker that has no orders yet. */
struct recruit {
	pid_t pid; /* 0 for none */
	int socket;
};

static char program[PATH_MAX];
static struct recruit spare;
static struct timer replacement;

/* The worker is found beside the daemon, so that an installed tree can be moved. */
bool launch_init(struct fault *fault)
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

/* One that is to wait must not hold the daemon's standard error. Others may have to complain. */
static int spawn(pid_t *pid, int socket, bool waits)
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

static bool enlist(struct recruit *recruit, bool waits, struct fault *fault)
{
	int sockets[2];
	pid_t pid;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0)
		return refuse(fault, errno, "cannot start a worker: %m");
	int error = spawn(&pid, sockets[1], waits);

	close(sockets[1]);
	if (error) {
		close(sockets[0]);
		return refuse(fault, error, "cannot start %s: %s", program, strerror(error));
	}
	*recruit = (struct recruit){ pid, sockets[0] };
	return true;
}

/* If it fails, the next context tries again, and has somebody to tell. */
static void keep_spare(struct timer *timer)
{
	struct fault unheard;

	if (!spare.pid)
		enlist(&spare, true, &unheard);
}

void launch_keep_spare(void)
{
	keep_spare(NULL);
}

/* A spare that died has been reaped with the other children, and its pid is no longer ours. */
void launch_end_spare(void)
{
	if (!spare.pid)
		return;
	if (waitpid(spare.pid, NULL, WNOHANG) == 0) {
		kill(spare.pid, SIGKILL);
		waitpid(spare.pid, NULL, 0);
	}
	close(spare.socket);
}

/* With its socket closed, one that did not get all its orders exits. */
static bool instruct(struct recruit *recruit, const struct orders *orders, struct launch *launch,
		     struct fault *fault)
{
	launch->pid = recruit->pid;
	launch->socket = recruit->socket;
	recruit->pid = 0;
	if (orders_send(launch->socket, orders))
		return true;
	fault_set(fault, errno, "cannot start %s: %m", program);
	close(launch->socket);
	return false;
}

static bool start(struct launch *launch, const struct orders *orders, struct fault *fault)
{
	struct recruit fresh;

	if (launch->meter >= 0 && !timer_is_running(&replacement))
		timer_start(&replacement, REPLACE_MILLISECONDS, keep_spare);
	return (spare.pid && instruct(&spare, orders, launch, fault)) ||
	       (enlist(&fresh, false, fault) && instruct(&fresh, orders, launch, fault));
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

bool launch_worker(struct launch *launch, struct fault *fault)
{
	const struct gpu *gpu = launch->gpu;
	/* Drivers print on both outputs, and the daemon's standard output may be somebody's data.
	 */
	int log = launch->log >= 0 ? launch->log : STDERR_FILENO;
	struct orders orders = {
		{ log, launch->meter, -1 }, launch->uid, launch->gid, guards, gpu->device
	};

	if (!put(orders.source, sizeof(orders.source), gpu->source, fault) ||
	    !put(orders.caches, sizeof(orders.caches), gpu->vfio ? NULL : environment_cache,
		 fault) ||
	    !put(orders.directory, sizeof(orders.directory), launch->directory, fault) ||
	    !put(orders.sharing, sizeof(orders.sharing), sharing_for(gpu, launch->uid), fault))
		return false;
	if (!gpu->vfio)
		return start(launch, &orders, fault);
	int connection = vfio_server_connect(gpu->vfio, strcmp(orders.sharing, "copy") != 0, fault);

	if (connection < 0)
		return false;
	orders.fds[ORDERS_VFIO] = connection;
	bool started = start(launch, &orders, fault);

	close(connection);
	return started;
}
