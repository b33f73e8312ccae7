/* Turns a line of the text form into an encoded command. docs/text.md has the form. */
#pragma once

#include "wire/encoder.h"
#include "wire/text/schema.h"

/* A callback that is false has called wire_refuse. */
struct wire_parser {
	/*
	 * The id that a word stands for; a type of WIRE_NEW_HANDLE wants a new one. With a NULL
	 * word the first argument was left out, and an id of 0 says that nothing stands in for it.
	 */
	bool (*object)(struct wire_parser *parser, const char *word, const struct wire_type *type,
		       uint64_t *id);
	/* What @PATH stands for. The bytes must last until the command is encoded. */
	bool (*file)(struct wire_parser *parser, const char *path, const void **bytes,
		     size_t *size);

	struct wire_buffer *buffer;
	const char *field; /* the one that is being read */
	int code; /* after a failure, an errno and its reason */
	char why[400];
};

/* Empties the buffer first. What is well formed as text is still for the decoder to check. */
bool wire_parse_command(struct wire_parser *parser, const char *line, struct wire_buffer *buffer);
/* Always false. */
bool wire_refuse(struct wire_parser *parser, int code, const char *format, ...) PRINTF(3);

/* number.c: one number, enum or set of flags, as the bits that go on the wire. */
bool wire_parse_number(struct wire_parser *parser, const struct wire_type *type, const char *text,
		       uint64_t *bits);
