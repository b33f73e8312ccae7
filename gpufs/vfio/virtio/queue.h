/* A split virtqueue that carries one request at a time (virtio 1.2, section 2.7). */
#pragma once

#include <linux/virtio_ring.h>
#include <pthread.h>

#include "gpufs/vfio/virtio/transport.h"

#define VIRTQUEUE_MESSAGE_MAX 4096

struct virtqueue {
	struct dma dma;
	struct vring ring;
	volatile uint16_t *doorbell;
	uint16_t index;
	int interrupt;

	/* Callers take turns in order of arrival, so that a busy one starves nobody. */
	pthread_mutex_t lock;
	pthread_cond_t turn_ended;
	uint64_t next_ticket, serving; /* under `lock` */
	uint16_t sent; /* belongs to whoever has the turn, as does `dma` */
};

bool virtqueue_init(struct virtqueue *queue, struct virtio *virtio, uint16_t index,
		    struct fault *fault);
/* The device must have been reset. */
void virtqueue_finish(struct virtqueue *queue);

/* For any thread. False if the device does not answer in time; it may still act on the request. */
bool virtqueue_call(struct virtqueue *queue, const void *request, size_t request_size, void *reply,
		    size_t reply_size);
