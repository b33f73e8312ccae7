/*
 * amdgpu's buffer objects, for RADV with no GPU. Preloaded ahead of Mesa's no-op shim, which
 * answers every other ioctl but cannot export. Each buffer object is a memfd, and so is its
 * dma-buf.
 *
 *   GEM_LOG=FILE     appends a line for each buffer object that is made, exported or imported
 *   GEM_USERPTR=any  takes a file's pages as user memory, which the kernel refuses
 */
#undef _FILE_OFFSET_BITS /* mmap and mmap64 are both defined here */
#include <amdgpu_drm.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define OBJECTS_MAX 65536
/* Set in the offsets that GEM_MMAP gives. No file is that long. */
#define MMAP_MARK (1ull << 62)
#define MMAP_SHIFT 12
/* A memfd's name tells an importer, and a reader of /proc/PID/maps, how it was made. */
#define NAME "amdgpu-bo domains=%llx flags=%llx"

#define NEXT(name)                                       \
	({                                               \
		static void *_Atomic found;              \
		if (!found)                              \
			found = dlsym(RTLD_NEXT, #name); \
		(__typeof__(name) *)(void *)found;       \
	})

struct object {
	bool used;
	int fd; /* -1 for user memory */
	struct drm_amdgpu_gem_create_in made;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct object objects[OBJECTS_MAX]; /* by handle */
static int log_fd = -1;

/* Before main, as a worker in its sandbox can no longer open the file. */
__attribute__((constructor)) static void open_log(void)
{
	const char *path = getenv("GEM_LOG");

	if (path)
		log_fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
}

static void print_bits(FILE *out, const char *key, uint64_t bits, const char *const names[64])
{
	char separator = '=';

	fprintf(out, " %s%s", key, bits ? "" : "=none");
	for (unsigned bit = 0; bit < 64; bit++) {
		if (!(bits >> bit & 1))
			continue;
		if (names[bit])
			fprintf(out, "%c%s", separator, names[bit]);
		else
			fprintf(out, "%cbit%u", separator, bit);
		separator = ',';
	}
}

static void log_event(const char *event, const struct drm_amdgpu_gem_create_in *made)
{
	static const char *const domains[64] = { "cpu", "gtt", "vram", "gds", "gws", "oa" };
	static const char *const flags[64] = {
		"cpu_access",	      "no_cpu_access", "write_combined",     "cleared",
		[6] = "always_valid", "explicit_sync", [12] = "discardable",
	};
	char line[512];
	FILE *out = log_fd < 0 ? NULL : fmemopen(line, sizeof(line), "w");

	if (!out)
		return;
	fprintf(out, "%s size=%llu", event, made->bo_size);
	print_bits(out, "domains", made->domains, domains);
	print_bits(out, "flags", made->domain_flags, flags);
	fputc('\n', out);
	fclose(out);
	(void)!write(log_fd, line, strlen(line));
}

static struct object *find(uint32_t handle)
{
	return handle < OBJECTS_MAX && objects[handle].used ? &objects[handle] : NULL;
}

/* Takes the descriptor. Like the handlers below, returns 0 or an errno. */
static int add(const char *event, int fd, struct drm_amdgpu_gem_create_in made, uint32_t *handle)
{
	for (*handle = 1; *handle < OBJECTS_MAX; ++*handle) {
		if (!objects[*handle].used) {
			objects[*handle] = (struct object){ .used = true, .fd = fd, .made = made };
			log_event(event, &made);
			return 0;
		}
	}
	close(fd);
	return ENOMEM;
}

static int create(union drm_amdgpu_gem_create *args)
{
	struct drm_amdgpu_gem_create_in made = args->in;
	char name[64];

	snprintf(name, sizeof(name), NAME, made.domains, made.domain_flags);
	int fd = memfd_create(name, MFD_CLOEXEC);

	if (fd < 0 || ftruncate(fd, (off_t)((made.bo_size + 4095) & ~4095ull)) < 0) {
		close(fd);
		return ENOMEM;
	}
	return add("create", fd, made, &args->out.handle);
}

static int destroy(const struct drm_gem_close *args)
{
	struct object *object = find(args->handle);

	if (!object)
		return EINVAL;
	object->used = false;
	close(object->fd);
	return 0;
}

static bool is_anonymous(unsigned long address)
{
	FILE *maps = fopen("/proc/self/maps", "re");
	unsigned long start, end, inode;
	bool anonymous = false;

	if (!maps)
		return false;
	/* NOLINTNEXTLINE(cert-err34-c): the kernel wrote these numbers */
	while (fscanf(maps, "%lx-%lx %*s %*s %*s %lu%*[^\n]", &start, &end, &inode) == 3)
		anonymous |= start <= address && address < end && !inode;
	fclose(maps);
	return anonymous;
}

static int create_from_user(struct drm_amdgpu_gem_userptr *args)
{
	struct drm_amdgpu_gem_create_in made = { .bo_size = args->size,
						 .domains = AMDGPU_GEM_DOMAIN_CPU };

	if (strcmp(getenv("GEM_USERPTR") ?: "", "any") != 0 &&
	    args->flags & AMDGPU_GEM_USERPTR_ANONONLY && !is_anonymous(args->addr)) {
		log_event("userptr-refused", &made);
		return EPERM;
	}
	return add("userptr", -1, made, &args->handle);
}

static int give_offset(union drm_amdgpu_gem_mmap *args)
{
	uint64_t handle = args->in.handle;
	const struct object *object = find(handle);

	if (!object)
		return ENOENT;
	if (object->fd < 0 || object->made.domain_flags & AMDGPU_GEM_CREATE_NO_CPU_ACCESS)
		return EPERM;
	args->out.addr_ptr = MMAP_MARK | handle << MMAP_SHIFT;
	return 0;
}

static int describe(const struct drm_amdgpu_gem_op *args)
{
	const struct object *object = find(args->handle);

	if (object && args->op == AMDGPU_GEM_OP_GET_GEM_CREATE_INFO)
		*(struct drm_amdgpu_gem_create_in *)(uintptr_t)args->value = object->made;
	return object ? 0 : ENOENT;
}

/* A descriptor that cannot be read cannot be mapped, as memory that the CPU cannot reach. */
static int export(struct drm_prime_handle *args)
{
	const struct object *object = find(args->handle);
	char path[32];

	if (!object)
		return ENOENT;
	uint64_t flags = object->made.domain_flags;
	int access = flags & AMDGPU_GEM_CREATE_NO_CPU_ACCESS ? O_WRONLY : args->flags & O_ACCMODE;

	if (object->fd < 0 || flags & AMDGPU_GEM_CREATE_VM_ALWAYS_VALID)
		return EPERM;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", object->fd);
	args->fd = open(path, access | (int)(args->flags & O_CLOEXEC));
	if (args->fd < 0)
		return errno;
	log_event("export", &object->made);
	return 0;
}

static int import(struct drm_prime_handle *args)
{
	struct drm_amdgpu_gem_create_in made = { 0 };
	struct stat given, held;
	char path[32], name[128] = "";

	snprintf(path, sizeof(path), "/proc/self/fd/%d", args->fd);
	if (fstat(args->fd, &given) < 0 || readlink(path, name, sizeof(name) - 1) < 0)
		return EBADF;
	/* NOLINTNEXTLINE(cert-err34-c): create wrote these numbers */
	if (sscanf(name, "/memfd:" NAME, &made.domains, &made.domain_flags) != 2)
		return EINVAL;
	for (args->handle = 1; args->handle < OBJECTS_MAX; args->handle++)
		if (find(args->handle) && fstat(objects[args->handle].fd, &held) == 0 &&
		    held.st_ino == given.st_ino)
			return 0;
	int fd = open(path, O_RDWR | O_CLOEXEC);

	made.bo_size = given.st_size;
	return fd < 0 ? errno : add("import", fd, made, &args->handle);
}

/* The shim complains of this question on standard error. */
static int get_capability(struct drm_get_cap *args)
{
	args->value = 1;
	return args->capability == DRM_CAP_ADDFB2_MODIFIERS ? 0 : -1;
}

/* Returns -1 for a request that is the shim's. Mesa does not give every request its direction. */
static int answer(unsigned long request, void *args)
{
	switch (_IOC_NR(request)) {
	case _IOC_NR(DRM_IOCTL_AMDGPU_GEM_CREATE):
		return create(args);
	case _IOC_NR(DRM_IOCTL_AMDGPU_GEM_USERPTR):
		return create_from_user(args);
	case _IOC_NR(DRM_IOCTL_AMDGPU_GEM_MMAP):
		return give_offset(args);
	case _IOC_NR(DRM_IOCTL_AMDGPU_GEM_OP):
		return describe(args);
	case _IOC_NR(DRM_IOCTL_GEM_CLOSE):
		return destroy(args);
	case _IOC_NR(DRM_IOCTL_PRIME_HANDLE_TO_FD):
		return export(args);
	case _IOC_NR(DRM_IOCTL_PRIME_FD_TO_HANDLE):
		return import(args);
	case _IOC_NR(DRM_IOCTL_GET_CAP):
		return get_capability(args);
	default:
		return -1;
	}
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
int ioctl(int fd, unsigned long request, ...)
{
	va_list rest;
	int error = -1;

	va_start(rest, request);
	void *args = va_arg(rest, void *);

	va_end(rest);
	if (_IOC_TYPE(request) == DRM_IOCTL_BASE) {
		pthread_mutex_lock(&lock);
		error = answer(request, args);
		pthread_mutex_unlock(&lock);
	}
	if (error < 0)
		return NEXT(ioctl)(fd, request, args);
	errno = error ?: errno;
	return error ? -1 : 0;
}

void *mmap64(void *address, size_t length, int protection, int flags, int fd, off64_t offset)
{
	if (offset & MMAP_MARK) {
		fd = objects[(offset & ~MMAP_MARK) >> MMAP_SHIFT].fd;
		offset = 0;
	}
	return NEXT(mmap64)(address, length, protection, flags, fd, offset);
}

void *mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset)
{
	return mmap64(address, length, protection, flags, fd, offset);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
