/*
 * Keeps a Venus context. On the host it is a process, which the worker's commands can crash or
 * hang. QEMU waits for that process when it makes a blob, and when the socket to it is full, and
 * would then serve nobody. So each submission asks for an echo, and nothing runs far ahead of it.
 */
#include "gpufs/vfio/server/context.h"

#include <stdlib.h>
#include <sys/random.h>

#include "gpufs/vfio/venus/commands.h"
#include "wire/commands.gen.h"

/* A busy host must not pass for a dead one. */
#define ECHO_NANOSECONDS (10 * SECOND)
/* For when the host has a process to start, or memory to find. */
#define SLOW_ECHO_NANOSECONDS (20 * SECOND)
#define UNECHOED_MAX 16

/* Waits until all but the last `behind` submissions have been run. */
static bool catch_up(struct venus_context *context, uint32_t behind, uint64_t limit)
{
	for (uint64_t start = clock_now(); !context->dead;) {
		uint64_t waited = clock_now() - start;

		for (unsigned i = 0; i < VENUS_RINGS; i++)
			if (context->started[i] && venus_ring_is_dead(&context->rings[i]))
				context->dead = true;
		if (context->submissions - context->rings[0].echo <= behind)
			break;
		if (waited > limit)
			context->dead = true;
		venus_poll_rest(waited);
	}
	return !context->dead;
}

/* Sends what `commands` holds. */
static void submit(struct venus_context *context)
{
	struct wire_buffer *commands = &context->commands;

	if (!catch_up(context, UNECHOED_MAX, ECHO_NANOSECONDS))
		return;
	venus_put_echo(&commands->encoder, 0, ++context->submissions);
	if (commands->failed || !vgpu_submit(&context->device->gpu, context->id, commands->bytes,
					     wire_buffer_size(commands)))
		context->dead = true;
}

void venus_context_notify(struct venus_context *context, unsigned ring)
{
	struct wire_encoder *e = wire_buffer_begin(&context->commands);

	if (context->started[ring])
		venus_put_notify_ring(e, ring);
	else
		venus_put_create_ring(e, context->ring_blob->resource, ring);
	context->started[ring] = true;
	submit(context);
}

void venus_context_check(struct venus_context *context)
{
	wire_buffer_begin(&context->commands);
	submit(context);
	catch_up(context, 0, ECHO_NANOSECONDS);
}

/*
 * QEMU maps all of a VkDeviceMemory, whatever size its blob claims, so a worker that lied about
 * one would reach over its neighbours in the aperture. Hence the server allocates, under an id that
 * the worker cannot guess and so cannot swap. A failure shows when the blob is made.
 */
static bool allocate_memory(struct venus_context *context, struct blob *blob,
			    const struct request_memory *wanted)
{
	if (getrandom(&blob->memory, sizeof(blob->memory), 0) != sizeof(blob->memory))
		return false;
	/* The worker's own ids count from 1. */
	blob->memory |= 1ull << 63;

	struct wire_handle device = { .id = wanted->device }, made = { .id = blob->memory };
	struct wire_handle image = { .id = wanted->dedicated_image };
	struct wire_handle buffer = { .id = wanted->dedicated_buffer };
	VkDeviceMemory memory = (VkDeviceMemory)&made;
	VkMemoryAllocateInfo info = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
				      .allocationSize = blob->range->size,
				      .memoryTypeIndex = wanted->type };
	VkMemoryAllocateFlagsInfo flags = { VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
					    .flags = wanted->flags };
	VkMemoryDedicatedAllocateInfo dedicated = {
		VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, .image = (VkImage)&image,
		.buffer = (VkBuffer)&buffer
	};
	VkMemoryOpaqueCaptureAddressAllocateInfo capture = {
		VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO,
		.opaqueCaptureAddress = wanted->capture_address
	};

	if (wanted->flags)
		wire_chain_add(&info, &flags);
	if (image.id || buffer.id)
		wire_chain_add(&info, &dedicated);
	if (wanted->capture_address)
		wire_chain_add(&info, &capture);
	wire_put_AllocateMemory(wire_buffer_begin(&context->commands), 0, (VkDevice)&device, &info,
				NULL, &memory);
	submit(context);
	return catch_up(context, 0, SLOW_ECHO_NANOSECONDS);
}

static bool make_blob(struct venus_context *context, struct blob *blob,
		      const struct request_memory *memory)
{
	struct virtio_gpu *gpu = &context->device->gpu;

	if (memory && !allocate_memory(context, blob, memory))
		return false;
	if (!memory && context->rings)
		venus_context_check(context);
	if (context->dead)
		return false;
	blob->resource = vgpu_create_blob(gpu, context->id, blob->memory, blob->range->size);
	if (!blob->resource || !vgpu_map_blob(gpu, blob->resource, blob->range->offset))
		return false;
	/* The host's driver may hand out used memory. A stream's blob is a new file there. */
	if (memory)
		memset(blob->bytes, 0, blob->range->size);
	return true;
}

struct blob *venus_context_add_blob(struct venus_context *context, uint64_t size,
				    const struct request_memory *memory)
{
	struct aperture *aperture = &context->device->aperture;
	struct blob *blob = calloc(1, sizeof(*blob));

	if (blob)
		blob->range = aperture_take(aperture, size);
	if (!blob || !blob->range) {
		free(blob);
		return NULL;
	}
	blob->bytes = aperture->region.bytes + blob->range->offset;
	list_append(&context->blobs, &blob->link);
	if (make_blob(context, blob, memory))
		return blob;
	venus_context_remove_blob(context, blob);
	return NULL;
}

void venus_context_remove_blob(struct venus_context *context, struct blob *blob)
{
	/* Nobody gets the place of one that may still be mapped. */
	if (!blob->resource || vgpu_destroy_blob(&context->device->gpu, blob->resource))
		aperture_give(&context->device->aperture, blob->range);
	list_remove(&blob->link);
	free(blob);
}

bool venus_context_init(struct venus_context *context, struct venus_device *device,
			struct fault *fault)
{
	*context = (struct venus_context){ .device = device,
					   .id = vgpu_create_context(&device->gpu, VENUS_CAPSET) };
	list_init(&context->blobs);
	if (!context->id)
		return refuse(fault, EIO, "the device makes no Venus context; see QEMU's messages");
	context->ring_blob =
		venus_context_add_blob(context, VENUS_RINGS * sizeof(struct venus_ring), NULL);
	if (!context->ring_blob)
		return refuse(
			fault, ENOMEM,
			"the device maps no memory for a Venus context; end other contexts, raise QEMU's hostmem=, or install virgl-server on the host");
	context->rings = (void *)context->ring_blob->bytes;
	venus_context_notify(context, 0);
	return catch_up(context, 0, SLOW_ECHO_NANOSECONDS) ||
	       refuse(fault, ETIMEDOUT, "a new Venus context does not answer; see QEMU's messages");
}

void venus_context_finish(struct venus_context *context)
{
	/* This ends the host's process first, which would else wait for its rings to be idle. */
	if (context->id)
		vgpu_destroy_context(&context->device->gpu, context->id);
	LIST_EACH (struct blob, blob, &context->blobs, link)
		venus_context_remove_blob(context, blob);
	wire_buffer_finish(&context->commands);
}
