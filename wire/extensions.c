/* Looks things up in the generated tables of extensions. */
#include "wire/extensions.h"

#include <stdlib.h>

static int compare_name(const void *name, const void *extension)
{
	return strcmp(name, ((const struct wire_extension *)extension)->name);
}

const struct wire_extension *wire_extension_named(const char *name)
{
	return bsearch(name, wire_extensions, wire_extension_count, sizeof(*wire_extensions),
		       compare_name);
}

static VkBool32 *feature_in(const void *next, const struct wire_feature *feature)
{
	char *link = wire_chain_find(next, feature->stype);

	return link ? (VkBool32 *)(link + feature->offset) : NULL;
}

void wire_withhold_features(void *next)
{
	for (const struct wire_feature *known = wire_withheld_features; known->name; known++) {
		VkBool32 *feature = feature_in(next, known);

		if (feature)
			*feature = false;
	}
}

const char *wire_wanted_withheld_feature(const void *next)
{
	for (const struct wire_feature *known = wire_withheld_features; known->name; known++) {
		const VkBool32 *feature = feature_in(next, known);

		if (feature && *feature)
			return known->name;
	}
	return NULL;
}
