/* gpubind: lists the machine's GPUs, binds one to vfio-pci, and gives it back. */
#include <fcntl.h>
#include <getopt.h>
#include <limits.h>
#include <pwd.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gpufs/vfio/pci/iommu.h"
#include "gpufs/vfio/support.h"

#define PCI_BUS "/sys/bus/pci"

static const char usage[] =
	"usage: gpubind                          list the GPUs\n"
	"       gpubind [-f] [-o USER] ADDRESS   bind one to vfio-pci\n"
	"       gpubind -u ADDRESS               give it back to its own driver\n"
	"  -f, --force        even if it drives the console, or gpufs cannot drive it\n"
	"  -o, --owner USER   let this user open it\n"
	"  -u, --unbind\n"
	"  -h, --help\n"
	"  -V, --version\n";

static void list(void)
{
	const char *const row = "%-13s %-12s %-6s %-8s %-9s %s\n";
	struct pci_gpu gpus[PCI_GPUS_MAX];
	size_t count = pci_list_gpus(gpus);
	struct fault why;

	printf(row, "ADDRESS", "DRIVER", "GROUP", "CONSOLE", "VFIO", "DEVICE");
	for (const struct pci_gpu *gpu = gpus; gpu < gpus + count; gpu++) {
		const char *state = !vfio_drives(gpu, &why)    ? "no"
				    : !iommu_covers(gpu, &why) ? "no-iommu"
				    : vfio_is_ready(gpu, &why) ? "ready"
							       : "bindable";
		char group[16] = "-";

		if (gpu->group >= 0)
			snprintf(group, sizeof(group), "%d", gpu->group);
		printf(row, gpu->address, *gpu->driver ? gpu->driver : "-", group,
		       gpu->console ? "yes" : "no", state, gpu->name);
	}
}

static bool write_file(const char *path, const char *text, struct fault *fault)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	bool written = fd >= 0 && write(fd, text, strlen(text)) >= 0;

	if (!written)
		fault_set(fault, errno, "cannot write %s: %m", path);
	if (fd >= 0)
		close(fd);
	return written;
}

/* Leaves the GPU to this driver, or with "\n" to whichever the kernel picks. */
static bool rebind(struct pci_gpu *gpu, const char *driver, struct fault *fault)
{
	char override[PATH_MAX], unbind[PATH_MAX];

	snprintf(override, sizeof(override), PCI_DEVICES "/%s/driver_override", gpu->address);
	snprintf(unbind, sizeof(unbind), PCI_DEVICES "/%s/driver/unbind", gpu->address);
	bool done = write_file(override, driver, fault) &&
		    (!*gpu->driver || write_file(unbind, gpu->address, fault)) &&
		    write_file(PCI_BUS "/drivers_probe", gpu->address, fault);

	pci_read_driver(gpu->address, gpu->driver);
	return done;
}

static bool load_vfio(struct fault *fault)
{
	const char *loaded = PCI_BUS "/drivers/" VFIO_DRIVER;
	char *command[] = { "modprobe", VFIO_DRIVER, NULL };
	pid_t child;

	if (access(loaded, F_OK) && !posix_spawnp(&child, *command, NULL, NULL, command, environ))
		waitpid(child, NULL, 0);
	return access(loaded, F_OK) == 0 ||
	       refuse(fault, ENOENT, "the kernel has no " VFIO_DRIVER "; install its module");
}

static bool find_user(const char *name, uid_t *uid, struct fault *fault)
{
	const struct passwd *user = getpwnam(name);
	char *end;
	unsigned long number = strtoul(name, &end, 10);

	*uid = user ? user->pw_uid : number;
	return user || (end != name && !*end && number < (uid_t)-1) ||
	       refuse(fault, EINVAL, "there is no user %s", name);
}

static bool is_root(struct fault *fault)
{
	return geteuid() == 0 || refuse(fault, EPERM, "only root can change a GPU's driver");
}

static bool bind_gpu(struct pci_gpu *gpu, const char *group, const char *owner, bool force,
		     struct fault *fault)
{
	bool bound = strcmp(gpu->driver, VFIO_DRIVER) == 0;
	struct fault ignored;
	uid_t uid = 0;

	if (!bound && !force && gpu->console)
		return refuse(
			fault, EBUSY,
			"%s drives the console, which would go dark; to do it anyway, run: gpubind -f %s",
			gpu->address, gpu->address);
	if ((!force && !vfio_drives(gpu, fault)) || !iommu_covers(gpu, fault) ||
	    (owner && !find_user(owner, &uid, fault)) || !is_root(fault) || !load_vfio(fault))
		return false;
	if (!bound && (!rebind(gpu, VFIO_DRIVER, fault) || strcmp(gpu->driver, VFIO_DRIVER) != 0)) {
		rebind(gpu, "\n", &ignored);
		if (!fault->code)
			fault_set(fault, EIO, VFIO_DRIVER " does not take %s; dmesg says why",
				  gpu->address);
		return false;
	}
	return !owner || chown(group, uid, (gid_t)-1) == 0 ||
	       refuse(fault, errno, "cannot give %s to %s: %m", group, owner);
}

static bool unbind_gpu(struct pci_gpu *gpu, const char *group, struct fault *fault)
{
	if (*gpu->driver && strcmp(gpu->driver, VFIO_DRIVER) != 0)
		return true;
	if (!is_root(fault))
		return false;
	/* The kernel would wait, for ever, until the device is closed. */
	int fd = open(group, O_RDWR | O_CLOEXEC);

	if (fd < 0 && errno == EBUSY)
		return refuse(
			fault, EBUSY,
			"%s is in use; unmount its gpufs, or end the virtual machine that has it",
			gpu->address);
	if (fd >= 0)
		close(fd);
	return rebind(gpu, "\n", fault);
}

static bool change(const char *address, const char *owner, bool force, bool unbind,
		   struct fault *fault)
{
	struct pci_gpu gpu;
	char group[32];

	if (!pci_find_gpu(address, &gpu, fault))
		return false;
	snprintf(group, sizeof(group), "/dev/vfio/%d", gpu.group);
	if (unbind ? !unbind_gpu(&gpu, group, fault) : !bind_gpu(&gpu, group, owner, force, fault))
		return false;
	printf("%s is bound to %s\n", gpu.address, *gpu.driver ? gpu.driver : "no driver");
	return true;
}

static int misuse(void)
{
	fputs(usage, stderr);
	return 2;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "force", no_argument, NULL, 'f' },   { "owner", required_argument, NULL, 'o' },
		{ "unbind", no_argument, NULL, 'u' },  { "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' }, { 0 },
	};
	bool force = false, unbind = false;
	struct fault fault = { 0 };
	const char *owner = NULL;

	for (int option; (option = getopt_long(argc, argv, "fo:uhV", options, NULL)) != -1;) {
		switch (option) {
		case 'f':
			force = true;
			break;
		case 'o':
			owner = optarg;
			break;
		case 'u':
			unbind = true;
			break;
		case 'h':
			fputs(usage, stdout);
			return 0;
		case 'V':
			puts("gpubind " GPUFS_VERSION);
			return 0;
		default:
			return misuse();
		}
	}
	if (argc == 1) {
		list();
		return 0;
	}
	if (optind != argc - 1 || (unbind && (force || owner)))
		return misuse();
	if (change(argv[optind], owner, force, unbind, &fault))
		return 0;
	fprintf(stderr, "gpubind: %s\n", fault.text);
	return 1;
}
