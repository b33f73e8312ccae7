/* Looks names and values up in the generated tables. */
#include "wire/text/schema.h"

#include <strings.h>

const char *wire_value_name(const struct wire_type *type, int64_t value)
{
	for (const struct wire_value *known = type->values; known->name; known++)
		if (known->value == (uint64_t)value)
			return known->name;
	return NULL;
}

static size_t without(const char *name, size_t length, const char *ending)
{
	size_t size = strlen(ending);

	return length > size && strncasecmp(name + length - size, ending, size) == 0 ? length - size
										     : length;
}

/* A name keeps this much when its extension becomes part of Vulkan. */
static size_t stem(const char *name, size_t length)
{
	length = without(name, without(name, length, "KHR"), "EXT");
	return without(name, without(name, length, "_"), "_BIT");
}

static bool has_stem(const char *known, const char *name, size_t length)
{
	return strncasecmp(known, name, length) == 0 && stem(known, strlen(known)) == length;
}

const struct wire_value *wire_value_named(const struct wire_type *type, const char *name,
					  size_t length)
{
	const struct wire_value *known;

	for (known = type->values; known->name; known++)
		if (strncmp(known->name, name, length) == 0 && !known->name[length])
			return known;
	length = stem(name, length);
	for (known = type->values; known->name; known++)
		if (has_stem(known->name, name, length) ||
		    has_stem(known->name + type->prefix, name, length))
			return known;
	return NULL;
}

const struct wire_type *wire_link_type(const struct wire_type *head, VkStructureType stype)
{
	const struct wire_type *const *link = head->links;

	while (*link && (*link)->stype != stype)
		link++;
	return *link;
}
