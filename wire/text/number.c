/* Reads the text form's numbers, enums and flags. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "util/digits.h"
#include "wire/text/parse.h"

static uint64_t all_ones(const struct wire_type *type)
{
	return UINT64_MAX >> (64 - 8 * type->size);
}

static bool refuse_range(struct wire_parser *p, const struct wire_type *type, const char *text)
{
	return wire_refuse(p, ERANGE, "%.40s does not fit in a %s", text, type->name);
}

static bool parse_unsigned(struct wire_parser *p, const struct wire_type *type, const char *text,
			   uint64_t *bits)
{
	size_t length = strlen(text);
	const struct wire_value *known;

	if (read_digits(text, length, bits) || (type->kind == WIRE_SIZE && read_size(text, bits)))
		return (!errno && *bits <= all_ones(type)) || refuse_range(p, type, text);
	if (strcmp(text, "~0") == 0)
		*bits = all_ones(type);
	else if ((known = wire_value_named(&wire_constants, text, length)))
		*bits = known->value;
	else
		return wire_refuse(p, EINVAL, "'%.40s' is no %s", text,
				   type->kind == WIRE_SIZE
					   ? "size; write 4096, 64M or VK_WHOLE_SIZE"
					   : "whole number from 0 up");
	return *bits <= all_ones(type) || refuse_range(p, type, text);
}

static bool parse_signed(struct wire_parser *p, const struct wire_type *type, const char *text,
			 uint64_t *bits)
{
	bool negative = *text == '-';
	const char *digits = text + (negative || *text == '+');

	if (!read_digits(digits, strlen(digits), bits))
		return wire_refuse(p, EINVAL, "'%.60s' is no %s", text,
				   type->values ? type->name : "whole number");
	if (*bits > all_ones(type) / 2 + negative)
		return refuse_range(p, type, text);
	*bits = negative ? -*bits : *bits;
	return true;
}

static bool parse_float(struct wire_parser *p, const struct wire_type *type, const char *text,
			uint64_t *bits)
{
	char *end;

	if (strncmp(text, "bits:", 5) == 0)
		return parse_unsigned(p, type, text + 5, bits);
	float single = strtof(text, &end);
	double wide = strtod(text, &end);

	if (end == text || *end)
		return wire_refuse(p, EINVAL, "'%.40s' is no number", text);
	*bits = 0;
	memcpy(bits, type->size == 4 ? (void *)&single : &wide, type->size);
	return !isinf(type->size == 4 ? single : wide) || strpbrk(text, "iI") ||
	       refuse_range(p, type, text);
}

static bool parse_flags(struct wire_parser *p, const struct wire_type *type, const char *text,
			uint64_t *bits)
{
	*bits = 0;
	for (const char *part = text;; part++) {
		size_t length = strcspn(part, "|");
		const struct wire_value *known;
		uint64_t number;

		if (read_digits(part, length, &number)) {
			if (errno || number > all_ones(type))
				return refuse_range(p, type, text);
			*bits |= number;
		} else if ((known = wire_value_named(type, part, length))) {
			*bits |= known->value;
		} else {
			return wire_refuse(p, EINVAL, "'%.*s' is none of %s", (int)MIN(length, 80),
					   part, type->name);
		}
		part += length;
		if (!*part)
			return true;
	}
}

bool wire_parse_number(struct wire_parser *parser, const struct wire_type *type, const char *text,
		       uint64_t *bits)
{
	size_t length = strlen(text);
	const struct wire_value *known;

	if (type->kind == WIRE_FLOAT)
		return parse_float(parser, type, text, bits);
	if (type->kind == WIRE_FLAGS)
		return parse_flags(parser, type, text, bits);
	if (type->kind != WIRE_ENUM && type->kind != WIRE_SIGNED)
		return parse_unsigned(parser, type, text, bits);
	/* A number comes first, or 2 would be VK_SAMPLE_COUNT_2_BIT in only one enum. */
	if (type->kind == WIRE_SIGNED || read_digits(text, length, bits) ||
	    !(known = wire_value_named(type, text, length)))
		return parse_signed(parser, type, text, bits);
	*bits = known->value;
	return true;
}
