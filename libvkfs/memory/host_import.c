/* Keeps the program's own pages equal to the device memory that stands for them. */
#include "libvkfs/memory/host_import.h"

#include <errno.h>
#include <sys/prctl.h>
#include <sys/uio.h>
#include <unistd.h>

#include "libvkfs/transport/host.h"
#include "util/mirror.h"

#define STEP_BYTES 16384

void host_imports_init(struct host_imports *imports, const struct connection *connection)
{
	imports->connection = connection;
	lock_init(&imports->lock, LOCK_BLOCKING);
	list_init(&imports->all);
}

void host_imports_finish(struct host_imports *imports)
{
	lock_finish(&imports->lock);
}

/*
 * A driver pins the pages, so a program gets away with unmapping them before it frees the import.
 * The kernel therefore does the reading, and stops at such a page. A seccomp filter might kill the
 * program for that call, so under one the pages are read directly. Returns whether all were read.
 */
static bool copy_to_device(const struct host_import *import)
{
	uint8_t now[STEP_BYTES];
	bool direct = prctl(PR_GET_SECCOMP) != 0;
	pid_t self = getpid();
	size_t at = 0;

	while (!direct && at < import->size) {
		struct iovec from = { .iov_base = import->host + at,
				      .iov_len = MIN(import->size - at, sizeof(now)) };
		struct iovec to = { .iov_base = now, .iov_len = from.iov_len };
		ssize_t size = process_vm_readv(self, &to, 1, &from, 1, 0);

		if (size <= 0 && errno == EFAULT)
			return false;
		direct = size <= 0;
		if (direct)
			break;
		mirror_changes(now, import->shadow + at, import->mapped + at, size);
		at += size;
	}
	mirror_changes(import->host + at, import->shadow + at, import->mapped + at,
		       import->size - at);
	return true;
}

/* New memory is zeroes, like the shadow. */
VkResult host_import_start(struct host_imports *imports, struct host_import *import, void *host,
			   void *mapped, size_t size)
{
	struct host_import made = {
		.host = host, .mapped = mapped, .shadow = calloc(1, size), .size = size
	};

	if (!made.shadow)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	if (!copy_to_device(&made)) {
		host_say("vkAllocateMemory: the %zu bytes at %p are not all readable", size, host);
		free(made.shadow);
		return VK_ERROR_INVALID_EXTERNAL_HANDLE;
	}
	host_debug("vkAllocateMemory: %zu bytes of host memory are imported by copying", size);
	*import = made;
	lock_take(&imports->lock);
	list_append(&imports->all, &import->link);
	imports->count++;
	lock_release(&imports->lock);
	return VK_SUCCESS;
}

/* A forked child may find the list half changed, and its mappings are its parent's. */
static bool has_any(const struct host_imports *imports)
{
	return imports->count && !imports->connection->inherited;
}

void host_import_stop(struct host_imports *imports, struct host_import *import)
{
	if (import->host && has_any(imports)) {
		lock_take(&imports->lock);
		list_remove(&import->link);
		imports->count--;
		lock_release(&imports->lock);
	}
	free(import->shadow);
}

void host_imports_to_device(struct host_imports *imports)
{
	if (!has_any(imports))
		return;
	lock_take(&imports->lock);
	LIST_EACH (struct host_import, import, &imports->all, link)
		copy_to_device(import);
	lock_release(&imports->lock);
}

/* A program may poll a fence that is signalled already, and that must not compare anything. */
static void copy_to_host(struct host_imports *imports, bool only_after_submissions)
{
	uint64_t finished = 0;

	if (!has_any(imports))
		return;
	lock_take(&imports->lock);
	for (unsigned i = 0; i < RING_QUEUES; i++)
		finished += imports->connection->ring->done[i];
	if (!only_after_submissions || finished != imports->finished)
		LIST_EACH (struct host_import, import, &imports->all, link)
			mirror_changes(import->mapped, import->shadow, import->host, import->size);
	imports->finished = finished;
	lock_release(&imports->lock);
}

void host_imports_after_submissions(struct host_imports *imports)
{
	copy_to_host(imports, true);
}

void host_imports_to_host(struct host_imports *imports)
{
	copy_to_host(imports, false);
}
