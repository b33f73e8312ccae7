/*
 * A scene for rays that go along z from (i, 0, 0). One bottom level has two triangles, at x = 0 and
 * x = 1 and depths 2 and 3. It has two instances: number 1 as it is, and number 2 moved by 10 in x.
 */
#pragma once

#include "shared.h"

#define STRUCTURE VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR
#define STRUCTURE_EXTENSIONS \
	VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME, VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME

struct scene {
	VkAccelerationStructureKHR bottom, top;
	VkDeviceSize top_size;
	struct buffer hits;
	VkDescriptorSetLayout set_layout; /* the top level, and `hits` */
	VkDescriptorSet set;
};

/* An empty one, in a buffer of its own. */
VkAccelerationStructureKHR structure_make(struct gpu *gpu, VkAccelerationStructureTypeKHR type,
					  VkDeviceSize size);
VkDeviceAddress structure_address(const struct gpu *gpu, VkAccelerationStructureKHR structure);
struct scene scene_make(struct gpu *gpu);
void scene_set_top(const struct gpu *gpu, const struct scene *scene,
		   VkAccelerationStructureKHR top);
/* Checks what a shader wrote for 64 rays, and clears it. */
void scene_check_hits(const struct scene *scene);
void scene_destroy(const struct gpu *gpu, const struct scene *scene);
