/* How the device and a client come to see the same bytes. docs/architecture.md has the ways. */
#pragma once

#include "gpufs/worker/objects/worker.h"

#define SHARING_EXTENSIONS_MAX 2

/* One allocation of the driver's. */
struct block {
	VkDeviceMemory handle;
	VkDeviceSize size; /* whole pages, if it can be mapped */
	uint32_t type;
	int fd; /* what a client maps, at `fd_offset`; -1 until one is needed */
	uint64_t fd_offset;
	uint8_t *client_map; /* of `fd` */
	uint8_t *device_map, *shadow; /* when the worker does the copying */
	bool reported; /* the client says which bytes it has written */
};

/* Stores the device extensions that worker.sharing needs, and returns how many. */
unsigned sharing_extensions(const char **names);
/*
 * Before the device is made: share by copying, whatever the device could do. An engine that has its
 * own way keeps it, unless `in_worker`.
 */
void sharing_by_copy(bool in_worker);
/* Whether the engine gives the client's mapping, and does any copying itself. */
bool sharing_by_engine(void);
/* For a new device. */
void sharing_start(bool with_addresses);
bool sharing_has_addresses(void);
uint32_t sharing_copied_types(void);
/* Whether any block is of those types. */
bool sharing_copies_any(void);
/* Memory types that are external memory to the driver, and the type of their handles. */
uint32_t sharing_external_types(void);
VkExternalMemoryHandleTypeFlagBits sharing_handle_type(void);

/* The first of the allowed memory types that has `needed`, and if it can be, `wanted` too. */
uint32_t choose_memory_type(uint32_t allowed, VkMemoryPropertyFlags needed,
			    VkMemoryPropertyFlags wanted);

/* May change `info` and its chain. Takes `fd`, which is -1 unless the memory is imported. */
VkResult block_allocate(struct block *block, VkMemoryAllocateInfo *info, int fd);
void block_free(struct block *block);
bool block_is_copied(const struct block *block);
/* Makes `fd` and `client_map` ready. */
VkResult block_share(struct block *block);
/* The bytes as the device has them, or as near as the worker can see; NULL if it cannot. */
uint8_t *block_bytes(struct block *block);
/* Makes what was written to those bytes, or what the device wrote, visible to the other. */
void block_sync(const struct block *block, VkDeviceSize offset, VkDeviceSize size,
		enum mirror_way way);
