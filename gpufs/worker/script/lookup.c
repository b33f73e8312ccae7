/* Finds the objects that the words of a script name. */
#include "gpufs/worker/script/lookup.h"

#include "gpufs/worker/objects/descpool.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/image.h"
#include "gpufs/worker/shell/layout.h"
#include "gpufs/worker/shell/shell.h"
#include "util/digits.h"

uint64_t reference_number(const char *name)
{
	uint64_t number;

	return *name != '0' && read_digits(name, strlen(name), &number) && number < OWN_IDS ? number
											    : 0;
}

static const char *inside(const char *word, VkObjectType type)
{
	const char *folder = class_of(type)->word;
	size_t length = strlen(folder);

	return strncmp(word, folder, length) == 0 && word[length] == '/' ? word + length + 1 : NULL;
}

static enum context_file pools_of(VkObjectType type)
{
	return type == VK_OBJECT_TYPE_COMMAND_BUFFER   ? CONTEXT_CMDPOOLS
	       : type == VK_OBJECT_TYPE_DESCRIPTOR_SET ? CONTEXT_DESCPOOLS
						       : CONTEXT_SELF;
}

bool reference_has_kind(VkObjectType type)
{
	return (!type || wire_object_slot(type)) && class_of(type)->word;
}

const char *reference_new_name(const char *word, VkObjectType type, struct fault *fault)
{
	const char *slash = strrchr(word, '/');
	const char *name = pools_of(type) && slash ? slash + 1 : inside(word, type) ?: word;

	if (!strchr(name, '/'))
		return check_name(name, fault) ? name : NULL;
	fault_set(fault, EINVAL, "'%s' cannot name it; write %s/NAME", word, class_of(type)->word);
	return NULL;
}

/* A shell's shader stands for the objects that were made from it. */
static struct object *part_of_source(const struct source *source, VkObjectType type,
				     struct fault *fault)
{
	const struct program *program = &source->program;

	if (type == VK_OBJECT_TYPE_PIPELINE_LAYOUT)
		return layout_for_sets(program->layouts, program->set_count, fault);
	return type == VK_OBJECT_TYPE_SHADER_MODULE ? &program->module->object
						    : &program->layouts[0]->object;
}

static struct object *find_numbered(const char *name, VkObjectType type)
{
	uint64_t number;

	if (*name == '_' && read_digits(name + 1, strlen(name + 1), &number))
		number += OWN_IDS;
	else
		number = reference_number(name);
	struct object *object = object_find(number);

	return object && object->wire.type == type ? object : NULL;
}

static struct object *find(const char *word, VkObjectType type, struct fault *fault)
{
	const char *name = inside(word, type) ?: word;
	bool from_source = type == VK_OBJECT_TYPE_PIPELINE_LAYOUT ||
			   type == VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT;
	struct object *object = pools_of(type) ? NULL : object_named(name_scope(type), NULL, name);

	if (object ? object->wire.type == OBJECT_TYPE_SOURCE
		   : from_source && inside(word, OBJECT_TYPE_SOURCE)) {
		const struct source *source = source_find(word, fault);

		return source ? part_of_source(source, type, fault) : NULL;
	}
	if (type == VK_OBJECT_TYPE_IMAGE_VIEW && inside(word, VK_OBJECT_TYPE_IMAGE)) {
		const struct image *image = shell_image_find(word, fault);

		return image ? shell_image_of(image)->view : NULL;
	}
	if (object || (object = find_numbered(name, type)))
		return object;
	if (strcmp(word, "destroyed") == 0)
		fault_set(fault, ENOENT, "the object that stood here has been destroyed");
	else if (pools_of(type))
		return shell_find(pools_of(type), word, fault);
	else if (strchr(name, '/'))
		fault_set(fault, EINVAL, "%s is no %s", word, class_of(type)->word);
	else
		fault_set(fault, ENOENT, "there is no %s/%s", class_of(type)->word, name);
	return NULL;
}

struct object *reference_find(const char *word, VkObjectType type, struct fault *fault)
{
	struct object *object = find(word, type, fault);

	if (object && type == VK_OBJECT_TYPE_BUFFER && staging_of((struct buffer *)object) &&
	    !shell_buffer_ready((struct buffer *)object, fault))
		return NULL;
	if (object && type == VK_OBJECT_TYPE_IMAGE && !object->wire.handle)
		return (struct object *)shell_image_find(word, fault);
	if (object && type == VK_OBJECT_TYPE_DESCRIPTOR_POOL &&
	    list_is_empty(&((struct descpool *)object)->driver_pools)) {
		fault_set(fault, EINVAL, "%s has no size", path_of(object).text);
		return NULL;
	}
	return object;
}
