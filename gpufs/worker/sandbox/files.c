/* Leaves the worker only the files that a driver needs, with Landlock. */
#include <fcntl.h>
#include <glob.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "gpufs/common/sandbox_layer.h"
#include "gpufs/worker/sandbox/sandbox.h"

/* From the kernel's <linux/landlock.h>, of versions that Debian 12's headers lack. */
#define TRUNCATE (1ull << 14)
#define IOCTL_DEVICE (1ull << 15)
#define TCP_BIND_AND_CONNECT 3
#define SCOPE_SOCKETS_AND_SIGNALS 3

struct ruleset {
	uint64_t files, network, scoped;
};

#define FS(right) LANDLOCK_ACCESS_FS_##right
#define READ (FS(READ_FILE) | FS(READ_DIR))
#define USE (FS(READ_FILE) | FS(WRITE_FILE) | IOCTL_DEVICE)
#define KEEP                                                                                      \
	(READ | FS(WRITE_FILE) | FS(MAKE_REG) | FS(MAKE_DIR) | FS(REMOVE_FILE) | FS(REMOVE_DIR) | \
	 FS(REFER) | TRUNCATE)
#define OF_FILES (FS(EXECUTE) | FS(READ_FILE) | FS(WRITE_FILE) | TRUNCATE | IOCTL_DEVICE)

/* Libraries and their settings, and what says how large the machine and its GPUs are. */
static const char *const readable[] = {
	"/{usr,lib,lib64,nix/store,gnu/store,run/opengl-driver}",
	"/etc/{ld.so.cache,drirc,vulkan,xdg/vulkan,egl,glvnd,nvidia,localtime}",
	"/sys/{devices,bus/pci,class/drm,dev/char,kernel/mm,module/nvidia*}",
	"/proc/{self,cpuinfo,meminfo,stat,modules,devices,driver/nvidia,sys/vm,sys/dev}",
	"/dev/{dri,random,urandom}",
};

/* What these name is readable too. With no display, NVIDIA's driver goes through libEGL. */
static const char *const path_variables[] = {
	"LD_LIBRARY_PATH",
	"VK_LAYER_PATH",
	"VK_ADD_LAYER_PATH",
	"DRIRC_CONFIGDIR",
	"__EGL_VENDOR_LIBRARY_DIRS",
	"__EGL_VENDOR_LIBRARY_FILENAMES",
	"__EGL_EXTERNAL_PLATFORM_CONFIG_DIRS",
	"__EGL_EXTERNAL_PLATFORM_CONFIG_FILENAMES",
};

/* A render node cannot set a mode or see the screen, as a card node can. */
#define DEVICES "/dev/{dri/renderD*,nvidia[0-9]*,nvidiactl,nvidia-modeset,nvidia-uvm,udmabuf,dxg}"

static uint64_t handled;

size_t files_device_groups(gid_t *groups, size_t room)
{
	size_t count = 0;
	glob_t found;

	if (glob(DEVICES, GLOB_BRACE, NULL, &found) != 0)
		return 0;
	for (size_t i = 0; i < found.gl_pathc && count < room; i++) {
		struct stat status;
		bool wanted = stat(found.gl_pathv[i], &status) == 0 && status.st_gid &&
			      (status.st_mode & 066) == 060;

		for (size_t j = 0; wanted && j < count; j++)
			wanted = groups[j] != status.st_gid;
		if (wanted)
			groups[count++] = status.st_gid;
	}
	globfree(&found);
	return count;
}

static void allow_open(int rules, int fd, uint64_t rights)
{
	struct landlock_path_beneath_attr rule = { .allowed_access = rights & handled,
						   .parent_fd = fd };
	struct stat status;

	if (fd < 0 || fstat(fd, &status) < 0)
		return;
	if (!S_ISDIR(status.st_mode))
		rule.allowed_access &= OF_FILES;
	if (syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &rule, 0) < 0)
		worker_die("the worker cannot make a Landlock rule: %m");
}

static void allow(int rules, const char *path, uint64_t rights)
{
	int fd = open(path, O_PATH | O_CLOEXEC);

	allow_open(rules, fd, rights);
	if (fd >= 0)
		close(fd);
}

static void allow_all(int rules, const char *pattern, uint64_t rights)
{
	glob_t found;

	if (glob(pattern, GLOB_BRACE, NULL, &found) != 0)
		return;
	for (size_t i = 0; i < found.gl_pathc; i++)
		allow(rules, found.gl_pathv[i], rights);
	globfree(&found);
}

static void allow_listed(int rules, const char *variable)
{
	char *list = must_have(strdup(getenv(variable) ?: "")), *rest = list;

	for (const char *path; (path = strsep(&rest, ":"));)
		if (*path == '/')
			allow(rules, path, READ);
	free(list);
}

/* A driver that is installed in a place of its own has its other libraries beside it. */
static void allow_driver(int rules, const char *manifest)
{
	char text[4096] = "", library[1024], path[2 * sizeof(text)];
	FILE *file = fopen(manifest, "re");

	allow(rules, manifest, READ);
	if (!file)
		return;
	text[fread(text, 1, sizeof(text) - 1, file)] = 0;
	fclose(file);
	const char *key = strstr(text, "\"library_path\"");

	if (!key || sscanf(key, "\"library_path\" : \"%1023[^\"]", library) != 1 ||
	    !strchr(library, '/'))
		return;
	snprintf(text, sizeof(text), "%s", manifest);
	snprintf(path, sizeof(path), "%s/%s", *library == '/' ? "" : dirname(text), library);
	allow(rules, dirname(path), FS(READ_FILE));
}

static int make_rules(void)
{
	int version = landlock_version();
	struct ruleset ruleset = { .files = (FS(MAKE_SYM) << 1) - 1 };

	ruleset.files |= version >= 2 ? FS(REFER) : 0;
	ruleset.files |= version >= 3 ? TRUNCATE : 0;
	ruleset.network = version >= 4 ? TCP_BIND_AND_CONNECT : 0;
	ruleset.files |= version >= 5 ? IOCTL_DEVICE : 0;
	ruleset.scoped = version >= 6 ? SCOPE_SOCKETS_AND_SIGNALS : 0;
	handled = ruleset.files;
	int rules = (int)syscall(SYS_landlock_create_ruleset, &ruleset, sizeof(ruleset), 0);

	if (rules < 0)
		worker_die("the worker cannot use Landlock: %m");
	return rules;
}

int files_choose(const char *manifest, int cache, int directory)
{
	int rules = make_rules();

	allow_open(rules, directory, FS(READ_FILE) | FS(WRITE_FILE) | FS(MAKE_SOCK));
	if (!manifest)
		return rules;
	allow_open(rules, cache, KEEP);
	for (size_t i = 0; i < COUNT_OF(readable); i++)
		allow_all(rules, readable[i], READ);
	allow_all(rules, "/dev/{null,zero}", USE);
	allow_all(rules, DEVICES, USE);
	allow_driver(rules, manifest);
	for (size_t i = 0; i < COUNT_OF(path_variables); i++)
		allow_listed(rules, path_variables[i]);
	return rules;
}

void files_restrict(int rules)
{
	if (syscall(SYS_landlock_restrict_self, rules, 0) < 0)
		worker_die("the worker cannot apply its Landlock rules: %m");
	close(rules);
	if (open("/", O_RDONLY | O_CLOEXEC) >= 0 || errno != EACCES)
		worker_die("the worker's Landlock rules have no effect");
}
