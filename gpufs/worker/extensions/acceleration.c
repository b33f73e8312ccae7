/* Keeps where each acceleration structure lies. */
#include "gpufs/worker/extensions/acceleration.h"

#include "gpufs/worker/objects/call.h"

static void handle_CreateAccelerationStructure(struct call *call)
{
	const VkAccelerationStructureCreateInfoKHR *info =
		call->args.CreateAccelerationStructure.pCreateInfo;
	struct acceleration *made = call_create(call, 0);

	if (!made)
		return;
	made->type = info->type;
	made->offset = info->offset;
	made->size = info->size;
	object_set_base(&made->object, call_object(call, &info->buffer));
}

void acceleration_register(void)
{
	*class_of(VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_KHR) =
		(struct object_class){ .word = "accel",
				       .directory = CONTEXT_ACCELS,
				       .size = sizeof(struct acceleration),
				       .destroy = DESTROY(AccelerationStructure),
				       .destroy_deferred = true };
	SET_HANDLER(CreateAccelerationStructure);
}
