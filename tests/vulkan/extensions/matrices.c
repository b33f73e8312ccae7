/* Tests cooperative matrices. */
#include "shared.h"

static VkCooperativeMatrixPropertiesKHR choose_shape(const struct gpu *gpu)
{
	PFN_vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR list = (void *)vkGetInstanceProcAddr(
		gpu->instance, "vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR");
	VkCooperativeMatrixPropertiesKHR shapes[64];
	uint32_t count = COUNT(shapes);

	for (uint32_t i = 0; i < count; i++)
		shapes[i] = (VkCooperativeMatrixPropertiesKHR){ STYPE(
			COOPERATIVE_MATRIX_PROPERTIES_KHR) };
	CHECK(list(gpu->physical, &count, shapes));
	for (uint32_t i = 0; i < count; i++)
		if (shapes[i].AType == VK_COMPONENT_TYPE_FLOAT16_KHR &&
		    shapes[i].CType == VK_COMPONENT_TYPE_FLOAT32_KHR &&
		    shapes[i].scope == VK_SCOPE_SUBGROUP_KHR)
			return shapes[i];
	give_up("none of %u shapes multiplies halves into floats", count);
}

static uint32_t factor(uint32_t index)
{
	return index * 7 % 5;
}

TEST(cooperative_matrices_multiply)
{
	static const uint16_t halves[] = { 0, 0x3c00, 0x4000, 0x4200, 0x4400 }; /* 0 to 4 */
	VkPhysicalDeviceVulkan11Features core = { STYPE(PHYSICAL_DEVICE_VULKAN_1_1_FEATURES) };
	VkPhysicalDeviceCooperativeMatrixFeaturesKHR features = {
		STYPE(PHYSICAL_DEVICE_COOPERATIVE_MATRIX_FEATURES_KHR), .pNext = &core
	};
	VkPhysicalDeviceSubgroupProperties subgroup = { STYPE(
		PHYSICAL_DEVICE_SUBGROUP_PROPERTIES) };

	reopen_with(gpu, NAMES(VK_KHR_COOPERATIVE_MATRIX_EXTENSION_NAME), &features);
	assert_true(features.cooperativeMatrix);
	vkGetPhysicalDeviceProperties2(
		gpu->physical, &(VkPhysicalDeviceProperties2){ STYPE(PHYSICAL_DEVICE_PROPERTIES_2),
							       .pNext = &subgroup });
	VkCooperativeMatrixPropertiesKHR shape = choose_shape(gpu);
	uint32_t m = shape.MSize, n = shape.NSize, k = shape.KSize;
	uint32_t sizes[] = { subgroup.subgroupSize, m, n, k };
	VkSpecializationMapEntry entries[COUNT(sizes)];

	for (uint32_t i = 0; i < COUNT(sizes); i++)
		entries[i] =
			(VkSpecializationMapEntry){ .constantID = i, .offset = 4 * i, .size = 4 };
	VkSpecializationInfo constants = { .mapEntryCount = COUNT(entries),
					   .pMapEntries = entries,
					   .dataSize = sizeof(sizes),
					   .pData = sizes };
	struct kernel kernel =
		kernel_make(gpu, &(struct kernel_options){ .spirv = spirv_load("multiply.comp"),
							   .specialization = &constants });
	struct buffer factors = buffer_make(gpu, (size_t)(m + n) * k, 0),
		      sum = buffer_make(gpu, (size_t)m * n, 0);
	float *c = (float *)sum.words;

	for (uint32_t i = 0; i < (m + n) * k; i++)
		((uint16_t *)factors.words)[i] = halves[factor(i)];
	for (uint32_t i = 0; i < m * n; i++)
		c[i] = (float)i;
	kernel_run(gpu, &kernel, kernel_set(gpu, &kernel, factors.handle, sum.handle), 0, 1);
	for (uint32_t i = 0; i < m * n; i++) {
		uint32_t expected = i;

		for (uint32_t j = 0; j < k; j++)
			expected += factor(i / n * k + j) * factor(m * k + j * n + i % n);
		assert_int_equal((uint32_t)c[i], expected);
	}
}
