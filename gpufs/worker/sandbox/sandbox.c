/* The order of the sandbox's steps, and what is prepared while the worker still has privilege. */
#include "gpufs/worker/sandbox/sandbox.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include "gpufs/common/sandbox_layer.h"

#define GROUPS_MAX 16
#define DIRECTORY_FLAGS (O_PATH | O_DIRECTORY | O_CLOEXEC)

static const char *directory_path;
static int directory = -1;

/* When memory runs out, the kernel is to end a worker and not the daemon. */
static void raise_oom_score(void)
{
	int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);

	if (fd < 0)
		return;
	(void)!write(fd, "500", 3);
	close(fd);
}

/*
 * As root. The cache becomes the working directory, since no user can pass through the directory
 * above it. Without one, drivers find only a directory that they cannot write to.
 */
static int enter_cache(const struct sandbox *sandbox)
{
	char name[16];
	int caches = sandbox->caches ? open(sandbox->caches, DIRECTORY_FLAGS) : -1;

	snprintf(name, sizeof(name), "%u", sandbox->uid);
	mkdirat(caches, name, 0700);
	int cache = openat(caches, name, DIRECTORY_FLAGS | O_NOFOLLOW);

	if (caches >= 0)
		close(caches);
	if (cache >= 0 &&
	    (fchownat(cache, "", sandbox->uid, -1, AT_EMPTY_PATH) < 0 || fchdir(cache) < 0)) {
		close(cache);
		cache = -1;
	}
	setenv("XDG_CACHE_HOME", "/proc/self/cwd", 1);
	unsetenv("MESA_SHADER_CACHE_DIR");
	unsetenv("MESA_GLSL_CACHE_DIR");
	unsetenv("__GL_SHADER_DISK_CACHE_PATH");
	if (cache < 0)
		setenv("MESA_SHADER_CACHE_DISABLE", "true", 1);
	return cache;
}

/* In the cache, which only this user's workers can reach. As the user, who owns what is in there.
 */
static void make_temporary_folder(void)
{
	mkdir("tmp", 0700);
	setenv("TMPDIR", "/proc/self/cwd/tmp", 1);
	setenv("XDG_RUNTIME_DIR", "/proc/self/cwd/tmp", 1);
}

/* An open directory keeps the mount busy, so it stays open only if the user has no path to it. */
static void keep_directory_if_need_be(void)
{
	if (directory >= 0 && access(directory_path, X_OK) == 0) {
		close(directory);
		directory = -1;
	}
}

int sandbox_take_directory(void)
{
	int held = directory;

	directory = -1;
	return held >= 0 ? held : open(directory_path, DIRECTORY_FLAGS);
}

/* The user can then neither trace the worker nor read its memory, and so not borrow its groups. */
static void set_dumpable(bool dumpable)
{
	if (prctl(PR_SET_DUMPABLE, (long)dumpable) < 0 || prctl(PR_GET_DUMPABLE) != dumpable)
		worker_die("the worker cannot choose whether it is dumpable: %m");
}

void sandbox_enter(const struct sandbox *sandbox)
{
	pid_t daemon = getppid();
	gid_t groups[GROUPS_MAX];

	raise_oom_score();
	directory_path = sandbox->directory;
	if (directory_path && (directory = open(directory_path, DIRECTORY_FLAGS)) < 0)
		worker_die("the worker cannot open %s: %m", directory_path);
	int cache = enter_cache(sandbox);
	int rules = sandbox->layers >> SANDBOX_LANDLOCK & 1
			    ? files_choose(sandbox->manifest, cache, directory)
			    : -1;

	if (cache >= 0)
		close(cache);
	identity_drop(sandbox->uid, sandbox->gid, groups,
		      sandbox->manifest ? files_device_groups(groups, GROUPS_MAX) : 0);
	/* These two only now, as a change of user resets them. */
	set_dumpable(!(sandbox->layers >> SANDBOX_UNDUMPABLE & 1));
	if (prctl(PR_SET_PDEATHSIG, (long)SIGKILL) < 0 || getppid() != daemon)
		worker_die("the daemon has gone");
	keep_directory_if_need_be();
	if (cache >= 0)
		make_temporary_folder();
	if (rules >= 0)
		files_restrict(rules);
	if (sandbox->layers >> SANDBOX_SECCOMP & 1)
		calls_restrict(worker.is_probe);
}
