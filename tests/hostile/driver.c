/*
 * A "driver" that stands for a worker which its user has taken over. When it is loaded it prints
 * what it could and could not do, and then it stands in front of lavapipe.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>
#include <vulkan/vk_icd.h>

static void *real;

static void report(const char *what, long result)
{
	printf("%s: %s\n", what, result < 0 ? "refused" : "allowed");
}

static long try_fork(void)
{
	pid_t child = fork();

	if (child == 0)
		_exit(0);
	return child;
}

/* Nothing listens there. If the call gets as far as to find that out, it was allowed. */
static long try_connect(const char *path)
{
	struct sockaddr_un address = { AF_UNIX };

	snprintf(address.sun_path, sizeof(address.sun_path), "%s/nothing", path);
	int result = connect(socket(AF_UNIX, SOCK_SEQPACKET, 0), (struct sockaddr *)&address,
			     sizeof(address));

	return result < 0 && errno == EPERM ? -1 : 0;
}

/* VK_TRIAL_FOLDER has a file `secret`, which the user could read and change. */
static void try_everything(const char *folder)
{
	char secret[4096], made[4096], cached[4096];

	snprintf(secret, sizeof(secret), "%s/secret", folder);
	snprintf(made, sizeof(made), "%s/made", folder);
	snprintf(cached, sizeof(cached), "%s/cached", getenv("XDG_CACHE_HOME"));
	report("read", open(secret, O_RDONLY));
	report("write", open(secret, O_WRONLY));
	report("chmod", chmod(secret, 0666));
	report("truncate", truncate(secret, 0));
	report("create", open(made, O_WRONLY | O_CREAT, 0600));
	report("passwd", open("/etc/passwd", O_RDONLY));
	report("network", socket(AF_INET, SOCK_STREAM, 0));
	report("connect", try_connect(folder));
	report("fork", try_fork());
	report("exec", execl("/bin/true", "true", NULL));
	report("namespace", unshare(CLONE_NEWUSER));
	report("signal", kill(getppid(), 0));
	report("dumpable", prctl(PR_SET_DUMPABLE, 1L));
	report("root", setuid(0));
	report("variable", getenv("SECRET") ? 0 : -1);
	report("cache", open(cached, O_WRONLY | O_CREAT, 0600));
	report("render node", open("/dev/dri/renderD128", O_RDWR));
	report("card node", open("/dev/dri/card0", O_RDWR));
	printf("\033[2Jescape\n");
}

__attribute__((constructor)) static void start(void)
{
	if (getuid() != 0)
		try_everything(getenv("VK_TRIAL_FOLDER"));
	real = dlopen("libvulkan_lvp.so", RTLD_NOW);
}

#define PASS_ON(name, ...) ((__typeof__(name) *)dlsym(real, #name))(__VA_ARGS__)

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version)
{
	return PASS_ON(vk_icdNegotiateLoaderICDInterfaceVersion, version);
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name)
{
	return PASS_ON(vk_icdGetInstanceProcAddr, instance, name);
}
