/* Builds the acceleration structures that scene.h describes. */
#include "scene.h"

#include <string.h>

#define INPUT VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR
#define GARBAGE ((VkAccelerationStructureKHR)0xbad)

VkAccelerationStructureKHR structure_make(struct gpu *gpu, VkAccelerationStructureTypeKHR type,
					  VkDeviceSize size)
{
	VkAccelerationStructureCreateInfoKHR info = {
		STYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR),
		.offset = 256,
		.size = size,
		.type = type,
		.buffer =
			addressed_make(gpu, VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR,
				       NULL, 256 + size)
				.handle,
	};
	VkAccelerationStructureKHR made;

	CHECK(CALL(vkCreateAccelerationStructureKHR, gpu->device, &info, NULL, &made));
	return made;
}

VkDeviceAddress structure_address(const struct gpu *gpu, VkAccelerationStructureKHR structure)
{
	VkAccelerationStructureDeviceAddressInfoKHR info = {
		STYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR),
		.accelerationStructure = structure
	};

	return CALL(vkGetAccelerationStructureDeviceAddressKHR, gpu->device, &info);
}

/* Each geometry has `count` primitives. Leaves the structure's size in `size`. */
static VkAccelerationStructureKHR build(struct gpu *gpu,
					VkAccelerationStructureBuildGeometryInfoKHR info,
					uint32_t count, VkDeviceSize *size)
{
	VkAccelerationStructureBuildSizesInfoKHR sizes = { STYPE(
		ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR) };
	const VkAccelerationStructureBuildRangeInfoKHR *ranges =
		(VkAccelerationStructureBuildRangeInfoKHR[]){
			{ .primitiveCount = count }, { .primitiveCount = count, .firstVertex = 3 }
		};

	info.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR;
	info.flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_KHR;
	if (gpu_is_gpufs(gpu))
		info.srcAccelerationStructure = info.dstAccelerationStructure = GARBAGE;
	CALL(vkGetAccelerationStructureBuildSizesKHR, gpu->device,
	     VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, (uint32_t[]){ count, count },
	     &sizes);
	*size = sizes.accelerationStructureSize;
	info.dstAccelerationStructure = structure_make(gpu, info.type, *size);
	info.scratchData.deviceAddress = (addressed_make(gpu, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
							 NULL, sizes.buildScratchSize + 256)
						  .address +
					  255) &
					 ~255ull;
	VkCommandBuffer commands = gpu_begin(gpu);

	CALL(vkCmdBuildAccelerationStructuresKHR, commands, 1, &info, &ranges);
	gpu_finish(gpu, commands);
	return info.dstAccelerationStructure;
}

static VkAccelerationStructureKHR build_bottom(struct gpu *gpu)
{
	static const float corners[6][3] = { { -.4f, -1, 2 }, { .4f, -1, 2 },  { 0, 1, 2 },
					     { .6f, -1, 3 },  { 1.4f, -1, 3 }, { 1, 1, 3 } };
	VkAccelerationStructureGeometryKHR geometry = {
		STYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR),
		.geometryType = VK_GEOMETRY_TYPE_TRIANGLES_KHR,
		.geometry.triangles = {
			STYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
			.vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
			.vertexData.deviceAddress = addressed_make(gpu, INPUT, corners, sizeof(corners)).address,
			.vertexStride = sizeof(*corners),
			.maxVertex = 5,
			.indexType = VK_INDEX_TYPE_NONE_KHR,
		},
	};
	const VkAccelerationStructureGeometryKHR *both[] = { &geometry, &geometry };
	VkDeviceSize size;

	return build(gpu,
		     (VkAccelerationStructureBuildGeometryInfoKHR){
			     .type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR,
			     .geometryCount = 2,
			     .ppGeometries = both },
		     1, &size);
}

static void build_top(struct gpu *gpu, struct scene *scene)
{
	VkAccelerationStructureInstanceKHR instances[2];

	for (uint32_t i = 0; i < COUNT(instances); i++)
		instances[i] = (VkAccelerationStructureInstanceKHR){
			.transform.matrix = { { 1, 0, 0, 10.f * (float)i }, { 0, 1 }, { 0, 0, 1 } },
			.instanceCustomIndex = i + 1,
			.mask = 0xff,
			.accelerationStructureReference = structure_address(gpu, scene->bottom),
		};
	VkAccelerationStructureGeometryKHR geometry = {
		STYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR),
		.geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR,
		.geometry.instances = {
			STYPE(ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR),
			.data.deviceAddress = addressed_make(gpu, INPUT, instances, sizeof(instances)).address,
		},
	};

	scene->top = build(gpu,
			   (VkAccelerationStructureBuildGeometryInfoKHR){
				   .type = VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR,
				   .geometryCount = 1,
				   .pGeometries = &geometry },
			   2, &scene->top_size);
}

void scene_set_top(const struct gpu *gpu, const struct scene *scene, VkAccelerationStructureKHR top)
{
	VkWriteDescriptorSetAccelerationStructureKHR list = {
		STYPE(WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR),
		.accelerationStructureCount = 1, .pAccelerationStructures = &top
	};
	VkDescriptorBufferInfo hits = { .buffer = scene->hits.handle, .range = VK_WHOLE_SIZE };
	VkWriteDescriptorSet writes[] = { write_of_buffer(scene->set, 0, STRUCTURE, NULL),
					  write_of_buffer(scene->set, 1, STORAGE, &hits) };

	writes[0].pNext = &list;
	vkUpdateDescriptorSets(gpu->device, COUNT(writes), writes, 0, NULL);
}

struct scene scene_make(struct gpu *gpu)
{
	struct scene scene = { .bottom = build_bottom(gpu), .hits = buffer_make(gpu, GROUP, 9) };
	VkDescriptorPoolSize sizes[] = { { .type = STRUCTURE, .descriptorCount = 1 },
					 { .type = STORAGE, .descriptorCount = 1 } };
	VkDescriptorSetLayoutBinding bindings[COUNT(sizes)];

	build_top(gpu, &scene);
	for (uint32_t i = 0; i < COUNT(sizes); i++)
		bindings[i] = (VkDescriptorSetLayoutBinding){ .binding = i,
							      .descriptorType = sizes[i].type,
							      .descriptorCount = 1,
							      .stageFlags = VK_SHADER_STAGE_ALL };
	scene.set_layout = MAKE(gpu, DescriptorSetLayout, DESCRIPTOR_SET_LAYOUT,
				.bindingCount = COUNT(bindings), .pBindings = bindings);
	VkDescriptorPool pool = MAKE(gpu, DescriptorPool, DESCRIPTOR_POOL, .maxSets = 1,
				     .poolSizeCount = COUNT(sizes), .pPoolSizes = sizes);

	CHECK(sets_allocate(gpu, pool, scene.set_layout, 1, &scene.set));
	scene_set_top(gpu, &scene, scene.top);
	return scene;
}

void scene_check_hits(const struct scene *scene)
{
	static const uint32_t expected[GROUP] = {
		[0] = 1020, [1] = 1030, [10] = 2020, [11] = 2030
	};

	assert_memory_equal(scene->hits.words, expected, sizeof(expected));
	memset(scene->hits.words, 0xee, sizeof(expected));
}

void scene_destroy(const struct gpu *gpu, const struct scene *scene)
{
	CALL(vkDestroyAccelerationStructureKHR, gpu->device, scene->top, NULL);
	CALL(vkDestroyAccelerationStructureKHR, gpu->device, scene->bottom, NULL);
}
