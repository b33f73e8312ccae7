/*
 * Sends virtio-gpu commands. None carries a fence: QEMU looks at fences only every 10 ms, and one
 * on a context that has died is never answered.
 */
#include "gpufs/vfio/virtio/gpu.h"

#include <linux/virtio_gpu.h>
#include <time.h>

#define CONTROL_QUEUE 0
#define CAPSETS_MAX 64

bool vgpu_find_host_memory(struct vfio_device *pci, struct virtio_region *region,
			   struct fault *fault)
{
	return virtio_find_region(pci, VIRTIO_PCI_CAP_SHARED_MEMORY_CFG,
				  VIRTIO_GPU_SHM_ID_HOST_VISIBLE, 1, region, fault);
}

bool vgpu_init(struct virtio_gpu *gpu, struct vfio_device *pci, struct fault *fault)
{
	const uint64_t features = 1 << VIRTIO_GPU_F_VIRGL | 1 << VIRTIO_GPU_F_RESOURCE_BLOB |
				  1 << VIRTIO_GPU_F_CONTEXT_INIT;
	struct virtio_region config;

	*gpu = (struct virtio_gpu){ 0 };
	if (!virtio_find_region(pci, VIRTIO_PCI_CAP_DEVICE_CFG, 0, sizeof(struct virtio_gpu_config),
				&config, fault) ||
	    !virtio_init(&gpu->virtio, pci, fault))
		return false;
	if ((virtio_features(&gpu->virtio) & features) != features)
		return refuse(fault, ENOENT, "the device has no 3D contexts with blobs");
	if (!virtio_accept(&gpu->virtio, features, fault) ||
	    !virtqueue_init(&gpu->control, &gpu->virtio, CONTROL_QUEUE, fault))
		return false;
	gpu->capsets = ((volatile struct virtio_gpu_config *)config.bytes)->num_capsets;
	virtio_start(&gpu->virtio);
	return true;
}

void vgpu_finish(struct virtio_gpu *gpu)
{
	virtio_reset(&gpu->virtio);
	virtqueue_finish(&gpu->control);
}

static bool command(struct virtio_gpu *gpu, const void *request, size_t size)
{
	struct virtio_gpu_ctrl_hdr reply;

	return virtqueue_call(&gpu->control, request, size, &reply, sizeof(reply)) &&
	       reply.type == VIRTIO_GPU_RESP_OK_NODATA;
}

static bool silent(struct fault *fault)
{
	return refuse(
		fault, ETIMEDOUT,
		"the device does not answer; on the host, install virgl-server, and start QEMU with a display that has gl=on");
}

bool vgpu_read_capset(struct virtio_gpu *gpu, uint32_t id, void *capset, size_t size,
		      struct fault *fault)
{
	struct virtio_gpu_resp_capset_info info = { 0 };
	struct {
		struct virtio_gpu_ctrl_hdr header;
		uint8_t bytes[VIRTQUEUE_MESSAGE_MAX - sizeof(struct virtio_gpu_ctrl_hdr)];
	} reply;

	for (uint32_t i = 0; i < MIN(gpu->capsets, CAPSETS_MAX) && info.capset_id != id; i++) {
		struct virtio_gpu_get_capset_info ask = {
			.hdr = { .type = VIRTIO_GPU_CMD_GET_CAPSET_INFO }, .capset_index = i
		};

		if (!virtqueue_call(&gpu->control, &ask, sizeof(ask), &info, sizeof(info)))
			return silent(fault);
	}
	if (info.capset_id != id || !info.capset_max_size)
		return refuse(fault, ENOENT, "the device has no capset %u", id);
	struct virtio_gpu_get_capset ask = { .hdr = { .type = VIRTIO_GPU_CMD_GET_CAPSET },
					     .capset_id = id };

	if (!virtqueue_call(&gpu->control, &ask, sizeof(ask), &reply, sizeof(reply)))
		return silent(fault);
	if (reply.header.type != VIRTIO_GPU_RESP_OK_CAPSET)
		return refuse(fault, ENOENT, "the device does not give capset %u", id);
	memcpy(capset, reply.bytes, MIN(size, sizeof(reply.bytes)));
	return true;
}

