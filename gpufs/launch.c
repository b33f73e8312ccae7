/* Starts worker processes. */
#include "gpufs/launch.h"

#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "gpufs/common/protocol.h"
#include "gpufs/gpu.h"
#include "gpufs/vfio/engine.h"
#include "gpufs/vfio/server.h"

#define ARGUMENTS_MAX 32

static char program[PATH_MAX];

/* The worker is found beside the daemon, so that an installed tree can be moved. */
bool launch_init(struct fault *fault)
{
	char self[PATH_MAX] = "";

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
		return refuse(fault, errno, "/proc/self/exe: %m; mount /proc");
	snprintf(program, sizeof(program), "%s/%s", dirname(dirname(self)), GPUFS_WORKER);
	return access(program, X_OK) == 0 ||
	       refuse(fault, errno, "%s: %m; run gpufs from where `meson install` put it", program);
}

static int start(pid_t *pid, const char **argv, int socket, int connection)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t none;

	sigemptyset(&none);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, socket, PROTOCOL_FD);
	if (connection >= 0)
		posix_spawn_file_actions_adddup2(&actions, connection, VFIO_CONNECTION_FD);
	posix_spawn_file_actions_addclosefrom_np(
		&actions, (connection >= 0 ? VFIO_CONNECTION_FD : PROTOCOL_FD) + 1);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	/* Its own session: the daemon's terminal is none of a worker's business. */
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSID);
	int error = posix_spawn(pid, program, &actions, &attributes, (char **)argv, environ);

	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&actions);
	return error;
}

static bool start_on_socket(const char **argv, int connection, struct launched *launched,
			    struct fault *fault)
{
	int sockets[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0)
		return refuse(fault, errno, "cannot start a worker: %m");
	int error = start(&launched->pid, argv, sockets[1], connection);

	close(sockets[1]);
	if (error) {
		close(sockets[0]);
		return refuse(fault, error, "cannot start %s: %s", program, strerror(error));
	}
	launched->socket = sockets[0];
	return true;
}

/* A mapping of a VFIO device reaches all of it, so only those who could open it anyway get one. */
static const char *sharing_for(const struct gpu *gpu, uid_t uid)
{
	return gpu->vfio && uid != 0 && uid != geteuid() ? "copy" : gpu->sharing;
}

bool launch_worker(const struct gpu *gpu, uid_t uid, const char *const *extra,
		   struct launched *launched, struct fault *fault)
{
	char device[16];
	const char *argv[ARGUMENTS_MAX] = { "gpufs-worker", gpu->vfio ? "--pci" : "--icd",
					    gpu->source, "--device", device };
	const char *sharing = sharing_for(gpu, uid);
	unsigned count = 5;

	snprintf(device, sizeof(device), "%u", gpu->device);
	if (sharing) {
		argv[count++] = "--sharing";
		argv[count++] = sharing;
	}
	while (*extra)
		argv[count++] = *extra++;
	if (!gpu->vfio)
		return start_on_socket(argv, -1, launched, fault);
	int connection =
		vfio_server_connect(gpu->vfio, !sharing || strcmp(sharing, "copy") != 0, fault);

	if (connection < 0)
		return false;
	bool started = start_on_socket(argv, connection, launched, fault);

	close(connection);
	return started;
}
