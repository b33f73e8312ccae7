<?xml version="1.0" encoding="UTF-8"?>
<!-- The commands that gpufs adds to the wire, in the schema of vk.xml. -->
<registry>
  <commands>
    <!-- Mappable memory that the client cuts up. -->
    <command>
      <proto><type>VkResult</type> <name>vkAllocateSlabGPUFS</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param><type>VkDeviceSize</type> <name>size</name></param>
      <param><type>uint32_t</type> <name>memoryTypeIndex</name></param>
      <param><type>VkDeviceMemory</type>* <name>pSlab</name></param>
    </command>
    <!-- A piece of a slab, which is a VkDeviceMemory from here on. -->
    <command>
      <proto><type>void</type> <name>vkCarveMemoryGPUFS</name></proto>
      <param><type>VkDeviceMemory</type> <name>slab</name></param>
      <param><type>VkDeviceSize</type> <name>offset</name></param>
      <param><type>VkDeviceSize</type> <name>size</name></param>
      <param><type>VkDeviceMemory</type>* <name>pMemory</name></param>
    </command>
    <!-- Asks for the descriptor of memory that is not a piece; it follows on the socket. -->
    <command>
      <proto><type>VkResult</type> <name>vkExportMemoryGPUFS</name></proto>
      <param><type>VkDeviceMemory</type> <name>memory</name></param>
      <param><type>VkDeviceSize</type>* <name>pOffset</name></param>
    </command>
    <!-- Memory that another context exported. Its descriptor went ahead on the socket. -->
    <command>
      <proto><type>VkResult</type> <name>vkImportMemoryGPUFS</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param><type>VkDeviceSize</type> <name>size</name></param>
      <param><type>uint32_t</type> <name>memoryTypeIndex</name></param>
      <param><type>VkDeviceMemory</type>* <name>pMemory</name></param>
    </command>
    <!-- With copy sharing: keep both sides of this memory equal from now on, or stop. -->
    <command>
      <proto><type>VkResult</type> <name>vkWatchMemoryGPUFS</name></proto>
      <param><type>VkDeviceMemory</type> <name>memory</name></param>
      <param><type>VkBool32</type> <name>watch</name></param>
    </command>
    <!-- The client has written these bytes of a slab or a whole allocation. After the first such
         command for it, the client sends one for every write, before a submit or a signal. -->
    <command>
      <proto><type>void</type> <name>vkChangedMemoryGPUFS</name></proto>
      <param><type>VkDeviceMemory</type> <name>memory</name></param>
      <param><type>VkDeviceSize</type> <name>offset</name></param>
      <param><type>VkDeviceSize</type> <name>size</name></param>
    </command>
    <!-- Flushes or invalidates bytes of memory that is shared, but not coherent. -->
    <command>
      <proto><type>VkResult</type> <name>vkSyncMemoryGPUFS</name></proto>
      <param><type>VkDeviceMemory</type> <name>memory</name></param>
      <param><type>VkDeviceSize</type> <name>offset</name></param>
      <param><type>VkDeviceSize</type> <name>size</name></param>
      <param><type>VkBool32</type> <name>invalidate</name></param>
    </command>
    <!-- The client has mapped this memory, and will not ask for its descriptor again. -->
    <command>
      <proto><type>void</type> <name>vkMappedMemoryGPUFS</name></proto>
      <param><type>VkDeviceMemory</type> <name>memory</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>vkNameObjectGPUFS</name></proto>
      <param><type>uint64_t</type> <name>object</name></param>
      <param optional="true" len="null-terminated">const <type>char</type>* <name>pName</name></param>
    </command>
    <!-- The queue's last submission copies this image to the buffer, to be shown in a window. -->
    <command>
      <proto><type>void</type> <name>vkPresentedGPUFS</name></proto>
      <param><type>VkQueue</type> <name>queue</name></param>
      <param><type>VkImage</type> <name>image</name></param>
      <param><type>VkBuffer</type> <name>buffer</name></param>
    </command>
    <!-- One piece of a host image copy, whose texels travel with the command or its reply. -->
    <command>
      <proto><type>VkResult</type> <name>vkWriteImageGPUFS</name></proto>
      <param><type>VkImage</type> <name>image</name></param>
      <param><type>VkImageLayout</type> <name>layout</name></param>
      <param><type>uint32_t</type> <name>flags</name></param>
      <param>const <type>VkBufferImageCopy</type>* <name>pRegion</name></param>
      <param><type>size_t</type> <name>size</name></param>
      <param len="size">const <type>void</type>* <name>pData</name></param>
    </command>
    <command>
      <proto><type>VkResult</type> <name>vkReadImageGPUFS</name></proto>
      <param><type>VkImage</type> <name>image</name></param>
      <param><type>VkImageLayout</type> <name>layout</name></param>
      <param><type>uint32_t</type> <name>flags</name></param>
      <param>const <type>VkBufferImageCopy</type>* <name>pRegion</name></param>
      <param><type>size_t</type> <name>size</name></param>
      <param len="size"><type>void</type>* <name>pData</name></param>
    </command>
    <!-- Write a trace of every device from now on. Its memfd went ahead on the socket. -->
    <command>
      <proto><type>void</type> <name>vkRecordGPUFS</name></proto>
      <param><type>VkPhysicalDevice</type> <name>physicalDevice</name></param>
    </command>
    <!-- What the driver wrote into the creation feedback of a pipeline. -->
    <command>
      <proto><type>void</type> <name>vkGetPipelineFeedbackGPUFS</name></proto>
      <param><type>VkPipeline</type> <name>pipeline</name></param>
      <param><type>VkPipelineCreationFeedback</type>* <name>pWhole</name></param>
      <param><type>uint32_t</type> <name>stageCount</name></param>
      <param len="stageCount"><type>VkPipelineCreationFeedback</type>* <name>pStages</name></param>
    </command>
  </commands>
</registry>
