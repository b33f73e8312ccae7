/* Has nvidia-modprobe, which is setuid, load NVIDIA's modules and make their device files. */
#include "gpufs/contexts/nvidia.h"

#include <fcntl.h>
#include <glob.h>
#include <poll.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#define MODPROBE_MILLISECONDS 20000
#define CONTROL_MINOR "255"

/* Its pipe closes when it exits. The event loop may be the one that reaps it. */
static void run_modprobe(char *first, char *second)
{
	char *argv[] = { "nvidia-modprobe", first, second, NULL };
	posix_spawn_file_actions_t actions;
	int ends[2];
	pid_t pid;

	if (pipe2(ends, O_CLOEXEC) < 0)
		return;
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
	int error = posix_spawnp(&pid, argv[0], &actions, NULL, argv, environ);

	posix_spawn_file_actions_destroy(&actions);
	close(ends[1]);
	if (!error && poll(&(struct pollfd){ .fd = ends[0] }, 1, MODPROBE_MILLISECONDS) == 1)
		waitpid(pid, NULL, 0);
	close(ends[0]);
}

static bool make(const char *path, char *first, char *second)
{
	if (access(path, F_OK) < 0)
		run_modprobe(first, second);
	return access(path, F_OK) == 0;
}

static bool make_needed(const char *path, const char *minor, struct fault *fault)
{
	char option[32];

	snprintf(option, sizeof(option), "-c%s", minor);
	return make(path, option, NULL) ||
	       refuse(fault, ENOENT,
		      "%s is missing; install nvidia-modprobe, or run nvidia-smi once as root",
		      path);
}

static bool make_gpu(const char *information, struct fault *fault)
{
	char line[256], minor[16] = "", path[32];
	FILE *file = fopen(information, "re");

	while (file && fgets(line, sizeof(line), file) &&
	       sscanf(line, "Device Minor: %15[0-9]", minor) != 1)
		;
	if (file)
		fclose(file);
	snprintf(path, sizeof(path), "/dev/nvidia%s", minor);
	return !*minor || make_needed(path, minor, fault);
}

bool nvidia_make_devices(struct fault *fault)
{
	bool all = true;
	glob_t found;

	/* This one first: making it loads the module, which then lists its GPUs. */
	if (!make_needed("/dev/nvidiactl", CONTROL_MINOR, fault))
		return false;
	if (glob("/proc/driver/nvidia/gpus/*/information", 0, NULL, &found) == 0) {
		for (size_t i = 0; i < found.gl_pathc; i++)
			all &= make_gpu(found.gl_pathv[i], fault);
		globfree(&found);
	}
	/* Not every installation has these two modules. */
	make("/dev/nvidia-modeset", "-m", NULL);
	make("/dev/nvidia-uvm", "-u", "-c0");
	return all;
}
