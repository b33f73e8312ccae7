"""Everything about the wire that vk.xml cannot tell. Each exception is one entry here."""

NEWEST_VERSION = "VK_VERSION_1_4"


def names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# libvkfs answers these by itself, or turns them into other commands. They have no encoding.
LOCAL = names("""
    vkCreateInstance vkDestroyInstance vkGetInstanceProcAddr vkGetDeviceProcAddr
    vkEnumerateInstanceVersion vkEnumerateInstanceExtensionProperties
    vkEnumerateInstanceLayerProperties vkEnumerateDeviceLayerProperties
    vkEnumeratePhysicalDevices vkEnumeratePhysicalDeviceGroups vkGetPhysicalDeviceToolProperties
    vkGetPhysicalDeviceExternalBufferProperties vkGetPhysicalDeviceExternalFenceProperties
    vkGetPhysicalDeviceExternalSemaphoreProperties
    vkGetPhysicalDeviceSparseImageFormatProperties vkGetPhysicalDeviceSparseImageFormatProperties2
    vkGetDeviceQueue vkQueueWaitIdle vkDeviceWaitIdle vkQueueBindSparse
    vkCreateFence vkDestroyFence vkResetFences vkGetFenceStatus vkWaitForFences
    vkGetSemaphoreCounterValue vkWaitSemaphores
    vkMapMemory vkUnmapMemory vkMapMemory2 vkUnmapMemory2 vkFlushMappedMemoryRanges
    vkInvalidateMappedMemoryRanges vkGetMemoryFdKHR vkGetMemoryFdPropertiesKHR
    vkCreateDescriptorUpdateTemplate vkDestroyDescriptorUpdateTemplate
    vkUpdateDescriptorSetWithTemplate vkCmdPushDescriptorSetWithTemplate
    vkCmdPushDescriptorSetWithTemplate2
    vkCopyMemoryToImage vkCopyImageToMemory
    vkCreatePrivateDataSlot vkDestroyPrivateDataSlot vkSetPrivateData vkGetPrivateData
    vkSetDebugUtilsObjectNameEXT vkSetDebugUtilsObjectTagEXT
    vkQueueBeginDebugUtilsLabelEXT vkQueueEndDebugUtilsLabelEXT vkQueueInsertDebugUtilsLabelEXT
    vkCmdBeginDebugUtilsLabelEXT vkCmdEndDebugUtilsLabelEXT vkCmdInsertDebugUtilsLabelEXT
""")

# These are local too, and no engine has them: the worker never talks to a display.
WINDOW = names("""
    vkCreateXcbSurface vkCreateXlibSurface vkCreateWaylandSurface vkCreateHeadlessSurface
    vkDestroySurface vkGetPhysicalDeviceSurfaceSupport vkGetPhysicalDeviceXcbPresentationSupport
    vkGetPhysicalDeviceXlibPresentationSupport vkGetPhysicalDeviceWaylandPresentationSupport
    vkGetPhysicalDeviceSurfaceCapabilities vkGetPhysicalDeviceSurfaceCapabilities2
    vkGetPhysicalDeviceSurfaceFormats vkGetPhysicalDeviceSurfaceFormats2
    vkGetPhysicalDeviceSurfacePresentModes vkGetPhysicalDevicePresentRectangles
    vkGetDeviceGroupPresentCapabilities vkGetDeviceGroupSurfacePresentModes
    vkCreateSwapchain vkDestroySwapchain vkGetSwapchainImages vkAcquireNextImage
    vkAcquireNextImage2 vkReleaseSwapchainImages vkQueuePresent
""")

# These use files, so they run with the thread's cancellation disabled. The others make system calls
# only through libvkfs/transport, which disables it by itself.
USES_FILES = WINDOW | names("""
    vkEnumeratePhysicalDevices vkEnumeratePhysicalDeviceGroups vkDestroyInstance vkCreateDevice
    vkDestroyDevice vkAllocateMemory vkFreeMemory vkMapMemory vkMapMemory2 vkGetMemoryFdKHR
""")

