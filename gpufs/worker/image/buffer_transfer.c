/* Copies a buffer's bytes on the device, through cached memory. */
#include "gpufs/worker/image/buffer_transfer.h"

#include "gpufs/worker/image/internal_submit.h"

/* The memory that the bytes pass through is not counted, so it stays small. */
#define PIECE_BYTES ((VkDeviceSize)16 << 20)

/* Only through an event or a semaphore can work wait for a message that is yet to come. */
static bool may_wait_for_host(void)
{
	LIST_EACH (struct object, object, objects_in(CONTEXT_SELF), siblings)
		if (object->wire.type == VK_OBJECT_TYPE_EVENT ||
		    object->wire.type == VK_OBJECT_TYPE_SEMAPHORE)
			return true;
	return false;
}

static bool await_queues(struct fault *fault)
{
	while (!internal_submit_await_all(fault))
		if (fault->code != EBUSY || may_wait_for_host())
			return false;
	return true;
}

static void record_copy(struct internal_submit *submit, VkBuffer from, VkBuffer to,
			VkBufferCopy region)
{
	internal_submit_barrier(submit, VK_NULL_HANDLE, 0, 0, 0);
	worker.vk->CmdCopyBuffer(submit->commands, from, to, 1, &region);
	internal_submit_barrier(submit, VK_NULL_HANDLE, 0, 0, 0);
}

static bool transfer_piece(struct queue *queue, VkBuffer buffer, uint8_t *bytes,
			   VkDeviceSize offset, VkDeviceSize size, enum mirror_way way,
			   struct fault *fault)
{
	struct internal_submit submit;
	bool done = internal_submit_begin(&submit, queue, size, fault);

	if (done && way == MIRROR_TO_DEVICE) {
		memcpy(submit.bytes, bytes + offset, size);
		record_copy(&submit, submit.buffer, buffer,
			    (VkBufferCopy){ .dstOffset = offset, .size = size });
	} else if (done) {
		record_copy(&submit, buffer, submit.buffer,
			    (VkBufferCopy){ .srcOffset = offset, .size = size });
	}
	done = done && internal_submit_run(&submit, fault);
	if (done && way == MIRROR_TO_CLIENT)
		memcpy(bytes + offset, submit.bytes, size);
	internal_submit_finish(&submit);
	return done;
}

bool buffer_transfer(struct queue *queue, VkBuffer buffer, uint8_t *bytes, VkDeviceSize from,
		     VkDeviceSize to, enum mirror_way way, struct fault *fault)
{
	struct fault why = { 0 };
	bool done = from >= to || await_queues(&why);

	for (VkDeviceSize at = from; done && at < to; at += PIECE_BYTES)
		done = transfer_piece(queue, buffer, bytes, at, MIN(PIECE_BYTES, to - at), way,
				      &why);
	if (!done)
		*fault = why;
	return done;
}
