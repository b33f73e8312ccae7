/* Compute pipelines, and descriptor sets of storage buffers for them. */
#pragma once

#include "gpu.h"

#define GROUP 64 /* invocations in a group of every shader here */
#define STORAGE VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
#define COMPUTE VK_PIPELINE_BIND_POINT_COMPUTE

struct spirv {
	const uint32_t *code;
	size_t size;
};

#define SPIRV(array) ((struct spirv){ array, sizeof(array) })

/* Zeroes give shaders/add.comp: binding 1 becomes binding 0 plus the pushed word. */
struct kernel_options {
	struct spirv spirv;
	VkDescriptorSetLayout set_layout;
	const VkSpecializationInfo *specialization;
	VkPipelineCache cache;
	VkPipelineCreateFlags flags;
};

struct kernel {
	VkDescriptorSetLayout set_layout;
	VkPipelineLayout layout; /* with 16 bytes of push constants */
	VkPipeline pipeline;
	VkComputePipelineCreateInfo info; /* to make more of the same */
};

struct spirv spirv_add(void);

/* The gpu owns what these make. `options` may be NULL. */
struct kernel kernel_make(struct gpu *gpu, const struct kernel_options *options);
VkPipeline pipeline_make(struct gpu *gpu, const VkComputePipelineCreateInfo *info,
			 VkPipelineCache cache);
VkShaderModule shader_make(struct gpu *gpu, struct spirv spirv);
/* Bindings 0 to count - 1, of one descriptor each. */
VkDescriptorSetLayout set_layout_make(struct gpu *gpu, VkDescriptorType type, uint32_t count,
				      VkDescriptorSetLayoutCreateFlags flags);
VkDescriptorPool descriptor_pool_make(struct gpu *gpu, uint32_t sets, uint32_t storage_buffers,
				      VkDescriptorPoolCreateFlags flags);
/* A set in a pool of its own. */
VkDescriptorSet set_make(struct gpu *gpu, VkDescriptorSetLayout layout);
VkDescriptorSet kernel_set(struct gpu *gpu, const struct kernel *kernel, VkBuffer from,
			   VkBuffer to);

VkResult sets_allocate(const struct gpu *gpu, VkDescriptorPool pool, VkDescriptorSetLayout layout,
		       uint32_t count, VkDescriptorSet *sets);
VkWriteDescriptorSet write_of_buffer(VkDescriptorSet set, uint32_t binding, VkDescriptorType type,
				     const VkDescriptorBufferInfo *info);
/* Writes bindings 0 and 1. */
void set_write(const struct gpu *gpu, VkDescriptorSet set, VkBuffer from, VkBuffer to);

/* Binds the pipeline and the set, if there is one, and pushes one word. */
void kernel_bind(VkCommandBuffer commands, const struct kernel *kernel, VkDescriptorSet set,
		 uint32_t word);
/* Binds, dispatches and adds a barrier. */
void kernel_dispatch(VkCommandBuffer commands, const struct kernel *kernel, VkDescriptorSet set,
		     uint32_t word, uint32_t groups);
/* Dispatches in a submission of its own, and waits. */
void kernel_run(const struct gpu *gpu, const struct kernel *kernel, VkDescriptorSet set,
		uint32_t word, uint32_t groups);
