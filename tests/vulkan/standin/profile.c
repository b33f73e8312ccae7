/*
 * The memory tables and queue families of real drivers. All were read and none was measured. The
 * paths are in Mesa 25.0.7's src/, and heap sizes are those of a typical machine.
 */
#include "profile.h"

#include <fcntl.h>
#include <stdlib.h>

#include "driver.h"

#define MIB (1ull << 20)
#define GIB (1ull << 30)
#define VIDEO VK_MEMORY_HEAP_DEVICE_LOCAL_BIT
#define LOCAL VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
#define VISIBLE VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
#define COHERENT (VISIBLE | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)
#define CACHED (VISIBLE | VK_MEMORY_PROPERTY_HOST_CACHED_BIT)
#define SNOOPED (COHERENT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT)
#define SPARSE VK_QUEUE_SPARSE_BINDING_BIT
#define TRANSFER VK_QUEUE_TRANSFER_BIT
#define COMPUTE (VK_QUEUE_COMPUTE_BIT | TRANSFER)
#define GENERAL (VK_QUEUE_GRAPHICS_BIT | COMPUTE)
#define ALL UINT32_MAX

/* clang-format off */
static const struct profile profiles[] = {
	/*
	 * No one card: a type of each kind that needs its own handling. Like RADV, it imports no file's
	 * pages, and has the families of amd/vulkan/radv_physical_device.c.
	 */
	{
		.name = "generic", .driver = VK_DRIVER_ID_MESA_LLVMPIPE,
		.vendor = VK_VENDOR_ID_MESA, .kind = VK_PHYSICAL_DEVICE_TYPE_CPU,
		.memory = {
			.memoryHeapCount = 1, .memoryHeaps = { { 2 * GIB, VIDEO } },
			.memoryTypeCount = 3, .memoryTypes = { { LOCAL }, { COHERENT }, { CACHED } },
		},
		.granularity = 64, .has_host_extension = true, .tiled_image_types = ALL,
		.dma_buf_access = O_RDWR,
		.families = { { GENERAL, 1 }, { COMPUTE, 4 }, { SPARSE, 1 } },
	},
	/*
	 * ANV on an Arc A770 with resizable BAR. Types: intel/vulkan/i915/anv_device.c, less the twin
	 * that each has for descriptor buffers. Any can be imported: anv_device.c. Families:
	 * anv_physical_device.c, with the xe kernel driver's engines and with video decoding enabled.
	 */
	{
		.name = "dg2", .driver = VK_DRIVER_ID_INTEL_OPEN_SOURCE_MESA,
		.vendor = 0x8086, .kind = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU,
		.memory = {
			.memoryHeapCount = 2, .memoryHeaps = { { 16 * GIB, VIDEO }, { 16 * GIB } },
			.memoryTypeCount = 3,
			.memoryTypes = { { LOCAL, 0 }, { SNOOPED, 1 }, { LOCAL | COHERENT, 0 } },
		},
		.granularity = 1, .has_host_extension = true, .host_import_types = ALL,
		.tiled_image_types = ALL, .dma_buf_access = O_RDWR,
		.families = { { GENERAL | SPARSE, 1 }, { COMPUTE | SPARSE, 1 },
			      { VK_QUEUE_VIDEO_DECODE_BIT_KHR, 2 }, { TRANSFER, 1 } },
	},
	/* ANV on Meteor Lake with i915, from the same files. It shares no cache with the CPU. */
	{
		.name = "mtl", .driver = VK_DRIVER_ID_INTEL_OPEN_SOURCE_MESA,
		.vendor = 0x8086, .kind = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU,
		.memory = {
			.memoryHeapCount = 1, .memoryHeaps = { { 16 * GIB, VIDEO } },
			.memoryTypeCount = 2, .memoryTypes = { { LOCAL | COHERENT }, { LOCAL | CACHED } },
		},
		.granularity = 1, .has_host_extension = true, .host_import_types = ALL,
		.tiled_image_types = ALL, .dma_buf_access = O_RDWR,
		.families = { { GENERAL | SPARSE, 1 } },
	},
	/*
	 * NVIDIA's own driver without resizable BAR, after owners' vulkaninfo reports, such as that in
	 * github.com/KhronosGroup/Vulkan-Tools/issues/446. Its source is closed, so two things are
	 * assumed, each the worst case: only the cached type imports, and no dma-buf can be mapped.
	 */
	{
		.name = "nvidia", .driver = VK_DRIVER_ID_NVIDIA_PROPRIETARY,
		.vendor = 0x10de, .kind = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU,
		.memory = {
			.memoryHeapCount = 3,
			.memoryHeaps = { { 8 * GIB, VIDEO }, { 16 * GIB }, { 246 * MIB, VIDEO } },
			.memoryTypeCount = 5,
			.memoryTypes = { { 0, 1 }, { LOCAL, 0 }, { COHERENT, 1 },
					 { SNOOPED, 1 }, { LOCAL | COHERENT, 2 } },
		},
		.granularity = 1024, .has_host_extension = true, .host_import_types = 1 << 3,
		.tiled_image_types = 1 << 0 | 1 << 1, .dma_buf_access = O_WRONLY,
		.families = { { GENERAL | SPARSE, 16 }, { TRANSFER | SPARSE, 2 }, { COMPUTE | SPARSE, 8 } },
	},
	/*
	 * v3dv on a Raspberry Pi: broadcom/vulkan/v3dv_device.c, which exports without DRM_RDWR. panvk
	 * is the same in both: panfrost/vulkan/panvk_physical_device.c, panfrost/lib/kmod/pan_kmod.h.
	 */
	{
		.name = "v3dv", .driver = VK_DRIVER_ID_MESA_V3DV,
		.vendor = 0x14e4, .kind = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU,
		.memory = {
			.memoryHeapCount = 1, .memoryHeaps = { { 4 * GIB, VIDEO } },
			.memoryTypeCount = 1, .memoryTypes = { { LOCAL | COHERENT } },
		},
		.granularity = 256, .tiled_image_types = ALL, .dma_buf_access = O_RDONLY,
		.families = { { GENERAL, 1 } },
	},
	/* Turnip on an Adreno with both cached types: freedreno/vulkan/tu_device.cc, tu_knl_drm.cc. */
	{
		.name = "turnip", .driver = VK_DRIVER_ID_MESA_TURNIP,
		.vendor = 0x5143, .kind = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU,
		.memory = {
			.memoryHeapCount = 1, .memoryHeaps = { { 12 * GIB, VIDEO } },
			.memoryTypeCount = 3,
			.memoryTypes = { { LOCAL | COHERENT }, { LOCAL | SNOOPED },
					 { LOCAL | CACHED } },
		},
		.granularity = 64, .tiled_image_types = ALL, .dma_buf_access = O_RDWR,
		.families = { { GENERAL, 1 } },
	},
};
/* clang-format on */

const struct profile *profile(void)
{
	static const struct profile *_Atomic chosen;
	const char *name = chosen ? NULL : getenv("STANDIN") ?: profiles[0].name;

	for (size_t i = 0; name && i < COUNT_OF(profiles); i++)
		if (!strcmp(profiles[i].name, name))
			chosen = &profiles[i];
	require(chosen, "$STANDIN names no profile");
	return chosen;
}

uint32_t profile_all_types(void)
{
	return (1u << profile()->memory.memoryTypeCount) - 1;
}
