/* The words by which the text form names objects. */
#pragma once

#include "gpufs/common/lines.h"
#include "gpufs/worker/label.h"
#include "wire/print.h"

/* A line that is longer than twice this is printed in pieces of this length. */
#define TEXT_FOLD_BYTES (LINE_BYTES_MAX / 2)

/* A path, or for an object that has none its kind and number, as pipelinelayout/_7. */
struct path reference_of(const struct object *object);
/* For a wire_printer. */
void reference_print(struct wire_printer *printer, uint64_t id, VkObjectType type, bool is_new);
/* Whether a context has objects of this type. The next two take no other. */
bool reference_has_kind(VkObjectType type);
/* The object of this type that a word stands for, ready for the driver. */
struct object *reference_find(const char *word, VkObjectType type, struct fault *fault);
/* The part of a word that is a new object's own name, or NULL. */
const char *reference_new_name(const char *word, VkObjectType type, struct fault *fault);
/* The id that a name of digits asks for, or 0. */
uint64_t reference_number(const char *name);

/* Prints encoded commands, one a line. Stops when the text is too long for any reader. */
void text_print_commands(struct wire_printer *printer, const void *bytes, size_t size);
