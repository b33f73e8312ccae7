/*
 * Allocates in each memory type, so that a test can see where the driver put it, and times the
 * calls whose cost must not grow with the memory that is mapped. It never reads what it maps.
 *
 *   placement types          INDEX heap=N flags=A,B for each type
 *   placement buffers        the same, then size=BYTES mapping=FILE, after binding a buffer
 *   placement images         likewise for a tiled image, in the types that it allows
 *   placement time TYPE MIB  nanoseconds for an allocation and for an empty submission, with MIB
 *                            of that type mapped behind device addresses
 *   placement hold TYPE MIB  maps as much, says `held`, and keeps it until its input ends
 *
 * Each type's size is its own, (32 + INDEX) * 2 MiB, and so finds it in a driver's log. The
 * variables APPLICATION and ENGINE, with APPLICATION_VERSION and ENGINE_VERSION, say who it is.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "kit/buffer.h"
#include "kit/commands.h"

#define BLOCK (1024 * MIB)
#define ALLOCATIONS 5
#define SUBMISSIONS 101

static const char *const flag_names[] = { "device_local", "host_visible", "host_coherent",
					  "host_cached" };

static VkMemoryPropertyFlags flags_of(const struct gpu *gpu, uint32_t type)
{
	return gpu->memory.memoryTypes[type].propertyFlags;
}

/* The other flags need a feature or a special kind of resource. */
static bool is_ordinary(const struct gpu *gpu, uint32_t type)
{
	return !(flags_of(gpu, type) >> COUNT(flag_names));
}

static void print_type(const struct gpu *gpu, uint32_t type)
{
	VkMemoryPropertyFlags flags = flags_of(gpu, type);
	const char *separator = "";

	printf("%u heap=%u flags=%s", type, gpu->memory.memoryTypes[type].heapIndex,
	       flags ? "" : "none");
	for (uint32_t bit = 0; bit < 32; bit++) {
		if (!(flags >> bit & 1))
			continue;
		if (bit < COUNT(flag_names))
			printf("%s%s", separator, flag_names[bit]);
		else
			printf("%s%#x", separator, 1u << bit);
		separator = ",";
	}
}

static void print_file_under(const void *address)
{
	FILE *maps = fopen("/proc/self/maps", "re");
	char line[1024], *rest;

	while (maps && fgets(line, sizeof(line), maps)) {
		if (strtoul(line, &rest, 16) > (uintptr_t)address ||
		    strtoul(rest + 1, NULL, 16) <= (uintptr_t)address)
			continue;
		const char *file = strchr(line, '/') ?: "anonymous";

		printf("%.*s", (int)strcspn(file, " \n"), file);
	}
	if (maps)
		fclose(maps);
}

