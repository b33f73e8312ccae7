/* Prints commands and their replies as text, with the words that name their objects. */
#pragma once

#include "gpufs/worker/objects/call.h"
#include "gpufs/worker/objects/label.h"
#include "util/lines.h"
#include "wire/text/print.h"

/* A line that is longer than twice this is printed in pieces of this length. */
#define TEXT_FOLD_BYTES (LINE_BYTES_MAX / 2)

/* A path, or for an object that has none its kind and number, as pipelinelayout/_7. */
struct path reference_of(const struct object *object);
/* For a wire_printer. */
void reference_print(struct wire_printer *printer, uint64_t id, VkObjectType type, bool is_new);

/* Prints encoded commands, one a line. Stops when the text is too long for any reader. */
void text_print_commands(struct wire_printer *printer, const void *bytes, size_t size);
/* Whether all that a command does is to give an answer. */
bool call_is_query(const struct call *call);
/* Of a call that has run. */
void call_print_reply(FILE *out, struct call *call);
