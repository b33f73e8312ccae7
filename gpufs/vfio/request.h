/*
 * What a worker's engine and the server say on their socket, one packet each. The server begins
 * with a welcome. A request that makes no sense, or a Venus context that dies, ends the connection.
 */
#pragma once

#include "gpufs/vfio/venus/capset.h"
#include "util/mirror.h"

enum request_kind {
	/* These have no answer. */
	REQUEST_NOTIFY, /* `ring` has new commands */
	REQUEST_CHECK, /* a wait is long: see that the context lives */
	REQUEST_FREE, /* the memory blob `resource` */
	/* These are answered with a grant. */
	REQUEST_STREAM, /* a blob of `size` for commands or replies, which lasts to the end */
	REQUEST_MEMORY, /* a VkDeviceMemory of `size`, and a blob of it */
	REQUEST_MIRROR, /* carry the changes in `offset` and `size` of `resource` this `way` */
};

/* The rest of a VkMemoryAllocateInfo, with ids for handles. */
struct request_memory {
	uint64_t device, dedicated_image, dedicated_buffer, capture_address;
	uint32_t type, flags;
};

struct request {
	uint32_t kind, ring, resource, way;
	uint64_t offset, size;
	struct request_memory memory;
};

/* A new blob's comes with a descriptor, in which the blob lies at `offset`. */
struct grant {
	uint64_t resource; /* 0 if it is refused */
	uint64_t offset;
	uint64_t memory; /* the id of its VkDeviceMemory */
};

struct welcome {
	struct grant rings;
	uint64_t memory_max; /* what all of the connection's blobs may take */
	uint32_t copied; /* whether the descriptors are of copies */
	struct venus_capset capset;
	struct fault fault;
};

/* Never blocks. `fd` is -1, or stays the caller's. */
bool vfio_send_answer(int socket, const void *answer, size_t size, int fd);
/* The caller owns `fd`, which is -1 if none came. */
bool vfio_receive_answer(int socket, void *answer, size_t size, int *fd);
