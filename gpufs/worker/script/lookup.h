/* Finds the objects that the words of a script name. */
#pragma once

#include "gpufs/worker/text/reference.h"

/* Whether a context has objects of this type. The next two take no other. */
bool reference_has_kind(VkObjectType type);
/* The object of this type that a word stands for, ready for the driver. */
struct object *reference_find(const char *word, VkObjectType type, struct fault *fault);
/* The part of a word that is a new object's own name, or NULL. */
const char *reference_new_name(const char *word, VkObjectType type, struct fault *fault);
/* The id that a name of digits asks for, or 0. */
uint64_t reference_number(const char *name);
