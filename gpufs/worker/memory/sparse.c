/* Decides whether sparse resources are offered, and gives the driver the memory of their binds. */
#include "gpufs/worker/memory/sparse.h"

#include "gpufs/worker/memory/memory.h"
#include "gpufs/worker/memory/write_set.h"
#include "gpufs/worker/objects/label.h"

uint32_t sparse_types(void)
{
	return memory_types_with(0) & ~memory_types.shared & ~memory_types.withheld;
}

const char *sparse_why_not(void)
{
	VkPhysicalDeviceFeatures2 all = { VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2 };

	worker.vk->GetPhysicalDeviceFeatures2(worker.engine->physical, &all);
	if (!all.features.sparseBinding)
		return "the driver has none";
	if (!worker.engine->share &&
	    sparse_types() & memory_types_with(VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT))
		return NULL;
	return worker.engine->share
		       ? "this engine has none"
		       : "all of the device's memory types are shared with programs; mount with -o sharing=copy";
}

bool sparse_binds_accept(struct call *call)
{
	if (!worker.vk->QueueBindSparse)
		return call_driver(call); /* which says what the device lacks */
	CALL_EACH (call, DEVICE_MEMORY, ref) {
		struct memory *memory = (struct memory *)ref->object;
		const struct block *block = memory_block(memory);

		if (!block || block->mapped_side != BLOCK_PLAIN) {
			call_misuse(call, EINVAL,
				    "%s is not of a type in a sparse resource's memoryTypeBits",
				    path_of(&memory->object).text);
			return false;
		}
		write_sets_note_sparse_bind(memory);
	}
	return true;
}

static void translate(struct call *call, const VkDeviceMemory *memory_at,
		      const VkDeviceSize *offset)
{
	struct memory *memory = *memory_at ? call_object(call, memory_at) : NULL;

	if (!memory)
		return;
	*(VkDeviceMemory *)memory_at = memory_block(memory)->handles[BLOCK_PLAIN];
	*(VkDeviceSize *)offset += memory->offset;
}

/* The three kinds of bind have members of the same names. */
#define TRANSLATE_ALL(call, resources, count)                           \
	for (uint32_t i = 0; i < (count); i++)                          \
		for (uint32_t j = 0; j < (resources)[i].bindCount; j++) \
	translate(call, &(resources)[i].pBinds[j].memory, &(resources)[i].pBinds[j].memoryOffset)

void sparse_binds_translate(struct call *call)
{
	const struct wire_QueueBindSparse *args = &call->args.QueueBindSparse;

	for (uint32_t batch = 0; batch < args->bindInfoCount; batch++) {
		const VkBindSparseInfo *info = &args->pBindInfo[batch];

		TRANSLATE_ALL(call, info->pBufferBinds, info->bufferBindCount);
		TRANSLATE_ALL(call, info->pImageOpaqueBinds, info->imageOpaqueBindCount);
		TRANSLATE_ALL(call, info->pImageBinds, info->imageBindCount);
	}
}
