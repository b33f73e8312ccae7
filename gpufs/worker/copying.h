/* Memory that is shared by copying: which ranges are kept equal, and when. */
#pragma once

#include "gpufs/worker/sharing.h"
#include "wire/list.h"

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

/*
 * Before the device is made: all memory is to be copied, and `carry` takes the client's changes to
 * `shadow` and `device_map`, under the context's lock.
 */
void copying_carry_with(void (*carry)(const struct watch *watch));
/* Carries over bytes that the client has written. From now on it says so of all of them. */
void copying_report(struct block *block, VkDeviceSize offset, VkDeviceSize size);

void watch_start(struct watch *watch, struct block *block, VkDeviceSize offset, VkDeviceSize size);
/* With `keep`, the client's last changes reach the device first. */
void watch_stop(struct watch *watch, bool keep);
/* The device may write these bytes of the block, until each new writer has covered the watch. */
void watch_expose(struct watch *watch, VkDeviceSize offset, VkDeviceSize size, bool new_writer);
void watch_cover(struct watch *watch);
/* Carries over the changes in every watched range. Needs no lock. */
void copying_mirror(enum mirror_way way);
/* The same, but for what the client reports by itself, and what is not exposed. */
void copying_mirror_expected(enum mirror_way way);
