"""Everything about the wire that vk.xml cannot tell. Each exception is one entry here."""

NEWEST_VERSION = "VK_VERSION_1_4"


def names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These are NULL on the wire, whatever the program gave. The second is of a withheld feature.
ALWAYS_NULL = names("pAllocator pShaderGroupCaptureReplayHandle")

# The handle types that libvkfs and the worker have a record for. The worker gives each a class.
OBJECTS = """
    VkPhysicalDevice VkDevice VkQueue VkSemaphore VkCommandBuffer VkFence VkDeviceMemory VkBuffer
    VkImage VkEvent VkQueryPool VkBufferView VkImageView VkShaderModule VkPipelineCache
    VkPipelineLayout VkRenderPass VkPipeline VkDescriptorSetLayout VkSampler VkDescriptorPool
    VkDescriptorSet VkFramebuffer VkCommandPool VkSamplerYcbcrConversion VkShaderEXT
    VkAccelerationStructureKHR VkDeferredOperationKHR
""".split()

# What hazards.py would refuse, by the code that deals with it.
BY_HAND = frozenset().union(
    # libvkfs/api/pipeline.c fetches what the driver wrote.
    names("""
        VkPipelineCreationFeedbackCreateInfo.pPipelineCreationFeedback
        VkPipelineCreationFeedbackCreateInfo.pPipelineStageCreationFeedbacks
    """),
    # libvkfs/api/graphics.c clears these where Vulkan ignores them.
    names("""
        VkAttachmentSampleCountInfoAMD.pColorAttachmentSamples
        VkPipelineCoverageModulationStateCreateInfoNV.pCoverageModulationTable
        VkPipelineDiscardRectangleStateCreateInfoEXT.pDiscardRectangles
        VkPipelineViewportExclusiveScissorStateCreateInfoNV.pExclusiveScissors
        VkPipelineViewportShadingRateImageStateCreateInfoNV.pShadingRatePalettes
        VkPipelineViewportWScalingStateCreateInfoNV.pViewportWScalings
    """),
    # libvkfs/api/raytracing.c does.
    names("VkAccelerationStructureBuildGeometryInfoKHR.dstAccelerationStructure"),
    # libvkfs/api/memory.c
    names("""
        VkMemoryPriorityAllocateInfoEXT vkSetDeviceMemoryPriorityEXT.memory
        VK_MEMORY_MAP_PLACED_BIT_EXT
    """),
    # gpufs/worker/objects
    names("""
        VK_DESCRIPTOR_TYPE_MUTABLE_EXT VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR
        VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR
    """),
    # libvkfs/api/query.c knows how many values each of these has.
    names("""
        VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT
        VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT
        VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR
        VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR
        VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR
        VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SIZE_KHR
    """),
    # libvkfs/wsi needs nothing from these: a group has one device, and compression for a
    # swapchain is another extension's.
    names("""
        VkDeviceGroupPresentInfoKHR VkDeviceGroupSwapchainCreateInfoKHR VkImageCompressionControlEXT
    """),
    # These need no code. They are inputs, and are NULL or valid, though vk.xml does not say so.
    names("""
        VkImageCompressionControlEXT.pFixedRateFlags
        vkCmdDrawMultiEXT.pVertexInfo vkCmdDrawMultiIndexedEXT.pIndexInfo
        vkCmdBeginTransformFeedbackEXT.pCounterBuffers vkCmdEndTransformFeedbackEXT.pCounterBuffers
        vkCmdBindTransformFeedbackBuffersEXT.pSizes
    """),
)

RAY_PIPELINE = "VkPhysicalDeviceRayTracingPipelineFeaturesKHR"

# Features of offered extensions that are reported as absent, each with the commands and structs
# that only it allows. Those have no encoding, and a call of one loses the device.
WITHHELD_FEATURES = {
    # They take pointers into the program's memory.
    "VkPhysicalDeviceAccelerationStructureFeaturesKHR.accelerationStructureHostCommands": names("""
        vkBuildAccelerationStructures vkCopyAccelerationStructure
        vkCopyAccelerationStructureToMemory vkCopyMemoryToAccelerationStructure
        vkWriteAccelerationStructuresProperties
    """),
    # Their data has a length that only the device's properties give.
    "VkPhysicalDeviceDescriptorBufferFeaturesEXT.descriptorBufferCaptureReplay": names("""
        vkGetAccelerationStructureOpaqueCaptureDescriptorData
        vkGetBufferOpaqueCaptureDescriptorData vkGetImageOpaqueCaptureDescriptorData
        vkGetImageViewOpaqueCaptureDescriptorData vkGetSamplerOpaqueCaptureDescriptorData
        VkOpaqueCaptureDescriptorDataCreateInfo
    """),
    RAY_PIPELINE + ".rayTracingPipelineShaderGroupHandleCaptureReplay":
        names("vkGetRayTracingCaptureReplayShaderGroupHandles"),
    RAY_PIPELINE + ".rayTracingPipelineShaderGroupHandleCaptureReplayMixed": names(""),
}

# Arrays for which vk.xml gives no length.
LENGTH = {"VkCommandBufferInheritanceViewportScissorInfoNV.pViewportDepths": "viewportDepthCount"}

# The length of element i of an array of arrays. `@` stands before the name of a neighbour.
INNER_LENGTH = {
    "vkCmdBuildAccelerationStructuresKHR.ppBuildRangeInfos": "@pInfos[i].geometryCount",
    "vkCmdBuildAccelerationStructuresIndirectKHR.ppMaxPrimitiveCounts": "@pInfos[i].geometryCount",
}

