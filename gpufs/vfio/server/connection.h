/* One worker's connection to the server. */
#pragma once

#include "gpufs/vfio/server/relay.h"

struct connection {
	/* Set by the server, which owns the socket. */
	struct vfio_server *server;
	struct list link;
	struct venus_device *device;
	int socket;
	bool owner;
	_Atomic bool closing;

	/* The serving thread's own. They start as zeroes. */
	struct venus_context context;
	struct relay relay;
};

/* Returns when all is freed. To hasten that, set `closing` and shut the socket down. */
void connection_serve(struct connection *connection);
