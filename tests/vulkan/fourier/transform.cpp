/* Plans, records and runs one forward transform with VkFFT. */
#include "transform.h"

#include <cstddef>
#include <cstring>
#include <glslang/Include/glslang_c_interface.h>

#if !__has_include(<vkFFT/vkFFT_Structs/vkFFT_Structs.h>)
/*
 * VkFFT 1.2 fills glslang's limits by position, as they were before glslang 12 added those of
 * VK_EXT_mesh_shader. It gets a type of the old shape, whose address is that of a converted copy.
 */
struct old_resource {
	static constexpr size_t unmoved =
		offsetof(glslang_resource_s, max_mesh_output_vertices_ext);
	int counts[unmoved / sizeof(int)];
	int dual_source_draw_buffers;
	glslang_limits_t limits;

	const glslang_resource_s *operator&() const
	{
		static glslang_resource_s converted;

		memcpy(&converted, counts, unmoved);
		converted.limits = limits;
		return &converted;
	}
};

#define glslang_resource_t old_resource
#endif

#define VKFFT_BACKEND 0
#include <vkFFT.h>

int transform_forward(struct transform *transform)
{
	uint64_t size = 2 * sizeof(float) * transform->points;
	VkFFTConfiguration configuration = {};
	VkFFTApplication plan = {};
	VkFFTLaunchParams launch = {};

	configuration.FFTdim = 1;
	configuration.size[0] = transform->points;
	configuration.physicalDevice = &transform->physical;
	configuration.device = &transform->device;
	configuration.queue = &transform->queue;
	configuration.commandPool = &transform->pool;
	configuration.fence = &transform->fence;
	configuration.buffer = &transform->buffer;
	configuration.bufferSize = &size;
	launch.commandBuffer = &transform->commands;

	VkFFTResult result = initializeVkFFT(&plan, configuration);
	if (result != VKFFT_SUCCESS)
		return result;
	result = VkFFTAppend(&plan, -1, &launch);
	if (result == VKFFT_SUCCESS)
		transform->finish(transform->user, transform->commands);
	deleteVkFFT(&plan);
	return result;
}