# libvkfs answers these by itself, or turns them into other commands. They have no encoding.
LOCAL = names("""
    vkCreateInstance vkDestroyInstance vkGetInstanceProcAddr vkGetDeviceProcAddr
    vkEnumerateInstanceVersion vkEnumerateInstanceExtensionProperties
    vkEnumerateInstanceLayerProperties vkEnumerateDeviceLayerProperties
    vkEnumeratePhysicalDevices vkEnumeratePhysicalDeviceGroups vkGetPhysicalDeviceToolProperties
    vkGetPhysicalDeviceExternalBufferProperties vkGetPhysicalDeviceExternalFenceProperties
    vkGetPhysicalDeviceExternalSemaphoreProperties
    vkGetDeviceQueue vkQueueWaitIdle vkDeviceWaitIdle
    vkCreateFence vkDestroyFence vkResetFences vkGetFenceStatus vkWaitForFences
    vkGetSemaphoreCounterValue vkWaitSemaphores
    vkMapMemory vkUnmapMemory vkMapMemory2 vkUnmapMemory2 vkFlushMappedMemoryRanges
    vkInvalidateMappedMemoryRanges vkGetMemoryFdKHR vkGetMemoryFdPropertiesKHR
    vkGetMemoryHostPointerProperties
    vkCreateDescriptorUpdateTemplate vkDestroyDescriptorUpdateTemplate
    vkUpdateDescriptorSetWithTemplate vkCmdPushDescriptorSetWithTemplate
    vkCmdPushDescriptorSetWithTemplate2
    vkCopyMemoryToImage vkCopyImageToMemory
    vkCreateDeferredOperation vkDestroyDeferredOperation vkDeferredOperationJoin
    vkGetDeferredOperationMaxConcurrency vkGetDeferredOperationResult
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
    vkAcquireNextImage2 vkReleaseSwapchainImages vkQueuePresent vkWaitForPresent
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
    vkBindBufferMemory vkBindBufferMemory2 vkBindImageMemory vkBindImageMemory2 vkQueueBindSparse
    vkCreateSemaphore vkCreateEvent vkCreateBufferView vkCreateImageView vkCreateShaderModule
    vkCreateDescriptorSetLayout vkCreatePipelineLayout vkCreateFramebuffer vkCreateRenderPass
    vkCreateRenderPass2 vkCreateSamplerYcbcrConversion
""")

# The device or the system may be waiting for these, so the worker is woken at once.
URGENT = names("""
    vkQueueSubmit vkQueueSubmit2 vkSignalSemaphore vkSetEvent vkResetEvent vkResetQueryPool
    vkQueueBindSparse vkDestroyDevice
""")

# These may take long or block, so the worker runs them beside its decoder.
BLOCKING = names("""
    vkCreateGraphicsPipelines vkCreateComputePipelines vkCreateRayTracingPipelines
    vkCreateShaders vkGetQueryPoolResults
""")

# Structs that stay out of an encoded pNext chain, because libvkfs deals with them.
LOCAL_STRUCTS = names("""
    VkBindMemoryStatus VkDevicePrivateDataCreateInfo
    VkDebugUtilsObjectNameInfoEXT VkDeviceGroupDeviceCreateInfo
    VkImportMemoryHostPointerInfo VkMemoryMapPlacedInfo
    VkPhysicalDeviceMapMemoryPlacedFeatures VkPhysicalDeviceMapMemoryPlacedProperties
    VkImportMemoryFdInfoKHR VkExportMemoryAllocateInfo VkExportFenceCreateInfo
    VkExportSemaphoreCreateInfo VkExternalMemoryBufferCreateInfo VkExternalMemoryImageCreateInfo
    VkPhysicalDeviceExternalImageFormatInfo VkExternalImageFormatProperties
    VkPhysicalDeviceExternalMemoryHostProperties
    VkPhysicalDeviceLayeredApiPropertiesListKHR
    VkImageSwapchainCreateInfo VkBindImageMemorySwapchainInfo
    VkPhysicalDeviceSwapchainMaintenance1Features
    VkPhysicalDevicePresentIdFeatures VkPhysicalDevicePresentWaitFeatures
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
    "VkRayTracingPipelineCreateInfoKHR.basePipelineHandle": DERIVATIVE,
    "VkDescriptorSetLayoutBinding.pImmutableSamplers": "wire_has_sampler(v->descriptorType)",
    "VkFramebufferCreateInfo.pAttachments": "!(v->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT)",
    "VkWriteDescriptorSet.pImageInfo": "wire_has_image_info(v->descriptorType)",
    "VkWriteDescriptorSet.pBufferInfo": "wire_has_buffer_info(v->descriptorType)",
    "VkWriteDescriptorSet.pTexelBufferView": "wire_has_buffer_view(v->descriptorType)",
    "VkRenderingAttachmentInfo.resolveImageView": "v->imageView && v->resolveMode",
    "VkAccelerationStructureBuildGeometryInfoKHR.srcAccelerationStructure":
        "v->mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR",
    "VkCommandBufferInheritanceViewportScissorInfoNV.pViewportDepths": "v->viewportScissor2D",
    "VkImageCompressionControlEXT.pFixedRateFlags":
        "v->flags & VK_IMAGE_COMPRESSION_FIXED_RATE_EXPLICIT_EXT",
}
