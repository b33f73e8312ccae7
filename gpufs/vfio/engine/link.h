/* The engine's end of the socket to the server. Any thread may use it. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "gpufs/vfio/request.h"

/* A blob, or the copy of one, as the worker has it. */
struct mapping {
	uint8_t *bytes; /* NULL if there is none */
	uint64_t size;
	int fd;
	struct grant grant;
};

struct link {
	int socket;
	struct welcome welcome;
	struct mapping rings;
	pthread_mutex_t asking; /* held from a request to its answer */
	_Atomic bool lost;
};

bool vfio_link_init(struct link *link, int socket, struct fault *fault);
/* Even if vfio_link_init failed. */
void vfio_link_finish(struct link *link);

/* Gives the context up, for good. Always false. */
bool vfio_link_lose(struct link *link);
/* Sends a request that has no answer. */
bool vfio_link_tell(struct link *link, struct request request);

/* Asks for a blob. If that is refused, the link is not lost. */
bool vfio_link_map(struct link *link, struct request request, struct mapping *mapping);
void vfio_link_unmap(struct mapping *mapping);
/* Does nothing unless the mapping is of a copy. */
bool vfio_link_mirror(struct link *link, const struct mapping *mapping, uint64_t offset,
		      uint64_t size, enum mirror_way way);
