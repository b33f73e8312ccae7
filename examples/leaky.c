/* A Vulkan program with a fault, for leak.sh to find: each frame forgets a command buffer. */
#include <err.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

#define FRAMES 3000

#define CHECK(call)                                  \
	do {                                         \
		if ((call) < 0)                      \
			errx(1, "%s failed", #call); \
	} while (0)

static VkDevice open_device(void)
{
	VkInstanceCreateInfo about = { VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO };
	VkDeviceQueueCreateInfo queues = { VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
					   .queueCount = 1, .pQueuePriorities = &(float){ 1 } };
	VkDeviceCreateInfo info = { VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
				    .pQueueCreateInfos = &queues };
	VkInstance instance;
	VkPhysicalDevice physical;
	VkDevice device;
	uint32_t count = 1;

	CHECK(vkCreateInstance(&about, NULL, &instance));
	if (vkEnumeratePhysicalDevices(instance, &count, &physical) < 0 || !count)
		errx(1, "there is no Vulkan device");
	CHECK(vkCreateDevice(physical, &info, NULL, &device));
	return device;
}

/* Runs one barrier, in a buffer of its own. */
static VkCommandBuffer run_once(VkDevice device, VkCommandPool pool, VkPipelineStageFlags stage)
{
	VkCommandBufferAllocateInfo one = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
					    .commandPool = pool, .commandBufferCount = 1 };
	VkCommandBufferBeginInfo begin = { VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO };
	VkCommandBuffer commands;
	VkSubmitInfo batch = { VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
			       .pCommandBuffers = &commands };
	VkQueue queue;

	vkGetDeviceQueue(device, 0, 0, &queue);
	CHECK(vkAllocateCommandBuffers(device, &one, &commands));
	CHECK(vkBeginCommandBuffer(commands, &begin));
	vkCmdPipelineBarrier(commands, stage, stage, 0, 0, NULL, 0, NULL, 0, NULL);
	CHECK(vkEndCommandBuffer(commands));
	CHECK(vkQueueSubmit(queue, 1, &batch, VK_NULL_HANDLE));
	CHECK(vkQueueWaitIdle(queue));
	return commands;
}

int main(void)
{
	VkCommandPoolCreateInfo info = { VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO };
	VkDevice device = open_device();
	VkCommandPool work, uploads;

	CHECK(vkCreateCommandPool(device, &info, NULL, &work));
	CHECK(vkCreateCommandPool(device, &info, NULL, &uploads));
	for (int frame = 0; frame < FRAMES; frame++) {
		VkCommandBuffer done = run_once(device, work, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT);

		vkFreeCommandBuffers(device, work, 1, &done);
		run_once(device, uploads, VK_PIPELINE_STAGE_TRANSFER_BIT);
		usleep(20000);
	}
	vkDestroyCommandPool(device, uploads, NULL);
	vkDestroyCommandPool(device, work, NULL);
	vkDestroyDevice(device, NULL);
	return 0;
}
