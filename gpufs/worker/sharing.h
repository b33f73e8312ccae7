/* How the device and a client come to see the same bytes. docs/architecture.md has the ways. */
#pragma once

#include "gpufs/worker/worker.h"
#include "wire/list.h"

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

/* A range of a block whose two copies are being kept equal. */
struct watch {
	struct list link;
	struct block *block; /* NULL while it is not */
	VkDeviceSize offset, size;
	bool touched; /* the worker itself may have written the client's copy */
	/* How many may write the device's copy, and between which offsets of the block. */
	uint64_t writers;
	VkDeviceSize exposed_from, exposed_to;
};

/* Stores the device extensions that worker.sharing needs, and returns how many. */
unsigned sharing_extensions(const char **names);
/*
 * Before the device is made: share by copying, whatever the device could do. If there is a `carry`,
 * it takes the client's changes to `shadow` and `device_map`, under the context's lock.
 */
void sharing_by_copy(void (*carry)(const struct watch *watch));
/* For a new device. */
void sharing_start(bool with_addresses);
bool sharing_has_addresses(void);
uint32_t sharing_copied_types(void);
/* Whether any block is of those types. */
bool sharing_copies_any(void);
/* Memory types that are external memory to the driver, and the type of their handles. */
uint32_t sharing_external_types(void);
VkExternalMemoryHandleTypeFlagBits sharing_handle_type(void);

/* May change `info` and its chain. Takes `fd`, which is -1 unless another context made the memory.
 */
VkResult block_allocate(struct block *block, VkMemoryAllocateInfo *info, int fd);
void block_free(struct block *block);
/* Makes `fd` and `client_map` ready. */
VkResult block_share(struct block *block);
/* The bytes as the device has them, or as near as the worker can see; NULL if it cannot. */
uint8_t *block_bytes(struct block *block);
/* Makes what was written to those bytes, or what the device wrote, visible to the other. */
void block_sync(const struct block *block, VkDeviceSize offset, VkDeviceSize size,
		enum mirror_way way);
/* Carries over bytes that the client has written. From now on it says so of all of them. */
void block_report(struct block *block, VkDeviceSize offset, VkDeviceSize size);

void watch_start(struct watch *watch, struct block *block, VkDeviceSize offset, VkDeviceSize size);
/* With `keep`, the client's last changes reach the device first. */
void watch_stop(struct watch *watch, bool keep);
/* The device may write these bytes of the block, until each new writer has covered the watch. */
void watch_expose(struct watch *watch, VkDeviceSize offset, VkDeviceSize size, bool new_writer);
void watch_cover(struct watch *watch);
/* Carries over the changes in every watched range. Needs no lock. */
void sharing_mirror(enum mirror_way way);
/* The same, but for what the client reports by itself, and what is not exposed. */
void sharing_mirror_expected(enum mirror_way way);
