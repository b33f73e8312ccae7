/* Crashes the host's side of its Venus context, and prints what its own calls then return. */
#include <stdio.h>

#include "kit/commands.h"

int main(void)
{
	struct gpu gpu;

	gpu_open(&gpu, NULL);
	VkCommandBuffer commands = gpu_begin(&gpu);

	/* With no pipeline bound, which lavapipe does not survive. */
	vkCmdDispatch(commands, 1, 1, 1);
	commands_end(commands);
	gpu_submit(&gpu, (struct submission){ commands, .fence = gpu.fence });
	printf("wait %d\n", vkWaitForFences(gpu.device, 1, &gpu.fence, VK_TRUE, UINT64_MAX));
	printf("idle %d\n", vkDeviceWaitIdle(gpu.device));
	return 0;
}
