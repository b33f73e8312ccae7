/* Memory that is shared by copying: which ranges are kept equal, and when. */
#pragma once

#include "gpufs/worker/memory/block.h"
#include "util/list.h"

/* A range of a block whose two copies are being kept equal. */
struct shadow_range {
	struct list link;
	struct block *block; /* NULL while it is not */
	VkDeviceSize offset, size;
	bool touched; /* the worker itself may have written the client's copy */
	/* How many may write the device's copy, and between which offsets of the block. */
	uint64_t writers;
	VkDeviceSize written_from, written_to;
};

/*
 * Before the device is made: all memory is to be copied, and `upload` takes the client's changes to
 * `shadow` and `device_map`, under the context's lock.
 */
void shadow_copy_set_uploader(void (*upload)(const struct shadow_range *range));
/* Carries over bytes that the client has written. From now on it says so of all of them. */
void shadow_copy_report(struct block *block, VkDeviceSize offset, VkDeviceSize size);

void shadow_range_start(struct shadow_range *range, struct block *block, VkDeviceSize offset,
			VkDeviceSize size);
/* With `keep`, the client's last changes reach the device first. */
void shadow_range_stop(struct shadow_range *range, bool keep);
/* The device may write these bytes of the block, until each new writer has been removed. */
void shadow_range_add_writer(struct shadow_range *range, VkDeviceSize offset, VkDeviceSize size,
			     bool new_writer);
void shadow_range_remove_writer(struct shadow_range *range);
/* Copies the changes in every range. Needs no lock. */
void shadow_copy_mirror(enum mirror_way way);
/* The same, less what the client reports by itself, and what the device cannot have written. */
void shadow_copy_mirror_expected(enum mirror_way way);
