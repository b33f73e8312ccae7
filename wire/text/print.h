/* Turns encoded commands into their text form. docs/text.md has the form. */
#pragma once

#include <stdio.h>

#include "wire/text/schema.h"

struct wire_printer {
	FILE *out;
	/* Prints one word. A new object is one that the command makes. */
	void (*object)(struct wire_printer *printer, uint64_t id, VkObjectType type, bool is_new);
	/* A first argument of this type goes without saying, as does a device. */
	VkObjectType implied;

	struct wire_decoder *d;
	unsigned depth;
};

/* Each takes one from the decoder, which fails if it is broken, and prints no newline. */
void wire_print_command(struct wire_printer *printer, struct wire_decoder *d);
void wire_print_reply(struct wire_printer *printer, struct wire_decoder *d);

/* In quotes, if it would not read back as one word without them. */
void wire_print_word(FILE *out, const char *word);
void wire_print_hex(FILE *out, const uint8_t *bytes, size_t size);
const char *wire_result_name(VkResult result);
