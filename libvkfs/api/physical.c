/* Opens a GPU of the mount, and keeps a context on it. */
#include <errno.h>
#include <stdio.h>

#include "libvkfs/api/instance.h"
#include "libvkfs/transport/call.h"

static void read_info(struct physical *physical)
{
	char path[PATH_MAX], line[320];

	snprintf(path, sizeof(path), "%s/info", physical->directory);
	FILE *info = fopen(path, "re");

	if (!info)
		return;
	while (fgets(line, sizeof(line), info)) {
		physical->imports_memory |= strcmp(line, "sharing import\n") == 0;
		physical->has_sparse |= strcmp(line, "sparse yes\n") == 0;
	}
	fclose(info);
}

/* The worker lists just those that are offered. */
static VkResult read_extensions(struct physical *physical)
{
	uint32_t count = 1024;
	VkExtensionProperties *theirs = malloc(count * sizeof(*theirs));
	VkResult result =
		theirs ? vkfs_call_EnumerateDeviceExtensionProperties(
				 physical->connection, HANDLE(physical), NULL, &count, theirs)
		       : VK_ERROR_OUT_OF_HOST_MEMORY;

	for (uint32_t i = 0; result >= 0 && i < count; i++) {
		enum extension_number number = extension_named(theirs[i].extensionName);

		if (number < EXTENSION_COUNT)
			physical->offered[number] =
				MIN(theirs[i].specVersion, extensions[number].version);
	}
	free(theirs);
	return result;
}

static void read_properties(struct physical *physical)
{
	VkPhysicalDeviceProperties *properties = &physical->properties;
	char name[VK_MAX_PHYSICAL_DEVICE_NAME_SIZE];

	vkfs_call_GetPhysicalDeviceProperties(physical->connection, HANDLE(physical), properties);
	vkfs_call_GetPhysicalDeviceMemoryProperties(physical->connection, HANDLE(physical),
						    &physical->memory);
	snprintf(name, sizeof(name), "gpufs (%.240s)", properties->deviceName);
	strncpy(properties->deviceName, name, sizeof(properties->deviceName));
	properties->apiVersion = wire_capped_version(properties->apiVersion);
	if (physical->has_sparse)
		return;
	properties->sparseProperties = (VkPhysicalDeviceSparseProperties){ 0 };
	properties->limits.sparseAddressSpaceSize = 0;
}

struct physical *physical_open(struct instance *instance, const char *directory)
{
	struct connection *connection = connection_open(directory, instance->program);

	if (!connection)
		return NULL;
	struct physical *physical =
		host_new(&instance->allocator, sizeof(*physical) + strlen(directory) + 1,
			 VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);

	if (!physical) {
		connection_close(connection);
		errno = ENOMEM;
		return NULL;
	}
	physical->wire = (struct wire_handle){ .loader_data = (void *)ICD_LOADER_MAGIC,
					       .id = RING_PHYSICAL_ID };
	physical->instance = instance;
	physical->directory = memcpy(physical + 1, directory, strlen(directory) + 1);
	physical->connection = connection;
	lock_init(&physical->lock, LOCK_BLOCKING);
	read_info(physical);
	read_properties(physical);
	VkResult result = read_extensions(physical);

	if (result >= 0)
		return physical;
	physical_close(physical);
	errno = result == VK_ERROR_OUT_OF_HOST_MEMORY ? ENOMEM : EIO;
	return NULL;
}

void physical_close(struct physical *physical)
{
	connection_close(physical->connection);
	lock_finish(&physical->lock);
	host_free(&physical->instance->allocator, physical);
}

/* With the lock held. */
static struct connection *live_connection(struct physical *physical)
{
	struct connection *connection =
		connection_is_alive(physical->connection)
			? NULL
			: connection_open(physical->directory, physical->instance->program);

	if (connection) {
		connection->older = physical->connection;
		physical->connection = connection;
		physical->has_device = false;
	}
	return physical->connection;
}

struct connection *physical_connection(VkPhysicalDevice handle)
{
	struct physical *physical = HANDLE(handle);

	lock_take(&physical->lock);
	struct connection *connection = live_connection(physical);

	lock_release(&physical->lock);
	return connection;
}

struct connection *physical_acquire(struct physical *physical)
{
	lock_take(&physical->lock);
	struct connection *connection = live_connection(physical);
	bool free = !physical->has_device && connection->strict == host_flag("VKFS_STRICT");

	physical->has_device |= free;
	lock_release(&physical->lock);
	return free ? connection
		    : connection_open(physical->directory, physical->instance->program);
}

void physical_release(struct physical *physical, struct connection *connection)
{
	lock_take(&physical->lock);
	struct connection *ours = physical->connection;

	if (ours == connection)
		physical->has_device = false;
	while (ours && ours != connection)
		ours = ours->older;
	lock_release(&physical->lock);
	if (ours)
		return;
	/* The daemon may hear of the close after the next allocation, and its memory must not
	 * count. */
	connection_sync(connection);
	connection_close(connection);
}
