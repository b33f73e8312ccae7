/* Sends requests on a virtqueue, and sleeps on its interrupt until they are answered. */
#include "gpufs/vfio/virtio/queue.h"

#include <unistd.h>

#include "gpufs/vfio/pci/msix.h"
#include "util/eventcount.h"

/* One descriptor for the request, and one for its reply. */
#define DESCRIPTORS 2
#define ANSWER_MILLISECONDS 20000
#define REMINDER_MILLISECONDS 1000

/* The memory that the device sees. */
enum {
	AT_RING = 0,
	AT_REQUEST = 4096,
	AT_REPLY = AT_REQUEST + VIRTQUEUE_MESSAGE_MAX,
	DMA_BYTES = AT_REPLY + VIRTQUEUE_MESSAGE_MAX,
};

static void tell_address(struct virtqueue *queue, volatile uint32_t *halves, const void *part)
{
	uint64_t address = queue->dma.address + ((const uint8_t *)part - queue->dma.bytes);

	halves[0] = address;
	halves[1] = address >> 32;
}

bool virtqueue_init(struct virtqueue *queue, struct virtio *virtio, uint16_t index,
		    struct fault *fault)
{
	volatile struct virtio_pci_common_cfg *common = virtio->common;

	*queue = (struct virtqueue){
		.index = index,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.turn_ended = PTHREAD_COND_INITIALIZER,
	};
	common->queue_select = index;
	uint64_t doorbell = (uint64_t)common->queue_notify_off * virtio->notify_step;

	if (common->queue_size < DESCRIPTORS || doorbell + sizeof(uint16_t) > virtio->notify.size)
		return refuse(fault, EIO, "the device has no queue %u", index);
	queue->doorbell = (void *)(virtio->notify.bytes + doorbell);
	if (!dma_init(&queue->dma, &virtio->pci->iommu, DMA_BYTES, fault))
		return false;
	queue->interrupt = msix_open(virtio->pci, fault);
	if (queue->interrupt < 0) {
		dma_finish(&queue->dma);
		return false;
	}
	common->queue_msix_vector = MSIX_VECTOR;
	if (common->queue_msix_vector != MSIX_VECTOR) {
		virtqueue_finish(queue);
		return refuse(fault, EIO, "the device gives queue %u no interrupt", index);
	}
	vring_init(&queue->ring, DESCRIPTORS, queue->dma.bytes + AT_RING, VRING_USED_ALIGN_SIZE);
	common->queue_size = DESCRIPTORS;
	tell_address(queue, &common->queue_desc_lo, queue->ring.desc);
	tell_address(queue, &common->queue_avail_lo, queue->ring.avail);
	tell_address(queue, &common->queue_used_lo, queue->ring.used);
	common->queue_enable = 1;
	return true;
}

void virtqueue_finish(struct virtqueue *queue)
{
	close(queue->interrupt);
	dma_finish(&queue->dma);
}

static bool wait_answered(struct virtqueue *queue)
{
	uint64_t start = clock_now();

	/* Acquire: the reply is read after the index that announces it. */
	while (__atomic_load_n(&queue->ring.used->idx, __ATOMIC_ACQUIRE) != queue->sent) {
		uint64_t waited = (clock_now() - start) / 1000000;

		if (waited >= ANSWER_MILLISECONDS)
			return false;
		/* A further notification does no harm, and QEMU without KVM can lose one. */
		if (waited >= REMINDER_MILLISECONDS)
			*queue->doorbell = queue->index;
		msix_wait(queue->interrupt, REMINDER_MILLISECONDS);
	}
	return true;
}

static void send_request(struct virtqueue *queue, const void *request, size_t request_size,
			 size_t reply_size)
{
	struct vring *ring = &queue->ring;

	memcpy(queue->dma.bytes + AT_REQUEST, request, request_size);
	memset(queue->dma.bytes + AT_REPLY, 0, reply_size);
	ring->desc[0] = (struct vring_desc){ .addr = queue->dma.address + AT_REQUEST,
					     .len = request_size,
					     .flags = VRING_DESC_F_NEXT,
					     .next = 1 };
	ring->desc[1] = (struct vring_desc){ .addr = queue->dma.address + AT_REPLY,
					     .len = reply_size,
					     .flags = VRING_DESC_F_WRITE };
	ring->avail->ring[queue->sent % DESCRIPTORS] = 0;
	/*
	 * The device must see the descriptors before the index, and the index before the
	 * notification.
	 */
	__atomic_store_n(&ring->avail->idx, ++queue->sent, __ATOMIC_RELEASE);
	atomic_thread_fence(memory_order_seq_cst);
	*queue->doorbell = queue->index;
}

bool virtqueue_call(struct virtqueue *queue, const void *request, size_t request_size, void *reply,
		    size_t reply_size)
{
	pthread_mutex_lock(&queue->lock);
	for (uint64_t ticket = queue->next_ticket++; ticket != queue->serving;)
		pthread_cond_wait(&queue->turn_ended, &queue->lock);
	pthread_mutex_unlock(&queue->lock);

	/* A request whose caller gave up still has the descriptors. */
	bool answered = wait_answered(queue);

	if (answered) {
		send_request(queue, request, request_size, reply_size);
		answered = wait_answered(queue);
	}
	if (answered)
		memcpy(reply, queue->dma.bytes + AT_REPLY, reply_size);

	pthread_mutex_lock(&queue->lock);
	queue->serving++;
	pthread_cond_broadcast(&queue->turn_ended);
	pthread_mutex_unlock(&queue->lock);
	return answered;
}
