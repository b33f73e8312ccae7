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

struct connection {
	int socket;
	struct welcome welcome;
	struct mapping rings;
	pthread_mutex_t asking; /* held from a request to its answer */
	_Atomic bool lost;
};

bool vfio_connection_init(struct connection *connection, int socket, struct fault *fault);
/* Even if vfio_connection_init failed. */
void vfio_connection_finish(struct connection *connection);

/* Gives the context up, for good. Always false. */
bool vfio_connection_lose(struct connection *connection);
/* Sends a request that has no answer. */
bool vfio_connection_tell(struct connection *connection, struct request request);

/* Asks for a blob. If that is refused, the connection is not lost. */
bool vfio_connection_map(struct connection *connection, struct request request,
			 struct mapping *mapping);
void vfio_connection_unmap(struct mapping *mapping);
/* Does nothing unless the mapping is of a copy. */
bool vfio_connection_mirror(struct connection *connection, const struct mapping *mapping,
			    uint64_t offset, uint64_t size, enum mirror_way way);
