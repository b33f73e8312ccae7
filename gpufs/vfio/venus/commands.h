/* Encodes what VK_MESA_venus_protocol adds to Vulkan, which vk.xml does not describe. */
#pragma once

#include "wire/encoder.h"

/* A part of a blob that holds commands, or takes replies. */
struct venus_stream {
	uint32_t resource;
	uint64_t offset, size;
};

/* For the control queue. Rings are named by their place in the blob that holds them all. */
void venus_put_create_ring(struct wire_encoder *e, uint32_t resource, unsigned ring);
void venus_put_notify_ring(struct wire_encoder *e, unsigned ring);
void venus_put_echo(struct wire_encoder *e, unsigned ring, uint32_t value);

/* For a ring. */
void venus_put_reply_to(struct wire_encoder *e, struct venus_stream stream);
void venus_put_execute(struct wire_encoder *e, struct venus_stream stream);
/* vkGetDeviceQueue2, which Venus allows once for a queue, and with a timeline from 1 to 63. */
void venus_put_get_queue(struct wire_encoder *e, VkDevice device, const VkDeviceQueueInfo2 *info,
			 uint32_t timeline, VkQueue queue);
