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

static int start(pid_t *pid, const char **argv, int socket)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t none;

	sigemptyset(&none);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, socket, PROTOCOL_FD);
	posix_spawn_file_actions_addclosefrom_np(&actions, PROTOCOL_FD + 1);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	/* Its own session: the daemon's terminal is none of a worker's business. */
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSID);
	int error = posix_spawn(pid, program, &actions, &attributes, (char **)argv, environ);

	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&actions);
	return error;
}

bool launch_worker(const struct gpu *gpu, const char *const *extra, struct launched *launched,
		   struct fault *fault)
{
	char device[16];
	const char *argv[ARGUMENTS_MAX] = { "gpufs-worker", "--icd", gpu->icd, "--device", device };
	unsigned count = 5;
	int sockets[2];

	snprintf(device, sizeof(device), "%u", gpu->device);
	if (gpu->sharing) {
		argv[count++] = "--sharing";
		argv[count++] = gpu->sharing;
	}
	while (*extra)
		argv[count++] = *extra++;
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0)
		return refuse(fault, errno, "cannot start a worker: %m");
	int error = start(&launched->pid, argv, sockets[1]);

	close(sockets[1]);
	if (error) {
		close(sockets[0]);
		return refuse(fault, error, "cannot start %s: %s", program, strerror(error));
	}
	launched->socket = sockets[0];
	return true;
}
