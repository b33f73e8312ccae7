/* Tests VK_EXT_map_memory_placed. */
#include "shared.h"

#include <sys/mman.h>
#include <unistd.h>

#define ROOM (4 * MIB)

/* Address space for the mappings. */
static char *open_with_room(struct gpu *gpu)
{
	VkPhysicalDeviceMapMemoryPlacedFeaturesEXT features = { STYPE(
		PHYSICAL_DEVICE_MAP_MEMORY_PLACED_FEATURES_EXT) };
	char *room = mmap(NULL, ROOM, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	need_gpufs(gpu);
	assert_ptr_not_equal(room, MAP_FAILED);
	reopen_with(gpu, NAMES(VK_EXT_MAP_MEMORY_PLACED_EXTENSION_NAME), &features);
	assert_true(features.memoryMapPlaced && features.memoryMapRangePlaced &&
		    features.memoryUnmapReserve);
	return room;
}

static uint32_t *map_at(const struct gpu *gpu, VkDeviceMemory memory, VkDeviceSize offset,
			void *address)
{
	VkMemoryMapPlacedInfoEXT placed = { STYPE(MEMORY_MAP_PLACED_INFO_EXT),
					    .pPlacedAddress = address };
	VkMemoryMapInfo info = {
		STYPE(MEMORY_MAP_INFO), .pNext = &placed, .flags = VK_MEMORY_MAP_PLACED_BIT_EXT,
		.memory = memory,	.offset = offset, .size = VK_WHOLE_SIZE
	};
	void *mapped;

	CHECK(CALL(vkMapMemory2, gpu->device, &info, &mapped));
	assert_ptr_equal(mapped, address);
	return mapped;
}

static void unmap(const struct gpu *gpu, VkDeviceMemory memory, VkMemoryUnmapFlags flags)
{
	VkMemoryUnmapInfo info = { STYPE(MEMORY_UNMAP_INFO), .flags = flags, .memory = memory };

	CHECK(CALL(vkUnmapMemory2, gpu->device, &info));
}

static bool is_reserved(void *address)
{
	return msync(address, 1, MS_ASYNC) == 0;
}

static bool is_readable(const void *address)
{
	int ends[2];

	assert_int_equal(pipe(ends), 0);
	bool readable = write(ends[1], address, 1) == 1;

	close(ends[0]);
	close(ends[1]);
	return readable;
}

TEST(a_piece_of_a_slab_and_a_whole_allocation_are_mapped_where_the_program_says)
{
	const size_t counts[] = { GROUP, 2 * MIB / sizeof(uint32_t) };
	char *room = open_with_room(gpu);
	struct kernel add = kernel_make(gpu, NULL);
	struct buffer neighbour = buffer_make(gpu, GROUP, 9);

	for (uint32_t i = 0; i < COUNT(counts); i++) {
		struct buffer data = buffer_make(gpu, counts[i], 1);

		unmap(gpu, data.memory, 0);
		uint32_t *words = map_at(gpu, data.memory, 0, room + MIB);

		assert_words(words, counts[i], 0, 1);
		for (uint32_t j = 0; j < GROUP; j++)
			words[j] = 2 * j;
		kernel_run(gpu, &add, kernel_set(gpu, &add, data.handle, data.handle), 7, 1);
		assert_words(words, GROUP, 7, 2);
		unmap(gpu, data.memory, VK_MEMORY_UNMAP_RESERVE_BIT_EXT);
		assert_true(is_reserved(words));
		assert_false(is_readable(words));
		assert_words(memory_map(gpu, data.memory, 0), GROUP, 7, 2);
	}
	assert_words(neighbour.words, GROUP, 0, 9);
	munmap(room, ROOM);
}

TEST(a_placed_range_is_gone_after_an_unmap_or_a_free)
{
	char *room = open_with_room(gpu);
	struct buffer data = buffer_make(gpu, MIB / 2, 1);

	unmap(gpu, data.memory, 0);
	assert_words(map_at(gpu, data.memory, MIB, room), MIB / 4, MIB / 4, 1);
	assert_false(is_readable(room + MIB));
	unmap(gpu, data.memory, 0);
	assert_false(is_reserved(room));
	assert_words(map_at(gpu, data.memory, 0, room + MIB), MIB / 2, 0, 1);
	buffer_destroy(gpu, data);
	assert_false(is_reserved(room + MIB));
	munmap(room + 3 * MIB, MIB);
}

/* The driver's own answer may differ, as it is not the driver that maps. */
TEST(a_placed_mapping_needs_only_the_alignment_of_a_page)
{
	VkPhysicalDeviceMapMemoryPlacedPropertiesEXT placed = { STYPE(
		PHYSICAL_DEVICE_MAP_MEMORY_PLACED_PROPERTIES_EXT) };
	VkPhysicalDeviceProperties2 all = { STYPE(PHYSICAL_DEVICE_PROPERTIES_2), .pNext = &placed };

	need_gpufs(gpu);
	vkGetPhysicalDeviceProperties2(gpu->physical, &all);
	assert_int_equal(placed.minPlacedMemoryMapAlignment, sysconf(_SC_PAGESIZE));
}
