/* Tests what a program sees when the driver fails. The worker must have the stand-in driver. */
#include "suite.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "standin/standin.h"

static void order(struct gpu *gpu, enum standin_call call, VkResult result)
{
	MAKE(gpu, Sampler, SAMPLER, .mipLodBias = (float)result, .minLod = (float)call,
	     .maxLod = STANDIN_ORDER);
}

static void assert_device_works(struct gpu *gpu)
{
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer data = buffer_make(gpu, GROUP, 1);

	kernel_run(gpu, &add, kernel_set(gpu, &add, data.handle, data.handle), 5, 1);
	assert_words(data.words, GROUP, 5, 1);
}

static bool some_error_file_says(const char *text)
{
	char line[1024];
	glob_t files = { 0 };
	bool found = false;

	snprintf(line, sizeof(line), "%s/gpu0/ctx/*/error", getenv("GPUFS"));
	glob(line, 0, NULL, &files);
	for (size_t i = 0; i < files.gl_pathc; i++) {
		FILE *file = fopen(files.gl_pathv[i], "r");

		if (!file)
			continue;
		found |= fgets(line, sizeof(line), file) && strstr(line, text);
		fclose(file);
	}
	globfree(&files);
	return found;
}

/* The program can still take the lost device apart, and make another. */
static void assert_lost(struct gpu *gpu, const char *why)
{
	vkQueueSubmit(gpu->queue, 0, NULL, gpu->fence);
	assert_result(vkWaitForFences(gpu->device, 1, &gpu->fence, VK_TRUE, PATIENCE),
		      VK_ERROR_DEVICE_LOST);
	assert_true(some_error_file_says(why));
	gpu->lost = true;
	gpu_reopen(gpu, NULL);
	assert_device_works(gpu);
}

#define ASSERT_REFUSED(gpu, Type, TYPE, result, ...)                                             \
	do {                                                                                     \
		Vk##Type made;                                                                   \
		order(gpu, STANDIN_Create##Type, result);                                        \
		assert_result(vkCreate##Type((gpu)->device,                                      \
					     &(Vk##Type##CreateInfo){ STYPE(TYPE##_CREATE_INFO), \
								      __VA_ARGS__ },             \
					     NULL, &made),                                       \
			      result);                                                           \
	} while (0)

TEST(a_creation_fails_with_the_result_of_the_driver)
{
	ASSERT_REFUSED(gpu, Buffer, BUFFER, VK_ERROR_OUT_OF_DEVICE_MEMORY, .size = 100,
		       .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT);
	ASSERT_REFUSED(gpu, QueryPool, QUERY_POOL, VK_ERROR_OUT_OF_HOST_MEMORY, .queryCount = 1);
	ASSERT_REFUSED(gpu, DescriptorPool, DESCRIPTOR_POOL, VK_ERROR_TOO_MANY_OBJECTS,
		       .maxSets = 1);
	assert_device_works(gpu);
}

TEST(an_allocation_fails_with_the_result_of_the_driver)
{
	VkMemoryAllocateInfo info = { STYPE(MEMORY_ALLOCATE_INFO), NULL, 8 * MIB,
				      memory_type_mapped(gpu, ~0u) };
	VkDeviceMemory memory;

	order(gpu, STANDIN_AllocateMemory, VK_ERROR_TOO_MANY_OBJECTS);
	assert_result(vkAllocateMemory(gpu->device, &info, NULL, &memory),
		      VK_ERROR_TOO_MANY_OBJECTS);
	assert_device_works(gpu);
}

TEST(a_small_allocation_does_without_a_slab_that_is_refused)
{
	order(gpu, STANDIN_AllocateMemory, VK_ERROR_OUT_OF_DEVICE_MEMORY);
	assert_device_works(gpu);
}

TEST(a_pipeline_fails_with_the_result_of_the_driver)
{
	struct kernel add = kernel_make(gpu, NULL);
	VkPipeline pipeline = add.pipeline;

	order(gpu, STANDIN_CreateComputePipelines, VK_ERROR_UNKNOWN);
	assert_result(vkCreateComputePipelines(gpu->device, NULL, 1, &add.info, NULL, &pipeline),
		      VK_ERROR_UNKNOWN);
	assert_null(pipeline);
	assert_device_works(gpu);
}

TEST(the_feedback_on_a_pipeline_is_that_of_the_driver)
{
	struct kernel add = kernel_make(gpu, NULL);
	VkPipelineCreationFeedback whole, stage;
	VkPipelineCreationFeedbackCreateInfo feedback = {
		STYPE(PIPELINE_CREATION_FEEDBACK_CREATE_INFO), NULL, &whole, 1, &stage
	};

	add.info.pNext = &feedback;
	pipeline_make(gpu, &add.info, VK_NULL_HANDLE);
	assert_int_equal(whole.duration, STANDIN_NANOSECONDS);
	assert_int_equal(stage.duration, STANDIN_NANOSECONDS);
}

TEST(a_bind_that_fails_after_it_returned_loses_the_device)
{
	VkBuffer buffer = buffer_make_unbound(gpu, 100, NULL);
	VkDeviceMemory memory = memory_make(gpu, 4 * KIB, memory_type_mapped(gpu, ~0u), NULL);

	order(gpu, STANDIN_BindBufferMemory, VK_ERROR_OUT_OF_HOST_MEMORY);
	CHECK(vkBindBufferMemory(gpu->device, buffer, memory, 0));
	assert_lost(gpu, "vkBindBufferMemory: the driver gave VK_ERROR_OUT_OF_HOST_MEMORY");
}

TEST(a_recording_that_fails_after_it_ended_loses_the_device)
{
	order(gpu, STANDIN_EndCommandBuffer, VK_ERROR_OUT_OF_DEVICE_MEMORY);
	commands_end(gpu_begin(gpu));
	assert_lost(gpu, "vkEndCommandBuffer: the driver gave VK_ERROR_OUT_OF_DEVICE_MEMORY");
}

/* The result is not checked, as the loss may or may not be known by the time that it returns. */
static void submit_doomed(struct gpu *gpu, VkSemaphore signal, enum standin_call call,
			  VkResult result)
{
	VkCommandBuffer commands = gpu_begin(gpu);
	VkSubmitInfo batch = { STYPE(SUBMIT_INFO), .commandBufferCount = 1,
			       .pCommandBuffers = &commands, .signalSemaphoreCount = !!signal,
			       .pSignalSemaphores = &signal };

	commands_end(commands);
	order(gpu, call, result);
	vkQueueSubmit(gpu->queue, 1, &batch, NULL);
}

TEST(a_submission_that_is_refused_loses_the_device)
{
	for (int with_semaphore = 0; with_semaphore < 2; with_semaphore++) {
		submit_doomed(gpu, with_semaphore ? MAKE(gpu, Semaphore, SEMAPHORE) : NULL,
			      STANDIN_QueueSubmit, VK_ERROR_OUT_OF_DEVICE_MEMORY);
		assert_lost(gpu, "vkQueueSubmit: the driver gave VK_ERROR_OUT_OF_DEVICE_MEMORY");
	}
}

TEST(a_device_that_is_lost_at_work_is_lost_to_the_program)
{
	submit_doomed(gpu, NULL, STANDIN_WaitForFences, VK_ERROR_DEVICE_LOST);
	assert_lost(gpu, "submission 1 ended with VK_ERROR_DEVICE_LOST");
}
