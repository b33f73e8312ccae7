/* Makes an instance, and finds the mount and its GPUs. */
#include "libvkfs/api/instance.h"

#include <errno.h>
#include <mntent.h>
#include <stdio.h>
#include <unistd.h>

#include "libvkfs/transport/stdio_guard.h"

VkResult vkfs_EnumerateInstanceVersion(uint32_t *version)
{
	*version = WIRE_API_VERSION | VK_HEADER_VERSION;
	return VK_SUCCESS;
}

VkResult vkfs_EnumerateInstanceLayerProperties(uint32_t *count, VkLayerProperties *properties)
{
	return host_list(NULL, 0, 0, count, properties);
}

VkResult vkfs_EnumerateInstanceExtensionProperties(const char *layer, uint32_t *count,
						   VkExtensionProperties *properties)
{
	uint32_t versions[EXTENSION_COUNT];

	for (unsigned i = 0; i < EXTENSION_COUNT; i++)
		versions[i] = extensions[i].source == FROM_INSTANCE ? extensions[i].version : 0;
	return layer ? VK_ERROR_LAYER_NOT_PRESENT : extensions_list(versions, count, properties);
}

VkResult vkfs_CreateInstance(const VkInstanceCreateInfo *info,
			     const VkAllocationCallbacks *allocator, VkInstance *handle)
{
	struct instance *instance =
		host_new(allocator, sizeof(*instance), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);

	if (!instance)
		return VK_ERROR_OUT_OF_HOST_MEMORY;
	for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
		enum extension_number number = extension_named(info->ppEnabledExtensionNames[i]);

		if (number == EXTENSION_COUNT || extensions[number].source != FROM_INSTANCE) {
			host_free(allocator, instance);
			return VK_ERROR_EXTENSION_NOT_PRESENT;
		}
		instance->enabled[number] = true;
	}
	set_loader_magic_value(instance);
	instance->allocator = host_keep(allocator, NULL);
	instance->version = MAX(info->pApplicationInfo ? info->pApplicationInfo->apiVersion : 0,
				VK_API_VERSION_1_0);
	program_describe(info->pApplicationInfo, instance->program);
	lock_init(&instance->lock, LOCK_BLOCKING);
	*handle = HANDLE(instance);
	return VK_SUCCESS;
}

static void close_physicals(struct instance *instance)
{
	while (instance->physical_count)
		physical_close(instance->physicals[--instance->physical_count]);
}

void vkfs_DestroyInstance(VkInstance handle, const VkAllocationCallbacks *given)
{
	struct instance *instance = HANDLE(handle);

	if (!instance)
		return;
	VkAllocationCallbacks allocator = instance->allocator;

	close_physicals(instance);
	lock_finish(&instance->lock);
	host_free(&allocator, instance);
}

static VkResult search_mount(struct instance *instance, const char *mount)
{
	char directory[PATH_MAX];

	for (unsigned number = 0; number < PHYSICALS_MAX; number++) {
		snprintf(directory, sizeof(directory), "%s/gpu%u", mount, number);
		struct physical *physical = physical_open(instance, directory);
		int error = errno;

		if (physical) {
			instance->physicals[instance->physical_count++] = physical;
			continue;
		}
		if (error == ENOMEM) {
			close_physicals(instance);
			return VK_ERROR_OUT_OF_HOST_MEMORY;
		}
		if (error != ENOENT || !number)
			host_debug("%s: %s", directory, strerror(error));
		/* One GPU may be barred to this user, or broken, and the next one not. */
		if (error != EPERM && error != EIO)
			break;
	}
	return VK_SUCCESS;
}

/* The files are there, but they do not give a device. */
static void explain(const char *chosen)
{
	char text[2 * PATH_MAX];
	struct mntent mount;
	bool local = false;

	snprintf(text, sizeof(text), "%s/gpu0/clone", chosen);
	if (access(text, F_OK) < 0)
		return;
	FILE *mounts = setmntent("/proc/thread-self/mounts", "re");

	if (!mounts) {
		host_say("/proc is not mounted, and is needed to reach a worker");
		return;
	}
	while (getmntent_r(mounts, &mount, text, sizeof(text)))
		local |= strcmp(mount.mnt_type, "fuse.gpufs") == 0 &&
			 strcmp(mount.mnt_dir, chosen) == 0;
	endmntent(mounts);
	if (!local)
		host_say("%s is served from elsewhere; a program needs a local mount", chosen);
}

static VkResult search_chosen(struct instance *instance, const char *chosen)
{
	char path[PATH_MAX];
	const char *mount = realpath(chosen, path) ?: chosen;
	VkResult result = search_mount(instance, mount);

	if (!instance->physical_count)
		explain(mount);
	return result;
}

/* A mount that is another user's, or dead, gives no device, so the next is tried. */
static VkResult search(struct instance *instance)
{
	const char *chosen = secure_getenv("GPUFS");
	char text[2 * PATH_MAX];
	struct mntent mount;
	VkResult result = VK_SUCCESS;

	if (chosen && *chosen)
		return search_chosen(instance, chosen);
	FILE *mounts = setmntent("/proc/thread-self/mounts", "re");

	while (mounts && result == VK_SUCCESS && !instance->physical_count &&
	       getmntent_r(mounts, &mount, text, sizeof(text)))
		if (strcmp(mount.mnt_type, "fuse.gpufs") == 0)
			result = search_mount(instance, mount.mnt_dir);
	if (mounts)
		endmntent(mounts);
	if (!instance->physical_count)
		host_debug("no gpufs mount gives a device; start gpufs, or use gpurun");
	return result;
}

static VkResult search_once(struct instance *instance)
{
	lock_take(&instance->lock);
	VkResult result = VK_SUCCESS;

	if (!instance->searched) {
		/* A forked child may find a search half done. */
		instance->physical_count = 0;
		stdio_guard_begin();
		result = search(instance);
		stdio_guard_end();
	}
	instance->searched = result == VK_SUCCESS;
	lock_release(&instance->lock);
	return result;
}

VkResult vkfs_EnumeratePhysicalDevices(VkInstance handle, uint32_t *count,
				       VkPhysicalDevice *devices)
{
	struct instance *instance = HANDLE(handle);

	return search_once(instance)
		       ?: host_list(instance->physicals, instance->physical_count, sizeof(void *),
				    count, devices);
}

VkResult vkfs_EnumeratePhysicalDeviceGroups(VkInstance instance, uint32_t *count,
					    VkPhysicalDeviceGroupProperties *groups)
{
	VkPhysicalDevice devices[PHYSICALS_MAX];
	VkResult result = vkfs_EnumeratePhysicalDevices(instance, count, groups ? devices : NULL);

	for (uint32_t i = 0; result >= 0 && groups && i < *count; i++)
		groups[i] = (VkPhysicalDeviceGroupProperties){ groups[i].sType,
							       .pNext = groups[i].pNext,
							       .physicalDeviceCount = 1,
							       .physicalDevices = { devices[i] } };
	return result;
}
