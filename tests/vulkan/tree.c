/* Finds this program's objects in the gpufs tree, and reads their status. */
#include "tree.h"

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "suite.h"

static const char *folders_of(VkObjectType type)
{
	switch (type) {
	case VK_OBJECT_TYPE_COMMAND_POOL:
		return "cmdpool/*/";
	case VK_OBJECT_TYPE_COMMAND_BUFFER:
		return "cmdpool/*/*/";
	case VK_OBJECT_TYPE_DESCRIPTOR_POOL:
		return "descpool/*/";
	case VK_OBJECT_TYPE_DESCRIPTOR_SET:
		return "descpool/*/*/";
	case VK_OBJECT_TYPE_PIPELINE:
		return "pipeline/*/";
	case VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_KHR:
		return "accel/*/";
	default:
		give_up("objects of type %d have no folders", type);
	}
}

/* NULL if the folder or the key is not there. */
static const char *status_value(const char *folder, const char *key)
{
	static char line[1024];
	const char *value = NULL;
	size_t length = strlen(key);

	snprintf(line, sizeof(line), "%sstatus", folder);
	FILE *status = fopen(line, "r");
	if (!status)
		return NULL;
	while (!value && fgets(line, sizeof(line), status)) {
		line[strcspn(line, "\n")] = '\0';
		if (!strncmp(line, key, length) && line[length] == ' ')
			value = line + length + 1;
	}
	fclose(status);
	return value;
}

static bool status_is(const char *folder, const char *key, const char *wanted)
{
	const char *value = status_value(folder, key);

	return value && !strcmp(value, wanted);
}

/* The caller frees the list with globfree. */
static glob_t list(const char *folder, const char *pattern)
{
	char whole[1024];
	glob_t found = { 0 };

	snprintf(whole, sizeof(whole), "%s%s", folder, pattern);
	glob(whole, 0, NULL, &found);
	return found;
}

static void search_context(const char *context, VkObjectType type, const char *name,
			   struct node *node)
{
	glob_t objects = list(context, folders_of(type));

	for (size_t i = 0; i < objects.gl_pathc; i++)
		if (status_is(objects.gl_pathv[i], "name", name))
			snprintf(node->path, sizeof(node->path), "%s", objects.gl_pathv[i]);
	globfree(&objects);
}

struct node node_find(const struct gpu *gpu, VkObjectType type, uint64_t handle)
{
	static unsigned serial;
	const char *mount = getenv("GPUFS");
	struct node node = { "" };
	char name[32], pid[16];
	VkDebugUtilsObjectNameInfoEXT info = { STYPE(DEBUG_UTILS_OBJECT_NAME_INFO_EXT), NULL, type,
					       handle, name };

	if (!gpu_is_gpufs(gpu))
		return node;
	if (!mount)
		give_up("set GPUFS to the mount that serves this program");
	snprintf(name, sizeof(name), "object %u", ++serial);
	snprintf(pid, sizeof(pid), "%d", getpid());
	CHECK(DEVICE_CALL(gpu, vkSetDebugUtilsObjectNameEXT)(gpu->device, &info));

	glob_t contexts = list(mount, "/gpu0/ctx/*/");
	for (size_t i = 0; i < contexts.gl_pathc; i++)
		if (status_is(contexts.gl_pathv[i], "pid", pid))
			search_context(contexts.gl_pathv[i], type, name, &node);
	globfree(&contexts);
	if (!node.path[0])
		give_up("no %s of a context with pid %s is named '%s'", folders_of(type), pid,
			name);
	return node;
}

const char *node_value(const struct node *node, const char *key)
{
	const char *value = status_value(node->path, key);

	if (!value)
		give_up("%sstatus has no '%s'", node->path, key);
	return value;
}

uint64_t node_number(const struct node *node, const char *key)
{
	return strtoull(node_value(node, key), NULL, 10);
}

void assert_status_at(const struct node *node, const char *key, const char *file, int line,
		      const char *format, ...)
{
	char wanted[128];
	va_list args;

	if (!node->path[0])
		return;
	va_start(args, format);
	vsnprintf(wanted, sizeof(wanted), format, args);
	va_end(args);
	const char *value = node_value(node, key);
	if (strcmp(value, wanted) != 0)
		give_up("%s:%d: %sstatus has %s '%s', not '%s'", file, line, node->path, key, value,
			wanted);
}

void assert_gone(const struct node *node)
{
	if (node->path[0] && (!access(node->path, F_OK) || errno != ENOENT))
		give_up("%s is still there", node->path);
}

void assert_children(const struct node *node, size_t count)
{
	if (!node->path[0])
		return;
	glob_t children = list(node->path, "*/");
	size_t found = children.gl_pathc;

	globfree(&children);
	if (found != count)
		give_up("%s holds %zu folders, not %zu", node->path, found, count);
}
