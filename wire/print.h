/* Turns encoded commands into their text form. */
#pragma once

#include <stdio.h>

#include "wire/schema.h"

typedef void wire_print_object(FILE *out, uint64_t id);

/* Prints the next command on a line, less the command buffer that it is recorded in. */
void wire_print_command(FILE *out, struct wire_decoder *d, wire_print_object *object);
void wire_print_flags(FILE *out, const struct wire_type *type, uint64_t flags);

/* The name of an enum's value, or NULL. */
const char *wire_value_name(const struct wire_type *type, int64_t value);
const char *wire_result_name(VkResult result);