/* Returns NULL if the type cannot be mapped. */
static uint8_t *map_and_write(const struct gpu *gpu, VkDeviceMemory memory, uint32_t type,
			      size_t size)
{
	if (!(flags_of(gpu, type) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
		return NULL;
	uint8_t *bytes = memory_map(gpu, memory, 0);

	bytes[0] = bytes[size - 1] = 1;
	return bytes;
}

static void place(struct gpu *gpu, uint32_t type, bool tiled)
{
	const size_t size = (32 + type) * (2 * MIB);
	VkBuffer buffer = tiled ? NULL : buffer_make_unbound(gpu, size, NULL);
	VkImage image = NULL;
	VkMemoryRequirements needs;

	if (tiled) {
		image = MAKE(gpu, Image, IMAGE, .imageType = VK_IMAGE_TYPE_2D,
			     .format = VK_FORMAT_R8G8B8A8_UNORM, .extent = { 2048, 2048, 1 },
			     .mipLevels = 1, .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT,
			     .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT);
		vkGetImageMemoryRequirements(gpu->device, image, &needs);
	} else {
		vkGetBufferMemoryRequirements(gpu->device, buffer, &needs);
	}
	if (!(needs.memoryTypeBits >> type & 1) || !is_ordinary(gpu, type))
		return;
	VkDeviceMemory memory = memory_make(gpu, size, type, NULL);

	CHECK(tiled ? vkBindImageMemory(gpu->device, image, memory, 0)
		    : vkBindBufferMemory(gpu->device, buffer, memory, 0));
	const uint8_t *bytes = map_and_write(gpu, memory, type, size);

	gpu_run(gpu, NULL);
	print_type(gpu, type);
	printf(" size=%zu mapping=%s", size, bytes ? "" : "none");
	print_file_under(bytes);
	putchar('\n');
	DESTROY(gpu, tiled ? (void *)image : (void *)buffer);
	DESTROY(gpu, memory);
}

static struct buffer map_addressed(struct gpu *gpu, uint32_t type, size_t size)
{
	VkMemoryAllocateFlagsInfo flags = { STYPE(MEMORY_ALLOCATE_FLAGS_INFO),
					    .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT };
	VkBufferDeviceAddressInfo info = {
		STYPE(BUFFER_DEVICE_ADDRESS_INFO),
		.buffer = MAKE(gpu, Buffer, BUFFER, .size = size,
			       .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
					VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT),
	};
	VkDeviceMemory memory = memory_make(gpu, size, type, &flags);

	CHECK(vkBindBufferMemory(gpu->device, info.buffer, memory, 0));
	if (!vkGetBufferDeviceAddress(gpu->device, &info))
		give_up("a buffer has no address");
	map_and_write(gpu, memory, type, size);
	return (struct buffer){ .handle = info.buffer, .memory = memory };
}

static uint64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000ull + time.tv_nsec;
}

static int compare(const void *a, const void *b)
{
	return (*(const uint64_t *)a > *(const uint64_t *)b) -
	       (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void print_median(const char *name, uint64_t *times, size_t count)
{
	qsort(times, count, sizeof(*times), compare);
	printf("%s %lu\n", name, times[count / 2]);
}

/* Returns the size of each allocation. */
static size_t hold(struct gpu *gpu, uint32_t type, size_t total)
{
	const size_t size = total < BLOCK ? total : BLOCK;

	if (type >= gpu->memory.memoryTypeCount || !total)
		give_up("there is no such memory");
	for (size_t held = 0; held < total; held += size)
		map_addressed(gpu, type, size);
	gpu_run(gpu, NULL);
	return size;
}

/* The timed allocation is as large as those that are held. It is bound, mapped and written. */
static void time_calls(struct gpu *gpu, uint32_t type, size_t total)
{
	const size_t size = hold(gpu, type, total);
	uint64_t times[SUBMISSIONS];

	for (size_t i = 0; i < ALLOCATIONS; i++) {
		uint64_t start = now();
		struct buffer buffer = map_addressed(gpu, type, size);

		times[i] = now() - start;
		buffer_destroy(gpu, buffer);
		gpu_run(gpu, NULL);
	}
	print_median("allocation", times, ALLOCATIONS);
	for (size_t i = 0; i < SUBMISSIONS; i++) {
		uint64_t start = now();

		gpu_run(gpu, NULL);
		times[i] = now() - start;
	}
	print_median("submission", times, SUBMISSIONS);
}

int main(int argc, char **argv)
{
	const char *verb = argc > 1 ? argv[1] : "";
	const struct gpu_options options = { .application = {
						     .pApplicationName = getenv("APPLICATION"),
						     .applicationVersion = strtoul(
							     getenv("APPLICATION_VERSION") ?: "",
							     NULL, 10),
						     .pEngineName = getenv("ENGINE"),
						     .engineVersion =
							     strtoul(getenv("ENGINE_VERSION") ?: "",
								     NULL, 10),
					     } };
	struct gpu gpu;

	gpu_open(&gpu, &options);
	if (argc == 4 && !strcmp(verb, "time")) {
		time_calls(&gpu, strtoul(argv[2], NULL, 10), strtoul(argv[3], NULL, 10) * MIB);
	} else if (argc == 4 && !strcmp(verb, "hold")) {
		hold(&gpu, strtoul(argv[2], NULL, 10), strtoul(argv[3], NULL, 10) * MIB);
		puts("held");
		fflush(stdout);
		while (getchar() != EOF)
			;
	} else if (!strcmp(verb, "types")) {
		for (uint32_t type = 0; type < gpu.memory.memoryTypeCount; type++) {
			print_type(&gpu, type);
			putchar('\n');
		}
	} else if (!strcmp(verb, "buffers") || !strcmp(verb, "images")) {
		for (uint32_t type = 0; type < gpu.memory.memoryTypeCount; type++)
			place(&gpu, type, !strcmp(verb, "images"));
	} else {
		give_up("usage: placement types|buffers|images, or placement time|hold TYPE MIB");
	}
	gpu_close(&gpu);
	return 0;
}