# The loader makes these, and they never reach a driver that does not offer them.
LOADER = names("""
    vkCreateDebugUtilsMessengerEXT vkDestroyDebugUtilsMessengerEXT vkSubmitDebugUtilsMessageEXT
""")

# These return a VkResult, but fail only when the worker itself is out of memory. They are sent
# without waiting for a reply, and a failure loses the device.
NO_REPLY = names("""
    vkCreateCommandPool vkResetCommandPool vkAllocateCommandBuffers vkBeginCommandBuffer
    vkEndCommandBuffer vkResetCommandBuffer vkResetDescriptorPool vkAllocateDescriptorSets
    vkFreeDescriptorSets vkQueueSubmit vkQueueSubmit2 vkSignalSemaphore vkSetEvent vkResetEvent
    vkBindBufferMemory vkBindBufferMemory2 vkBindImageMemory vkBindImageMemory2
    vkCreateSemaphore vkCreateEvent vkCreateBufferView vkCreateImageView vkCreateShaderModule
    vkCreateDescriptorSetLayout vkCreatePipelineLayout vkCreateFramebuffer vkCreateRenderPass
    vkCreateRenderPass2 vkCreateSamplerYcbcrConversion
""")

# The device or the system may be waiting for these, so the worker is woken at once.
URGENT = names("""
    vkQueueSubmit vkQueueSubmit2 vkSignalSemaphore vkSetEvent vkResetEvent vkResetQueryPool
    vkDestroyDevice
""")

# These may take long or block, so the worker runs them beside its decoder.
BLOCKING = names("""
    vkCreateGraphicsPipelines vkCreateComputePipelines vkCreateShaders vkGetQueryPoolResults
""")

# Structs that stay out of an encoded pNext chain, because libvkfs deals with them.
LOCAL_STRUCTS = names("""
    VkBindMemoryStatus VkDevicePrivateDataCreateInfo
    VkDebugUtilsObjectNameInfoEXT VkDeviceGroupDeviceCreateInfo
    VkImportMemoryFdInfoKHR VkExportMemoryAllocateInfo VkExportFenceCreateInfo
    VkExportSemaphoreCreateInfo VkExternalMemoryBufferCreateInfo VkExternalMemoryImageCreateInfo
    VkPhysicalDeviceExternalImageFormatInfo VkExternalImageFormatProperties
    VkPhysicalDeviceLayeredApiPropertiesListKHR
    VkImageSwapchainCreateInfo VkBindImageMemorySwapchainInfo
    VkPhysicalDeviceSwapchainMaintenance1Features
""")

# The member that stands for a union on the wire. Each is as large as its union.
UNION_MEMBER = {"VkClearValue": "color", "VkClearColorValue": "uint32"}

CONCURRENT = "v->sharingMode == VK_SHARING_MODE_CONCURRENT"
DERIVATIVE = "v->basePipelineIndex < 0 && wire_is_derivative(v->flags, v->pNext)"

# A member that Vulkan ignores may hold garbage. It is read only if its condition holds, and is
# NULL on the wire otherwise. Where the condition needs more than the struct itself, as for
# graphics pipelines, libvkfs passes a cleaned copy.
READ_IF = {
    "VkBufferCreateInfo.pQueueFamilyIndices": CONCURRENT,
    "VkImageCreateInfo.pQueueFamilyIndices": CONCURRENT,
    "VkComputePipelineCreateInfo.basePipelineHandle": DERIVATIVE,
    "VkGraphicsPipelineCreateInfo.basePipelineHandle": DERIVATIVE,
    "VkDescriptorSetLayoutBinding.pImmutableSamplers": "wire_has_sampler(v->descriptorType)",
    "VkFramebufferCreateInfo.pAttachments": "!(v->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT)",
    "VkWriteDescriptorSet.pImageInfo": "wire_has_image_info(v->descriptorType)",
    "VkWriteDescriptorSet.pBufferInfo": "wire_has_buffer_info(v->descriptorType)",
    "VkWriteDescriptorSet.pTexelBufferView": "wire_has_buffer_view(v->descriptorType)",
    "VkRenderingAttachmentInfo.resolveImageView": "v->imageView && v->resolveMode",
}
