/* Tests VK_EXT_external_memory_host. */
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "suite.h"

#define HOST VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
#define BYTES (2 * MIB)
#define WORDS (BYTES / sizeof(uint32_t))
#define WRITTEN (4 * GROUP)

/* Word i starts as i. */
static uint32_t *pages_make(struct gpu *gpu)
{
	const char *extensions[] = { VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME, NULL };
	uint32_t *words =
		mmap(NULL, BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	assert_ptr_not_equal(words, MAP_FAILED);
	gpu_reopen(gpu, &(struct gpu_options){ .device_extensions = extensions });
	for (uint32_t i = 0; i < WORDS; i++)
		words[i] = i;
	return words;
}

static uint32_t type_for(const struct gpu *gpu, const void *pages)
{
	VkMemoryHostPointerPropertiesEXT allowed = { STYPE(MEMORY_HOST_POINTER_PROPERTIES_EXT) };

	CHECK(DEVICE_CALL(gpu, vkGetMemoryHostPointerPropertiesEXT)(gpu->device, HOST, pages,
								    &allowed));
	return memory_type_mapped(gpu, allowed.memoryTypeBits);
}

static struct buffer import(struct gpu *gpu, uint32_t *pages)
{
	VkExternalMemoryBufferCreateInfo external = { STYPE(EXTERNAL_MEMORY_BUFFER_CREATE_INFO),
						      .handleTypes = HOST };
	VkImportMemoryHostPointerInfoEXT from = { STYPE(IMPORT_MEMORY_HOST_POINTER_INFO_EXT),
						  .handleType = HOST, .pHostPointer = pages };
	struct buffer buffer = { .handle = buffer_make_unbound(gpu, BYTES, &external),
				 .memory = memory_make(gpu, BYTES, type_for(gpu, pages), &from),
				 .words = pages };

	CHECK(vkBindBufferMemory(gpu->device, buffer.handle, buffer.memory, 0));
	return buffer;
}

static void import_destroy(struct gpu *gpu, struct buffer buffer)
{
	CHECK(vkDeviceWaitIdle(gpu->device));
	buffer_destroy(gpu, buffer);
	munmap(buffer.words, BYTES);
}

TEST(a_shader_reads_and_writes_the_programs_own_pages)
{
	uint32_t *words = pages_make(gpu);
	VkPhysicalDeviceExternalBufferInfo asked = { STYPE(PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO),
						     .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
						     .handleType = HOST };
	VkExternalBufferProperties answer = { STYPE(EXTERNAL_BUFFER_PROPERTIES) };
	struct buffer data = import(gpu, words);
	struct kernel add = kernel_make(gpu, NULL);
	VkDescriptorSet set = kernel_set(gpu, &add, data.handle, data.handle);

	vkGetPhysicalDeviceExternalBufferProperties(gpu->physical, &asked, &answer);
	assert_int_equal(answer.externalMemoryProperties.externalMemoryFeatures,
			 VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT);
	kernel_run(gpu, &add, set, 7, WRITTEN / GROUP);
	assert_words(words, WRITTEN, 7, 1);
	assert_words(words + WRITTEN, WORDS - WRITTEN, WRITTEN, 1);
	for (uint32_t i = 0; i < WRITTEN; i++)
		words[i] = 3 * i;
	kernel_run(gpu, &add, set, 100, WRITTEN / GROUP);
	assert_words(words, WRITTEN, 100, 3);
	assert_ptr_equal(memory_map(gpu, data.memory, 64), words + 16);
	vkUnmapMemory(gpu->device, data.memory);
	kernel_run(gpu, &add, set, 100, WRITTEN / GROUP);
	assert_words(words, WRITTEN, 200, 3);
	import_destroy(gpu, data);
}

TEST(a_timeline_carries_imported_bytes_both_ways_and_spares_their_neighbours)
{
	uint32_t *words = pages_make(gpu);
	struct buffer data = import(gpu, words);
	struct kernel add = kernel_make(gpu, NULL);
	VkSemaphore timeline = timeline_make(gpu, 0);
	VkCommandBuffer commands = gpu_begin(gpu);
	uint64_t value = 0;

	kernel_dispatch(commands, &add, kernel_set(gpu, &add, data.handle, data.handle), 5, 1);
	commands_end(commands);
	gpu_submit(gpu, (struct submission){ .commands = commands,
					     .wait = timeline,
					     .wait_value = 1,
					     .signal = timeline,
					     .signal_value = 2 });
	for (uint32_t i = 0; i < GROUP; i++)
		words[i] = 2 * i;
	timeline_signal(gpu, timeline, 1);
	words[GROUP] = 999;
	for (; value < 2; usleep(100))
		CHECK(vkGetSemaphoreCounterValue(gpu->device, timeline, &value));
	assert_words(words, GROUP, 5, 2);
	assert_int_equal(words[GROUP], 999);
	import_destroy(gpu, data);
}

TEST(an_event_shows_what_the_device_wrote_to_imported_pages)
{
	uint32_t *words = pages_make(gpu);
	struct buffer data = import(gpu, words);
	VkEvent event = MAKE(gpu, Event, EVENT);
	VkCommandBuffer commands = gpu_begin(gpu);
	VkResult status;

	vkCmdFillBuffer(commands, data.handle, BYTES / 2, BYTES / 2, 42);
	commands_barrier(commands);
	vkCmdSetEvent(commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
	commands_end(commands);
	gpu_submit(gpu, (struct submission){ .commands = commands });
	while ((status = vkGetEventStatus(gpu->device, event)) == VK_EVENT_RESET)
		usleep(100);
	assert_result(status, VK_EVENT_SET);
	assert_words(words, WORDS / 2, 0, 1);
	assert_words(words + WORDS / 2, WORDS / 2, 42, 0);
	import_destroy(gpu, data);
}

/*
 * Vulkan forbids it, but a driver that pins the pages lets a program get away with it. Under
 * seccomp libvkfs does not, so there they stay readable.
 */
TEST(pages_may_be_unmapped_before_their_import_is_freed)
{
	need_gpufs(gpu);
	uint32_t *words = pages_make(gpu);
	struct buffer gone = import(gpu, words), data = buffer_make(gpu, GROUP, 1);
	struct kernel add = kernel_make(gpu, NULL);

	assert_int_equal(mprotect(words, BYTES, prctl(PR_GET_SECCOMP) ? PROT_READ : PROT_NONE), 0);
	kernel_run(gpu, &add, kernel_set(gpu, &add, data.handle, data.handle), 7, 1);
	assert_words(data.words, GROUP, 7, 1);
	import_destroy(gpu, gone);
}
