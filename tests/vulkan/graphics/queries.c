/* Tests queries, and how their results are laid out. */
#include "scene.h"

#include <string.h>

#define UNTOUCHED 0xa5a5a5a5u

static VkQueryPool queries_make(struct gpu *gpu, VkQueryType type,
				VkQueryPipelineStatisticFlags statistics)
{
	VkQueryPool pool = MAKE(gpu, QueryPool, QUERY_POOL, .queryType = type, .queryCount = 2,
				.pipelineStatistics = statistics);

	vkResetQueryPool(gpu->device, pool, 0, 2);
	return pool;
}

/* Query 0 counts one triangle, and query 1 counts two. */
static void count_triangles(struct gpu *gpu, VkQueryPool pool, VkQueryControlFlags flags)
{
	struct scene scene;
	VkCommandBuffer commands = gpu_begin(gpu);

	scene_init(&scene, gpu);
	scene_begin(&scene, commands, VK_SUBPASS_CONTENTS_INLINE);
	scene_bind(&scene, commands, scene_pipeline(&scene, &scene.pipeline));
	for (uint32_t query = 0; query < 2; query++) {
		vkCmdBeginQuery(commands, pool, query, flags);
		vkCmdDraw(commands, 3, query + 1, 0, 0);
		vkCmdEndQuery(commands, pool, query);
	}
	scene_end(&scene, commands);
	scene_check(&scene, commands);
}

TEST(results_keep_to_their_stride_and_leave_the_gaps_alone)
{
	VkQueryPool pool = queries_make(gpu, VK_QUERY_TYPE_OCCLUSION, 0);
	const uint32_t expected[2][3] = { { COVERED, UNTOUCHED, UNTOUCHED },
					  { 2 * COVERED, UNTOUCHED, UNTOUCHED } };
	uint32_t results[2][3];

	count_triangles(gpu, pool, VK_QUERY_CONTROL_PRECISE_BIT);
	memset(results, 0xa5, sizeof(results));
	CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(results), results,
				    sizeof(results[0]), VK_QUERY_RESULT_WAIT_BIT));
	assert_memory_equal(results, expected, sizeof(results));
}

TEST(results_are_copied_into_a_buffer)
{
	VkQueryPool pool = queries_make(gpu, VK_QUERY_TYPE_OCCLUSION, 0);
	struct buffer results = buffer_make(gpu, 2, 0);

	count_triangles(gpu, pool, VK_QUERY_CONTROL_PRECISE_BIT);
	VkCommandBuffer commands = gpu_begin(gpu);
	vkCmdCopyQueryPoolResults(commands, pool, 0, 2, results.handle, 0, 4,
				  VK_QUERY_RESULT_WAIT_BIT);
	gpu_finish(gpu, commands);
	assert_words(results.words, 2, COVERED, COVERED);
}

TEST(statistics_give_a_value_for_each_counter)
{
	VkQueryPool pool =
		queries_make(gpu, VK_QUERY_TYPE_PIPELINE_STATISTICS,
			     VK_QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_VERTICES_BIT |
				     VK_QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_PRIMITIVES_BIT);
	const uint64_t expected[2][2] = { { 3, 1 }, { 6, 2 } };
	uint64_t results[2][2];

	count_triangles(gpu, pool, 0);
	CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(results), results,
				    sizeof(results[0]),
				    VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_64_BIT));
	assert_memory_equal(results, expected, sizeof(results));
}

TEST(a_result_that_is_not_ready_is_left_unwritten)
{
	VkQueryPool pool = queries_make(gpu, VK_QUERY_TYPE_OCCLUSION, 0);
	uint32_t results[2][2];

	count_triangles(gpu, pool, VK_QUERY_CONTROL_PRECISE_BIT);
	vkResetQueryPool(gpu->device, pool, 1, 1);
	memset(results, 0xa5, sizeof(results));
	assert_result(vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(results), results,
					    sizeof(results[0]),
					    VK_QUERY_RESULT_WITH_AVAILABILITY_BIT),
		      VK_NOT_READY);
	assert_int_equal(results[0][0], COVERED);
	assert_int_not_equal(results[0][1], 0);
	assert_int_equal(results[1][0], UNTOUCHED);
	assert_int_equal(results[1][1], 0);
}

TEST(timestamps_do_not_run_backwards)
{
	VkQueryPool pool = queries_make(gpu, VK_QUERY_TYPE_TIMESTAMP, 0);
	uint64_t stamps[2] = { 0 };

	for (uint32_t query = 0; query < 2; query++) {
		VkCommandBuffer commands = gpu_begin(gpu);

		vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, query);
		gpu_finish(gpu, commands);
	}
	CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(stamps), stamps,
				    sizeof(stamps[0]),
				    VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_64_BIT));
	assert_in_range(stamps[0], 1, stamps[1]);
}
