/* Copies between an image and the program's own memory, in tightly packed pieces over the ring. */
#include "libvkfs/api/resource.h"
#include "libvkfs/entries.gen.h"

#ifdef VK_EXT_host_image_copy

/* The worker's decoder copies each piece itself, so none is large. */
#define PIECE_BYTES ((size_t)1 << 20)

struct transfer {
	VkDevice device;
	VkImage image;
	VkImageLayout layout;
	VkHostImageCopyFlagsEXT flags;
	bool reads;
};

static VkResult move(const struct transfer *transfer, const VkBufferImageCopy *piece, void *bytes,
		     size_t size)
{
	struct connection *connection = object_connection(transfer->image);

	return transfer->reads
		       ? vkfs_call_ReadImageGPUFS(connection, transfer->image, transfer->layout,
						  transfer->flags, piece, size, bytes)
		       : vkfs_call_WriteImageGPUFS(connection, transfer->image, transfer->layout,
						   transfer->flags, piece, size, bytes);
}

/* What lies between the program's rows is neither read nor written. */
static VkResult move_rows(const struct transfer *transfer, const VkBufferImageCopy *piece,
			  uint8_t *bytes, size_t rows, size_t row_bytes, size_t pitch)
{
	if (rows == 1 || pitch == row_bytes)
		return move(transfer, piece, bytes, rows * row_bytes);
	uint8_t *packed = malloc(rows * row_bytes);

	if (!packed)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	for (size_t i = 0; !transfer->reads && i < rows; i++)
		memcpy(packed + i * row_bytes, bytes + i * pitch, row_bytes);
	VkResult result = move(transfer, piece, packed, rows * row_bytes);

	for (size_t i = 0; transfer->reads && result == VK_SUCCESS && i < rows; i++)
		memcpy(bytes + i * pitch, packed + i * row_bytes, row_bytes);
	free(packed);
	return result;
}

static size_t blocks(uint32_t texels, uint32_t per_block)
{
	return ((size_t)texels + per_block - 1) / per_block;
}

/* Moves a region of one layer, and leaves `bytes` at the next. */
static VkResult move_texels(const struct transfer *transfer, const VkBufferImageCopy *region,
			    uint8_t **bytes)
{
	struct texel_block block = texel_block(((struct image *)transfer->image)->format,
					       region->imageSubresource.aspectMask);
	VkExtent3D extent = region->imageExtent;
	VkBufferImageCopy piece = *region;
	VkResult result = VK_SUCCESS;

	if (!block.bytes || !extent.width)
		return VK_ERROR_INITIALIZATION_FAILED;
	size_t row_bytes = blocks(extent.width, block.width) * block.bytes;
	size_t pitch = blocks(region->bufferRowLength ?: extent.width, block.width) * block.bytes;
	uint32_t band = MAX(PIECE_BYTES / row_bytes, 1) * block.height;

	for (uint32_t z = 0; z < extent.depth; z++) {
		for (uint32_t y = 0; y < extent.height && result == VK_SUCCESS; y += band) {
			piece.imageOffset.y = region->imageOffset.y + (int32_t)y;
			piece.imageOffset.z = region->imageOffset.z + (int32_t)z;
			piece.imageExtent =
				(VkExtent3D){ extent.width, MIN(band, extent.height - y), 1 };
			result = move_rows(transfer, &piece, *bytes + y / block.height * pitch,
					   blocks(piece.imageExtent.height, block.height),
					   row_bytes, pitch);
		}
		*bytes += blocks(region->bufferImageHeight ?: extent.height, block.height) * pitch;
	}
	return result;
}

/* The same in the driver's own layout, which cannot be cut. */
static VkResult move_opaque(const struct transfer *transfer, const VkBufferImageCopy *region,
			    uint8_t **bytes)
{
	const VkImageSubresourceLayers *layer = &region->imageSubresource;
	VkImageSubresource2EXT which = { VK_STRUCTURE_TYPE_IMAGE_SUBRESOURCE_2_EXT,
					 .imageSubresource = { layer->aspectMask, layer->mipLevel,
							       layer->baseArrayLayer } };
	VkSubresourceHostMemcpySizeEXT size = {
		VK_STRUCTURE_TYPE_SUBRESOURCE_HOST_MEMCPY_SIZE_EXT
	};
	VkSubresourceLayout2EXT layout = { VK_STRUCTURE_TYPE_SUBRESOURCE_LAYOUT_2_EXT, &size };

	vkfs_GetImageSubresourceLayout2(transfer->device, transfer->image, &which, &layout);
	*bytes += size.size;
	return move(transfer, region, *bytes - size.size, size.size);
}

static VkResult move_region(const struct transfer *transfer, VkBufferImageCopy region,
			    uint8_t *bytes)
{
	VkImageSubresourceLayers *layer = &region.imageSubresource;
	uint32_t end = layer->layerCount == VK_REMAINING_ARRAY_LAYERS
			       ? ((struct image *)transfer->image)->layers
			       : layer->baseArrayLayer + layer->layerCount;
	VkResult result = VK_SUCCESS;

	layer->layerCount = 1;
	for (; layer->baseArrayLayer < end && result == VK_SUCCESS; layer->baseArrayLayer++)
		result = transfer->flags & VK_HOST_IMAGE_COPY_MEMCPY_EXT
				 ? move_opaque(transfer, &region, &bytes)
				 : move_texels(transfer, &region, &bytes);
	return result;
}

/* The regions of the two directions differ in their types alone. */
#define MOVE_REGION(transfer, region)                                                             \
	move_region(transfer,                                                                     \
		    (VkBufferImageCopy){ 0, (region).memoryRowLength, (region).memoryImageHeight, \
					 (region).imageSubresource, (region).imageOffset,         \
					 (region).imageExtent },                                  \
		    (void *)(region).pHostPointer)

VkResult vkfs_CopyMemoryToImage(VkDevice device, const VkCopyMemoryToImageInfoEXT *info)
{
	struct transfer transfer = { .device = device,
				     .image = info->dstImage,
				     .layout = info->dstImageLayout,
				     .flags = info->flags };
	VkResult result = VK_SUCCESS;

	for (uint32_t i = 0; i < info->regionCount && result == VK_SUCCESS; i++)
		result = MOVE_REGION(&transfer, info->pRegions[i]);
	return result;
}

VkResult vkfs_CopyImageToMemory(VkDevice device, const VkCopyImageToMemoryInfoEXT *info)
{
	struct transfer transfer = { .device = device,
				     .image = info->srcImage,
				     .layout = info->srcImageLayout,
				     .flags = info->flags,
				     .reads = true };
	VkResult result = VK_SUCCESS;

	for (uint32_t i = 0; i < info->regionCount && result == VK_SUCCESS; i++)
		result = MOVE_REGION(&transfer, info->pRegions[i]);
	return result;
}

#endif
