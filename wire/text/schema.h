/* The generated description of Vulkan's types, from which the text form is made. */
#pragma once

#include "wire/wire.h"

enum wire_kind {
	WIRE_UNSIGNED,
	WIRE_SIZE,
	WIRE_SIGNED,
	WIRE_FLOAT,
	WIRE_CHAR,
	WIRE_BYTE,
	WIRE_ENUM,
	WIRE_FLAGS,
	WIRE_HANDLE,
	WIRE_NEW_HANDLE,
	WIRE_STRUCT,
	WIRE_UNION,
};

enum wire_shape {
	WIRE_VALUE,
	WIRE_POINTER, /* to one value, or NULL */
	WIRE_ARRAY,
	WIRE_ARRAYS, /* an array of arrays, or of strings */
	WIRE_ROOM, /* an array for outputs, of which only the length is sent */
	WIRE_ABSENT, /* always NULL */
};

/* Lists of fields and of values end with a NULL name. */
struct wire_field {
	const char *name;
	const struct wire_type *type;
	enum wire_shape shape : 8;
	bool required; /* a handle or a pointer that cannot be null */
	bool output;
	/* Of an array: the field that counts it, from 1; what that counts for each element. */
	uint8_t counter, scale;
	uint16_t length; /* of an array whose length is fixed */
};

/* A value's aliases come after it. */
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
	unsigned prefix; /* the length of what the names of all values begin with */
	/* If it begins with sType and pNext, what may be in the chain. NULL ends the list. */
	const struct wire_type *const *links;
	VkStructureType stype;
	VkObjectType object_type;
};

/* Where a command may stand, as to a render pass. */
enum wire_scope {
	WIRE_BOTH,
	WIRE_INSIDE,
	WIRE_OUTSIDE,
};

struct wire_signature {
	const char *name;
	const struct wire_field *arguments, *reply;
	enum wire_scope scope;
};

/* By a command's slot. */
extern const struct wire_signature wire_signatures[];
/* The numbers of commands, the sTypes of structs, and such as VK_WHOLE_SIZE. */
extern const struct wire_type wire_command_names, wire_link_names, wire_constants;

extern const struct wire_type *const wire_type_VkResult;
extern const struct wire_type *const wire_type_VkFormat;
extern const struct wire_type *const wire_type_VkPrimitiveTopology;

/* The name of an enum's value, or NULL. */
const char *wire_value_name(const struct wire_type *type, int64_t value);
/* Also takes a name in any case, and without its prefix, its _BIT or its KHR or EXT. */
const struct wire_value *wire_value_named(const struct wire_type *type, const char *name,
					  size_t length);
const struct wire_type *wire_link_type(const struct wire_type *head, VkStructureType stype);
