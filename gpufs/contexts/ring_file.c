/*
 * With FUSE passthrough a ring is a memfd, which program and worker map through the file in the
 * tree. Without it the ring is the file's page cache, and the daemon keeps what is written back.
 */
#include "gpufs/contexts/ring_file.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "gpufs/process/passthrough.h"
#include "wire/ring.h"

/* The daemon's own mapping is for reads of the file, and spares keeping a descriptor. */
static void use_as_backing(struct context_files *files, int fd)
{
	if (ftruncate(fd, RING_FILE_BYTES) < 0 ||
	    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) < 0)
		return;
	void *bytes = mmap(NULL, RING_FILE_BYTES, PROT_READ, MAP_SHARED, fd, 0);

	if (bytes == MAP_FAILED)
		return;
	int id = passthrough_add(fd);

	if (id < 0) {
		munmap(bytes, RING_FILE_BYTES);
		return;
	}
	files->ring = bytes;
	files->ring_backing = id;
}

bool ring_file_make(struct context *context, struct fault *fault)
{
	struct context_files *files = &context->files;
	int fd = -1;

	if (!passthrough_is_on())
		files->ring = calloc(1, RING_FILE_BYTES);
	else if ((fd = memfd_create("gpufs-ring", MFD_CLOEXEC | MFD_ALLOW_SEALING)) >= 0)
		use_as_backing(files, fd);
	if (!files->ring) {
		fault_set(fault, errno, "attach: cannot make the ring: %m");
		fault_add_ulimits(fault);
	}
	if (fd >= 0)
		close(fd);
	return files->ring;
}

void ring_file_free(struct context *context)
{
	if (!context->files.ring_backing) {
		free(context->files.ring);
		return;
	}
	passthrough_remove(context->files.ring_backing);
	munmap(context->files.ring, RING_FILE_BYTES);
}
