/* Encodes Venus's own commands. Numbers and layouts are those that virglrenderer 1.1 decodes. */
#include "gpufs/vfio/venus/commands.h"

#include "gpufs/vfio/venus/ring.h"
#include "wire/commands.gen.h"

enum {
	SET_REPLY_COMMAND_STREAM = 178,
	EXECUTE_COMMAND_STREAMS = 180,
	CREATE_RING = 188,
	NOTIFY_RING = 190,
	WRITE_RING_EXTRA = 191,

	TYPE_RING_CREATE_INFO = 1000384000,
	TYPE_DEVICE_QUEUE_TIMELINE_INFO = 1000384005,
};

/* How long the host polls an empty ring. Waking it after that takes the control queue. */
#define IDLE_NANOSECONDS 5000000
#define NO_POINTER 0

static void put32(struct wire_encoder *e, uint32_t value)
{
	wire_store32(wire_reserve(e, 4), value);
}

static void put64(struct wire_encoder *e, uint64_t value)
{
	wire_store64(wire_reserve(e, 8), value);
}

static void put_command(struct wire_encoder *e, uint32_t number)
{
	put32(e, number);
	put32(e, 0);
}

static void put_ring_command(struct wire_encoder *e, uint32_t number, unsigned ring)
{
	put_command(e, number);
	put64(e, ring + 1);
}

static void put_one_stream(struct wire_encoder *e, struct venus_stream stream)
{
	put64(e, 1);
	put32(e, stream.resource);
	put64(e, stream.offset);
	put64(e, stream.size);
}

void venus_put_create_ring(struct wire_encoder *e, uint32_t resource, unsigned ring)
{
	const uint64_t layout[] = {
		ring * sizeof(struct venus_ring),
		sizeof(struct venus_ring),
		IDLE_NANOSECONDS,
		offsetof(struct venus_ring, head),
		offsetof(struct venus_ring, tail),
		offsetof(struct venus_ring, status),
		offsetof(struct venus_ring, buffer),
		VENUS_RING_BYTES,
		offsetof(struct venus_ring, echo),
		sizeof(uint32_t),
	};

	put_ring_command(e, CREATE_RING, ring);
	wire_put_link(e, (VkStructureType)TYPE_RING_CREATE_INFO);
	put64(e, NO_POINTER); /* pNext */
	put32(e, 0); /* flags */
	put32(e, resource);
	wire_put_bytes(e, layout, sizeof(layout));
}

void venus_put_notify_ring(struct wire_encoder *e, unsigned ring)
{
	put_ring_command(e, NOTIFY_RING, ring);
	put32(e, 0); /* seqno */
	put32(e, 0); /* flags */
}

void venus_put_echo(struct wire_encoder *e, unsigned ring, uint32_t value)
{
	put_ring_command(e, WRITE_RING_EXTRA, ring);
	put64(e, 0); /* offset */
	put32(e, value);
}

void venus_put_reply_to(struct wire_encoder *e, struct venus_stream stream)
{
	put_command(e, SET_REPLY_COMMAND_STREAM);
	put_one_stream(e, stream);
}

void venus_put_execute(struct wire_encoder *e, struct venus_stream stream)
{
	put_command(e, EXECUTE_COMMAND_STREAMS);
	put32(e, 1); /* streamCount */
	put_one_stream(e, stream);
	put64(e, NO_POINTER); /* pReplyPositions */
	put32(e, 0); /* dependencyCount */
	put64(e, NO_POINTER); /* pDependencies */
	put32(e, 0); /* flags */
}

void venus_put_get_queue(struct wire_encoder *e, VkDevice device, const VkDeviceQueueInfo2 *info,
			 uint32_t timeline, VkQueue queue)
{
	put_command(e, WIRE_GetDeviceQueue2);
	put64(e, wire_id(device));
	wire_put_link(e, VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2);
	wire_put_link(e, (VkStructureType)TYPE_DEVICE_QUEUE_TIMELINE_INFO);
	put64(e, NO_POINTER); /* pNext */
	put32(e, timeline);
	put32(e, info->flags);
	put32(e, info->queueFamilyIndex);
	put32(e, info->queueIndex);
	put64(e, 1); /* pQueue */
	put64(e, wire_id(queue));
}
