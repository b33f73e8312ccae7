/* The commands that the worker does more with than pass them to the driver. */
#pragma once

#include "gpufs/worker/call.h"

/* clang-format off */
#ifdef VK_EXT_host_image_copy
#define HOST_COPY_HANDLERS(X) \
	X(WriteImageGPUFS) X(ReadImageGPUFS) X(CopyImageToImage) X(TransitionImageLayout)
#else
#define HOST_COPY_HANDLERS(X)
#endif

#define HANDLERS(X) \
	/* device.c */ \
	X(CreateDevice) X(DestroyDevice) X(NameObjectGPUFS) \
	/* account.c */ \
	X(GetPhysicalDeviceMemoryProperties) X(GetPhysicalDeviceMemoryProperties2) \
	/* queue.c */ \
	X(GetDeviceQueue2) \
	/* submit.c */ \
	X(CreateSemaphore) X(QueueSubmit) X(QueueSubmit2) \
	/* present.c */ \
	X(PresentedGPUFS) \
	/* memory.c */ \
	X(AllocateMemory) X(AllocateSlabGPUFS) X(CarveMemoryGPUFS) X(ExportMemoryGPUFS) \
	X(ImportMemoryGPUFS) X(WatchMemoryGPUFS) X(ChangedMemoryGPUFS) \
	X(SetEvent) X(SignalSemaphore) X(GetEventStatus) \
	/* resource.c */ \
	X(CreateBuffer) X(CreateImage) X(CreateBufferView) X(CreateImageView) X(CreateFramebuffer) \
	X(BindBufferMemory) X(BindBufferMemory2) X(BindImageMemory) X(BindImageMemory2) \
	X(GetBufferMemoryRequirements2) X(GetImageMemoryRequirements2) \
	X(GetDeviceBufferMemoryRequirements) X(GetDeviceImageMemoryRequirements) \
	/* hostcopy.c */ \
	HOST_COPY_HANDLERS(X) \
	/* image/layouts.c */ \
	X(CreateRenderPass) X(CreateRenderPass2) \
	/* watch/recording.c */ \
	X(RecordGPUFS) \
	/* pipeline.c */ \
	X(CreateShaderModule) X(GetPipelineFeedbackGPUFS) \
	/* cmdpool.c */ \
	X(CreateCommandPool) X(DestroyCommandPool) X(ResetCommandPool) X(TrimCommandPool) \
	X(AllocateCommandBuffers) X(FreeCommandBuffers) \
	/* cmdbuf.c */ \
	X(BeginCommandBuffer) X(EndCommandBuffer) X(ResetCommandBuffer) \
	/* descpool.c */ \
	X(CreateDescriptorPool) X(ResetDescriptorPool) X(AllocateDescriptorSets) \
	X(FreeDescriptorSets) \
	/* descset.c */ \
	X(CreateDescriptorSetLayout) X(UpdateDescriptorSets)
/* clang-format on */

#define DECLARE_HANDLER(name) HANDLER(name);
HANDLERS(DECLARE_HANDLER)

/* Any vkCmd command. */
void cmdbuf_record(struct call *call);
