/* A device on a vfio engine, used as a worker uses it. Any failure ends the process. */
#pragma once

#include "gpufs/vfio/engine.h"
#include "util/clock.h"

#define STYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define EXPECT(condition) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, #condition))
#define CHECK(call) EXPECT((call) == VK_SUCCESS)
#define MIB ((size_t)1 << 20)

struct rig {
	struct engine *engine;
	const struct wire_table *vk;
	VkDevice device;
	VkQueue queue;
	VkCommandPool pool;
	VkCommandBuffer commands;
	VkFence fence;
};

/* Mapped through the engine's `share`. */
struct buffer {
	VkBuffer handle;
	VkDeviceMemory memory;
	uint32_t *words;
	size_t size;
	int fd;
	uint64_t offset;
};

/* What a test is given. */
struct trial {
	bool owner;
	int connections[2];
};

_Noreturn void give_up(const char *file, int line, const char *what);

struct rig rig_open(int connection);
void rig_close(struct rig *rig);
/* Returns the rig's command buffer, recording. */
VkCommandBuffer rig_begin(struct rig *rig);
/* Ends it, submits it, and waits. */
VkResult rig_run(struct rig *rig);

VkResult rig_allocate(struct rig *rig, size_t size, VkDeviceMemory *memory);
struct buffer buffer_new(struct rig *rig, size_t size);
void buffer_free(struct rig *rig, struct buffer *buffer);
void buffer_mirror(struct rig *rig, struct buffer *buffer, enum mirror_way way);
/* Fills it on the device. */
void buffer_fill(struct rig *rig, struct buffer *buffer, uint32_t word);
bool all_words_are(const uint32_t *words, size_t size, uint32_t word);

/* Defines a test, which runs in a process of its own. */
#define TEST(name)                                                \
	static void name(struct trial *trial);                    \
	__attribute__((constructor)) static void add_##name(void) \
	{                                                         \
		add_test(#name, name);                            \
	}                                                         \
	static void name(struct trial *trial)

void add_test(const char *name, void (*body)(struct trial *trial));
