/* Tests of mapped memory: who gets what, and what a new owner finds in it. */
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/vfio/rig.h"

#define SECRET 0x5ec2e75e
/* Too large for the engine to keep its slab once it is freed. */
#define LARGE (65 * MIB)

/* As the device sees it too, which for a stranger is other memory. */
static void check_zero(struct rig *rig, struct buffer *buffer)
{
	struct buffer seen = buffer_new(rig, buffer->size);

	EXPECT(all_words_are(buffer->words, buffer->size, 0));
	buffer_fill(rig, &seen, 1);
	rig->vk->CmdCopyBuffer(rig_begin(rig), buffer->handle, seen.handle, 1,
			       &(VkBufferCopy){ .size = buffer->size });
	CHECK(rig_run(rig));
	buffer_mirror(rig, &seen, MIRROR_TO_CLIENT);
	EXPECT(all_words_are(seen.words, seen.size, 0));
	buffer_free(rig, &seen);
}

TEST(fresh_is_zero)
{
	for (size_t i = 0; i < COUNT_OF(trial->connections); i++) {
		struct rig rig = rig_open(trial->connections[i]);

		for (int round = 0; round < 2; round++) {
			struct buffer buffer = buffer_new(&rig, MIB);

			check_zero(&rig, &buffer);
			/* With no mirror after it, so that a stranger's copy does not have it. */
			rig.vk->CmdFillBuffer(rig_begin(&rig), buffer.handle, 0, MIB, SECRET);
			CHECK(rig_run(&rig));
			buffer_free(&rig, &buffer);
		}
		rig_close(&rig);
	}
}

TEST(sharing)
{
	struct rig rig = rig_open(trial->connections[0]);
	struct buffer buffer = buffer_new(&rig, 8192);
	VkMappedMemoryRange range = { STYPE(MAPPED_MEMORY_RANGE), NULL, buffer.memory, 4096,
				      VK_WHOLE_SIZE };
	char path[32], target[PATH_MAX] = "";
	uint32_t *mapped;

	snprintf(path, sizeof(path), "/proc/self/fd/%d", buffer.fd);
	EXPECT(readlink(path, target, sizeof(target) - 1) > 0);
	EXPECT(strstr(target, trial->owner ? "[vfio-device]" : "memfd:"));
	EXPECT(!rig.engine->mirror == trial->owner);
	EXPECT(ftruncate(buffer.fd, 0) < 0);

	CHECK(rig.vk->MapMemory(rig.device, buffer.memory, 4096, 4096, 0, (void **)&mapped));
	mapped[0] = SECRET;
	EXPECT(buffer.words[1024] == SECRET);
	CHECK(rig.vk->FlushMappedMemoryRanges(rig.device, 1, &range));
	rig.vk->CmdCopyBuffer(rig_begin(&rig), buffer.handle, buffer.handle, 1,
			      &(VkBufferCopy){ 4096, 4100, 4 });
	CHECK(rig_run(&rig));
	EXPECT(mapped[1] == (trial->owner ? SECRET : 0));
	CHECK(rig.vk->InvalidateMappedMemoryRanges(rig.device, 1, &range));
	EXPECT(mapped[1] == SECRET);
	rig.vk->UnmapMemory(rig.device, buffer.memory);
	rig_close(&rig);
}

/* Far more allocations than a context may have blobs, and then one that cannot fit. */
TEST(many_allocations)
{
	struct rig rig = rig_open(trial->connections[0]);
	static VkDeviceMemory memories[3000];
	static uint32_t *words[COUNT_OF(memories)];
	VkPhysicalDeviceMemoryProperties properties;
	VkDeviceMemory whole;

	for (uint32_t i = 0; i < COUNT_OF(memories); i++) {
		CHECK(rig_allocate(&rig, 100 + i, &memories[i]));
		CHECK(rig.vk->MapMemory(rig.device, memories[i], 0, 4, 0, (void **)&words[i]));
		*words[i] = i;
	}
	rig.vk->GetPhysicalDeviceMemoryProperties(rig.engine->physical, &properties);
	EXPECT(rig_allocate(&rig, properties.memoryHeaps->size, &whole) ==
	       VK_ERROR_OUT_OF_DEVICE_MEMORY);
	for (uint32_t i = 0; i < COUNT_OF(memories); i++) {
		EXPECT(*words[i] == i);
		rig.vk->FreeMemory(rig.device, memories[i], NULL);
	}
	struct buffer buffer = buffer_new(&rig, MIB);

	check_zero(&rig, &buffer);
	rig_close(&rig);
}

/* Its place in the BAR goes to nobody else until the mapping is gone. */
TEST(mapping_outlives_context)
{
	struct rig first = rig_open(trial->connections[0]), next = rig_open(trial->connections[1]);
	struct buffer stale = buffer_new(&first, LARGE);

	close(stale.fd);
	rig_close(&first);
	sleep(1);
	struct buffer fresh = buffer_new(&next, LARGE);

	EXPECT(fresh.offset > stale.offset);
	fresh.words[0] = SECRET;
	EXPECT(stale.words[0] != SECRET);
	munmap(stale.words, stale.size);
	/* The server ends the first context in its own time. */
	while (fresh.offset > stale.offset) {
		buffer_free(&next, &fresh);
		fresh = buffer_new(&next, LARGE);
	}
	rig_close(&next);
}

/* Leaves a secret in the BAR, and waits to be killed. */
TEST(hold)
{
	struct rig rig = rig_open(trial->connections[0]), other = rig_open(trial->connections[1]);
	struct buffer first = buffer_new(&other, MIB), second = buffer_new(&rig, 8 * MIB);

	buffer_fill(&other, &first, SECRET);
	buffer_fill(&rig, &second, SECRET);
	puts("holding");
	pause();
}

/* After `hold` was killed. An owner can read the BAR beyond its own blobs. */
TEST(no_leftovers)
{
	struct rig rig = rig_open(trial->connections[0]);
	struct buffer buffer = buffer_new(&rig, MIB);
	const size_t size = 32 * MIB;
	const uint32_t *bar =
		mmap(NULL, size, PROT_READ, MAP_SHARED, buffer.fd, (off_t)buffer.offset);

	EXPECT(bar != MAP_FAILED);
	for (size_t at = 0; at < size; at += 4096)
		EXPECT(bar[(at + 2048) / sizeof(*bar)] != SECRET);
	rig_close(&rig);
}
