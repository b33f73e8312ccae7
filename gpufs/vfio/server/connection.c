/* Answers one worker's requests, and trusts none of them. */
#include "gpufs/vfio/server/connection.h"

#include <poll.h>
#include <sched.h>
#include <sys/socket.h>
#include <unistd.h>

/* Each blob takes one of the hypervisor's memory slots, and makes every later one slower. */
#define BLOBS_MAX 256

/* No stranger may take the whole aperture. */
static uint64_t memory_max(const struct connection *connection)
{
	uint64_t all = connection->device->aperture.region.size;

	return connection->owner ? all : all / 2;
}

static bool has_room(struct connection *connection, uint64_t size)
{
	uint64_t left = memory_max(connection);
	unsigned count = 0;

	LIST_EACH (struct blob, blob, &connection->context.blobs, link) {
		left -= MIN(left, ROUND_UP(blob->range->size, APERTURE_STEP));
		count++;
	}
	return size <= left && count < BLOBS_MAX;
}

/* Returns a descriptor that the caller owns, or -1 with the grant untouched. */
static int grant_blob(struct connection *connection, struct blob *blob, struct grant *grant)
{
	struct aperture *aperture = &connection->device->aperture;
	uint64_t in_device = aperture->region.offset + blob->range->offset;
	int fd = connection->owner ? aperture_lend(aperture, blob->range) : relay_copy_blob(blob);

	if (fd >= 0)
		*grant = (struct grant){ .resource = blob->resource,
					 .offset = connection->owner ? in_device : 0,
					 .memory = blob->memory };
	return fd;
}

static bool answer(struct connection *connection, const void *bytes, size_t size, int fd)
{
	bool sent = vfio_send_answer(connection->socket, bytes, size, fd);

	if (fd >= 0)
		close(fd);
	return sent;
}

static bool welcome(struct connection *connection)
{
	struct venus_context *context = &connection->context;
	struct welcome welcome;
	int fd = -1;

	/* Its padding goes to the worker too. */
	memset(&welcome, 0, sizeof(welcome));
	welcome.memory_max = memory_max(connection);
	welcome.copied = !connection->owner;
	welcome.capset = connection->device->capset;
	if (venus_context_init(context, connection->device, &welcome.fault)) {
		fd = grant_blob(connection, context->ring_blob, &welcome.rings);
		if (fd < 0)
			fault_set(&welcome.fault, errno, "cannot share a Venus ring: %m");
		else if (!connection->owner)
			relay_init(&connection->relay, context->ring_blob);
	}
	return answer(connection, &welcome, sizeof(welcome), fd) && !welcome.fault.code;
}

/* Any but the one with the rings, whose words the relay alone may write. */
static struct blob *find_blob(struct connection *connection, uint32_t resource)
{
	LIST_EACH (struct blob, blob, &connection->context.blobs, link)
		if (blob->resource == resource && blob != connection->context.ring_blob)
			return blob;
	return NULL;
}

static bool serve_notify(struct connection *connection, const struct request *request)
{
	if (request->ring >= VENUS_RINGS)
		return false;
	if (!connection->owner)
		return relay_forward(&connection->relay, &connection->context, request->ring);
	venus_context_notify(&connection->context, request->ring);
	return true;
}

static bool serve_check(struct connection *connection, const struct request *request)
{
	venus_context_check(&connection->context);
	return true;
}

/* Never a stream: the host would wait for a ring that uses it, and the worker can block rings. */
static bool serve_free(struct connection *connection, const struct request *request)
{
	struct blob *blob = find_blob(connection, request->resource);

	if (!blob || !blob->memory)
		return false;
	relay_drop_copy(blob);
	venus_context_remove_blob(&connection->context, blob);
	return true;
}

static bool serve_blob(struct connection *connection, const struct request *request)
{
	const struct request_memory *memory =
		request->kind == REQUEST_MEMORY ? &request->memory : NULL;
	struct grant grant = { 0 };
	struct blob *blob = NULL;

	if (!request->size || request->size % getpagesize())
		return false;
	if (has_room(connection, request->size))
		blob = venus_context_add_blob(&connection->context, request->size, memory);
	if (connection->context.dead)
		return false;
	int fd = blob ? grant_blob(connection, blob, &grant) : -1;

	if (blob && fd < 0 && memory)
		venus_context_remove_blob(&connection->context, blob);
	return answer(connection, &grant, sizeof(grant), fd);
}

static bool serve_mirror(struct connection *connection, const struct request *request)
{
	struct blob *blob = find_blob(connection, request->resource);
	struct grant grant = { .resource = request->resource };

	return blob && relay_mirror(blob, request->offset, request->size, request->way) &&
	       answer(connection, &grant, sizeof(grant), -1);
}

/* Each is false if the connection must end. */
static bool (*const servers[])(struct connection *, const struct request *) = {
	[REQUEST_NOTIFY] = serve_notify, [REQUEST_CHECK] = serve_check,
	[REQUEST_FREE] = serve_free,	 [REQUEST_STREAM] = serve_blob,
	[REQUEST_MEMORY] = serve_blob,	 [REQUEST_MIRROR] = serve_mirror,
};

/* Relays what the device does, until the socket is readable or the context is dead. */
static bool await_request(struct connection *connection)
{
	struct pollfd socket = { connection->socket, POLLIN };

	for (;;) {
		bool busy = relay_return(&connection->relay, &connection->context);
		uint64_t waited = clock_now() - connection->relay.moved_at;
		struct timespec pause = { .tv_nsec = (long)venus_poll_pause(waited) };

		if (connection->context.dead)
			return false;
		if (!busy || ppoll(&socket, 1, &pause, NULL) != 0)
			return true;
		if (!pause.tv_nsec)
			sched_yield();
	}
}

static bool serve_one(struct connection *connection)
{
	struct request request;

	if (!await_request(connection))
		return false;
	ssize_t got = recv(connection->socket, &request, sizeof(request), MSG_TRUNC);

	if (got < 0 && errno == EINTR)
		return true;
	return got == sizeof(request) && request.kind < COUNT_OF(servers) &&
	       servers[request.kind](connection, &request);
}

void connection_serve(struct connection *connection)
{
	for (bool open = welcome(connection); open && !connection->closing;)
		open = serve_one(connection);
	shutdown(connection->socket, SHUT_RDWR);
	relay_fail(&connection->relay);
	LIST_EACH (struct blob, blob, &connection->context.blobs, link)
		relay_drop_copy(blob);
	venus_context_finish(&connection->context);
}
