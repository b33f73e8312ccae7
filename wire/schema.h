/* The generated description of Vulkan's types, from which the text form is made. */
#pragma once

#include "wire/wire.h"

enum wire_kind {
	WIRE_UNSIGNED,
	WIRE_SIGNED,
	WIRE_FLOAT,
	WIRE_CHAR,
	WIRE_BYTE,
	WIRE_ENUM,
	WIRE_FLAGS,
	WIRE_HANDLE,
	WIRE_STRUCT,
	WIRE_UNION,
};

enum wire_shape {
	WIRE_VALUE,
	WIRE_POINTER, /* to one value, or NULL */
	WIRE_ARRAY,
	WIRE_STRINGS,
	WIRE_ABSENT, /* always NULL */
};

/* Lists of fields and of values end with a NULL name. */
struct wire_field {
	const char *name;
	const struct wire_type *type;
	enum wire_shape shape;
};

struct wire_value {
	const char *name;
	uint64_t value;
};

struct wire_type {
	const char *name;
	enum wire_kind kind;
	unsigned size; /* of a number */
	const struct wire_field *fields;
	const struct wire_value *values;
	bool chained; /* begins with sType and pNext */
	VkStructureType stype;
};

/* A command's arguments, by its slot. */
extern const struct wire_type wire_command_types[];
/* Structs that may be in a pNext chain. NULL ends the list. */
extern const struct wire_type *const wire_link_types[];

extern const struct wire_type *const wire_type_VkResult,
	*const wire_type_VkDescriptorType, *const wire_type_VkObjectType,
						   *const wire_type_VkFormat,
							   *const wire_type_VkImageUsageFlags;
