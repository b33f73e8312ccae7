/* The messages that a trace has beside Vulkan's commands. A script may use them too. */
#include "gpufs/worker/image/internal_submit.h"
#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/queue/device.h"
#include "gpufs/worker/script/lookup.h"
#include "gpufs/worker/script/script.h"
#include "gpufs/worker/shell/completion.h"
#include "gpufs/worker/trace/recording.h"
#include "gpufs/worker/verbs/verbs.h"
#include "util/digits.h"

/* A program that made several devices has a part for each, and each begins with this line. */
bool context_ctl_trace(struct message *message)
{
	struct fault *fault = message->fault;
	uint32_t version;

	if (!message_takes(message, 1, ANY_NUMBER) ||
	    !parse_count(message->words[0], "the version", &version, fault))
		return false;
	if (!version || version > TRACE_VERSION)
		return refuse(fault, EPROTONOSUPPORT,
			      "the trace has version %u, and this gpufs reads up to %u; update it",
			      version, TRACE_VERSION);
	if (!message_takes(message, 1, 1) || !shell_may_change(fault))
		return false;
	if (shell.replaying) {
		/* A program that was killed may have left work that it never waited for. */
		if (!internal_submit_await_all(fault))
			return false;
		frame_keep(worker.device_object);
		device_destroy();
	}
	if (!shell_give_up_device(fault))
		return false;
	shell.replaying = true;
	/* As when it was recorded, since resources in shared memory may have other needs. */
	sharing_by_copy(false);
	return true;
}

bool context_ctl_wait(struct message *message)
{
	struct fault *fault = message->fault;
	struct queue *queue;

	if (!message_takes(message, 1, 2) || (!worker.ring && !shell_need_device(fault)) ||
	    !(queue = (struct queue *)reference_find(message->words[0], VK_OBJECT_TYPE_QUEUE,
						     fault)))
		return false;
	const char *text = message->count > 1 ? message->words[1] : NULL;
	uint64_t number = queue->submitted;

	if (text && !read_digits(text, strlen(text), &number))
		return message_misused(message);
	if (number > queue->submitted)
		return refuse(fault, ERANGE, "queue/%u has had only %lu submissions", queue->number,
			      queue->submitted);
	answer_after_queue(queue, number);
	return true;
}

static bool count_bytes(const char *hex, uint64_t *size, struct fault *fault)
{
	for (*size = 0; read_hex(hex) >= 0 || strncmp(hex, "..", 2) == 0; hex += 2)
		++*size;
	return !*hex || refuse(fault, EINVAL, "hex: takes pairs of hexadecimal digits, or of dots");
}

bool context_ctl_write(struct message *message)
{
	struct fault *fault = message->fault;
	struct memory *memory;
	uint64_t offset, size;

	if (!message_takes(message, 3, 3) || !shell_may_change(fault))
		return false;
	if (strncmp(message->words[2], "hex:", strlen("hex:")) != 0)
		return message_misused(message);
	const char *hex = message->words[2] + strlen("hex:");

	if (!(memory = (struct memory *)reference_find(message->words[0],
						       VK_OBJECT_TYPE_DEVICE_MEMORY, fault)) ||
	    !parse_size(message->words[1], &offset, fault) || !count_bytes(hex, &size, fault))
		return false;
	if (offset > memory->size || size > memory->size - offset)
		return refuse(fault, ERANGE, "%s has only %lu bytes", message->words[0],
			      memory->size);
	uint8_t *bytes = memory_bytes(memory);

	if (!bytes)
		return refuse(fault, EINVAL, "%s is not visible to the host", message->words[0]);
	block_sync(memory_block(memory), memory->offset + offset, size, MIRROR_TO_CLIENT);
	for (uint64_t i = 0; i < size; i++, hex += 2)
		if (*hex != '.')
			bytes[offset + i] = read_hex(hex);
	block_sync(memory_block(memory), memory->offset + offset, size, MIRROR_TO_DEVICE);
	return true;
}
