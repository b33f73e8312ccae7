/* Starts and stops a daemon for one command, and points the Vulkan loader at libvkfs. */
#include "cmd/private_mount.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cmd/mounts.h"

static char private_mount[PATH_MAX];
static pid_t daemon_pid;

char *installed_path(const char *name, struct fault *fault)
{
	char self[PATH_MAX] = "", *path;

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0 ||
	    asprintf(&path, "%s/%s", dirname(dirname(self)), name) < 0) {
		fault_set(fault, errno, "/proc/self/exe: %m");
		return NULL;
	}
	if (access(path, R_OK) == 0)
		return path;
	fault_set(fault, errno, "%s: %m; run %s from where `meson install` put it", path,
		  program_invocation_short_name);
	free(path);
	return NULL;
}

const char *temporary_folder(void)
{
	const char *runtime = getenv("XDG_RUNTIME_DIR");

	return runtime && access(runtime, W_OK) == 0 ? runtime : getenv("TMPDIR") ?: "/tmp";
}

/* The command's layers are not the worker's, and Ctrl-C is for the command. */
static _Noreturn void become_daemon(const char *program, pid_t parent, int ready)
{
	if (prctl(PR_SET_PDEATHSIG, SIGTERM) < 0 || getppid() != parent)
		_exit(1);
	setsid();
	unsetenv("VK_INSTANCE_LAYERS");
	unsetenv("VK_LOADER_LAYERS_ENABLE");
	dup2(ready, STDOUT_FILENO);
	execl(program, "gpufs", "-f", "-o", "announce", private_mount, NULL);
	perror(program);
	_exit(1);
}

static bool start_daemon(const char *program, struct fault *fault)
{
	const char *temporary = temporary_folder();
	pid_t self = getpid();
	int ends[2];
	char byte;

	/* By this name, mount_find knows not to give the mount to another command. */
	snprintf(private_mount, sizeof(private_mount), "%s/gpurun.XXXXXX", temporary);
	if (!mkdtemp(private_mount) || pipe2(ends, O_CLOEXEC) < 0 || (daemon_pid = fork()) < 0)
		return refuse(fault, errno, "cannot make a mount in %s: %m; set TMPDIR", temporary);
	if (!daemon_pid)
		become_daemon(program, self, ends[1]);
	close(ends[1]);
	bool started = read(ends[0], &byte, 1) == 1;

	close(ends[0]);
	*fault = (struct fault){ .code = started ? 0 : ENODEV };
	setenv("GPUFS", private_mount, 1);
	return started;
}

bool mount_choose(struct fault *fault)
{
	const char *chosen = getenv("GPUFS");
	char *found = mount_find();

	if (found) {
		setenv("GPUFS", found, 1);
		free(found);
		return true;
	}
	if (chosen && *chosen)
		return refuse(
			fault, ENOENT,
			"GPUFS=%s is no gpufs mount that you can use; mount it, or unset GPUFS",
			chosen);
	char *program = installed_path(GPUFS_DAEMON, fault);
	bool started = program && start_daemon(program, fault);

	free(program);
	return started;
}

bool mount_is_private(void)
{
	return daemon_pid > 0;
}

void private_mount_stop(void)
{
	if (daemon_pid > 0) {
		kill(daemon_pid, SIGTERM);
		while (waitpid(daemon_pid, NULL, 0) < 0 && errno == EINTR)
			;
	}
	if (*private_mount)
		rmdir(private_mount);
}

bool choose_libvkfs(struct fault *fault)
{
	char *manifest = installed_path(GPUFS_MANIFEST, fault);

	if (!manifest)
		return false;
	setenv("VK_DRIVER_FILES", manifest, 1);
	setenv("VK_ICD_FILENAMES", manifest, 1);
	unsetenv("VK_ADD_DRIVER_FILES");
	unsetenv("VK_LOADER_DRIVERS_SELECT");
	unsetenv("VK_LOADER_DRIVERS_DISABLE");
	free(manifest);
	return true;
}