uint32_t vgpu_create_context(struct virtio_gpu *gpu, uint32_t capset)
{
	struct virtio_gpu_ctx_create request = {
		.hdr = { .type = VIRTIO_GPU_CMD_CTX_CREATE, .ctx_id = ++gpu->last_context },
		.nlen = strlen("gpufs"),
		.context_init = capset,
		.debug_name = "gpufs",
	};

	return command(gpu, &request, sizeof(request)) ? request.hdr.ctx_id : 0;
}

bool vgpu_destroy_context(struct virtio_gpu *gpu, uint32_t context)
{
	struct virtio_gpu_ctx_destroy request = { .hdr = { .type = VIRTIO_GPU_CMD_CTX_DESTROY,
							   .ctx_id = context } };

	return command(gpu, &request, sizeof(request));
}

bool vgpu_submit(struct virtio_gpu *gpu, uint32_t context, const void *commands, size_t size)
{
	struct {
		struct virtio_gpu_cmd_submit submit;
		uint8_t bytes[VGPU_SUBMIT_MAX];
	} request;

	if (size > sizeof(request.bytes))
		return false;
	request.submit = (struct virtio_gpu_cmd_submit){
		.hdr = { .type = VIRTIO_GPU_CMD_SUBMIT_3D, .ctx_id = context },
		.size = size,
	};
	memcpy(request.bytes, commands, size);
	return command(gpu, &request, sizeof(request.submit) + size);
}

/*
 * QEMU aborts if it is given the id of a blob that was mapped when the device was last reset, and
 * cannot be asked which those are. So ids follow the clock, and come round only after 24 days.
 * Their top bit keeps them apart from the kernel driver's, which count from 1.
 */
static uint32_t new_resource_id(struct virtio_gpu *gpu)
{
	uint64_t last = gpu->last_resource, next;
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	do
		next = MAX(last + 1, (uint64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000);
	while (!atomic_compare_exchange_weak(&gpu->last_resource, &last, next));
	return (uint32_t)next | 1u << 31;
}

uint32_t vgpu_create_blob(struct virtio_gpu *gpu, uint32_t context, uint64_t blob_id, uint64_t size)
{
	struct virtio_gpu_resource_create_blob create = {
		.hdr = { .type = VIRTIO_GPU_CMD_RESOURCE_CREATE_BLOB, .ctx_id = context },
		.resource_id = new_resource_id(gpu),
		.blob_mem = VIRTIO_GPU_BLOB_MEM_HOST3D,
		.blob_flags = VIRTIO_GPU_BLOB_FLAG_USE_MAPPABLE,
		.blob_id = blob_id,
		.size = size,
	};
	struct virtio_gpu_ctx_resource attach = {
		.hdr = { .type = VIRTIO_GPU_CMD_CTX_ATTACH_RESOURCE, .ctx_id = context },
		.resource_id = create.resource_id,
	};

	if (!command(gpu, &create, sizeof(create)))
		return 0;
	if (command(gpu, &attach, sizeof(attach)))
		return create.resource_id;
	vgpu_destroy_blob(gpu, create.resource_id);
	return 0;
}

bool vgpu_map_blob(struct virtio_gpu *gpu, uint32_t resource, uint64_t offset)
{
	struct virtio_gpu_resource_map_blob request = {
		.hdr = { .type = VIRTIO_GPU_CMD_RESOURCE_MAP_BLOB },
		.resource_id = resource,
		.offset = offset,
	};
	struct virtio_gpu_resp_map_info reply;

	return virtqueue_call(&gpu->control, &request, sizeof(request), &reply, sizeof(reply)) &&
	       reply.hdr.type == VIRTIO_GPU_RESP_OK_MAP_INFO;
}

bool vgpu_destroy_blob(struct virtio_gpu *gpu, uint32_t resource)
{
	struct virtio_gpu_resource_unref request = {
		.hdr = { .type = VIRTIO_GPU_CMD_RESOURCE_UNREF }, .resource_id = resource
	};

	return command(gpu, &request, sizeof(request));
}
