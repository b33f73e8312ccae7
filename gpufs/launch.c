/* Starts worker processes. */
#include "gpufs/launch.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "gpufs/common/meter.h"
#include "gpufs/environment.h"
#include "gpufs/gpu.h"
#include "gpufs/guards.h"
#include "gpufs/user.h"
#include "gpufs/vfio/engine.h"
#include "gpufs/vfio/server.h"

#define ARGUMENTS_MAX 32
#define DESCRIPTORS (METER_FD + 1)

static char program[PATH_MAX];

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

/* Each goes by way of a higher number, so that none is overwritten before its turn. */
static void arrange(posix_spawn_file_actions_t *actions, const int fds[DESCRIPTORS])
{
	int spare = DESCRIPTORS;

	for (int i = 0; i < DESCRIPTORS; i++)
		spare = MAX(spare, fds[i] + 1);
	for (int i = 0; i < DESCRIPTORS; i++)
		if (fds[i] >= 0)
			posix_spawn_file_actions_adddup2(actions, fds[i], spare + i);
	for (int i = 0; i < DESCRIPTORS; i++) {
		if (fds[i] >= 0)
			posix_spawn_file_actions_adddup2(actions, spare + i, i);
		else
			posix_spawn_file_actions_addclose(actions, i);
	}
	posix_spawn_file_actions_addclosefrom_np(actions, DESCRIPTORS);
	posix_spawn_file_actions_addopen(actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
}

static int spawn(pid_t *pid, const char **argv, const int fds[DESCRIPTORS])
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t none;

	sigemptyset(&none);
	posix_spawn_file_actions_init(&actions);
	arrange(&actions, fds);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	/* Its own session: the daemon's terminal is none of a worker's business. */
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSID);
	int error = posix_spawn(pid, program, &actions, &attributes, (char **)argv, environment);

	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&actions);
	return error;
}

static bool start(struct launch *launch, const char **argv, int connection, struct fault *fault)
{
	/* Drivers print on both, and the daemon's standard output may be somebody's data. */
	int sockets[2], log = launch->log >= 0 ? launch->log : STDERR_FILENO;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0)
		return refuse(fault, errno, "cannot start a worker: %m");
	int error = spawn(
		&launch->pid, argv,
		(const int[]){ -1, log, log, [PROTOCOL_FD] = sockets[1],
			       [VFIO_CONNECTION_FD] = connection, [METER_FD] = launch->meter });

	close(sockets[1]);
	if (error) {
		close(sockets[0]);
		return refuse(fault, error, "cannot start %s: %s", program, strerror(error));
	}
	launch->socket = sockets[0];
	return true;
}

/* A mapping of a VFIO device reaches all of it, so only those who could open it anyway get one. */
static const char *sharing_for(const struct gpu *gpu, uid_t uid)
{
	return gpu->vfio && !uid_is_privileged(uid) ? "copy" : gpu->sharing;
}

static const char **add(const char **end, const char *option, const char *value)
{
	if (!value)
		return end;
	*end++ = option;
	*end++ = value;
	return end;
}

bool launch_worker(struct launch *launch, struct fault *fault)
{
	const struct gpu *gpu = launch->gpu;
	const char *argv[ARGUMENTS_MAX] = { "gpufs-worker" }, **end = argv + 1;
	const char *sharing = sharing_for(gpu, launch->uid);
	char device[16], user[32], mask[16];

	snprintf(device, sizeof(device), "%u", gpu->device);
	snprintf(user, sizeof(user), "%u:%u", launch->uid, launch->gid);
	snprintf(mask, sizeof(mask), "%u", guards);
	end = add(end, gpu->vfio ? "--pci" : "--icd", gpu->source);
	end = add(end, "--device", device);
	end = add(end, "--sharing", sharing);
	end = add(end, "--user", user);
	end = add(end, "--guards", mask);
	end = add(end, "--cache", gpu->vfio ? NULL : environment_cache);
	end = add(end, "--directory", launch->directory);
	*end = launch->meter < 0 ? "--probe" : NULL;
	if (!gpu->vfio)
		return start(launch, argv, -1, fault);
	int connection =
		vfio_server_connect(gpu->vfio, !sharing || strcmp(sharing, "copy") != 0, fault);

	if (connection < 0)
		return false;
	bool started = start(launch, argv, connection, fault);

	close(connection);
	return started;
}
