/* Turns encoded commands into their text form. */
#include "wire/text/print.h"

#include <math.h>
#include <stdlib.h>

#include "wire/callee.h"
#include "wire/decoder.h"
#include "wire/text/syntax.h"

/* A longer array of whole numbers, such as a shader, is printed as its bytes. */
#define LISTED_NUMBERS_MAX 64

static void print_value(struct wire_printer *p, const struct wire_type *type);

const char *wire_result_name(VkResult result)
{
	return wire_value_name(wire_type_VkResult, result) ?: "an unknown VkResult";
}

static void print_flags(FILE *out, const struct wire_type *type, uint64_t flags)
{
	const char *separator = "";

	for (const struct wire_value *known = type->values; known->name && flags; known++) {
		if (flags & known->value && !(known->value & (known->value - 1))) {
			fprintf(out, "%s%s", separator, known->name);
			flags &= ~known->value;
			separator = "|";
		}
	}
	if (flags || !*separator)
		fprintf(out, "%s%#lx", separator, flags);
}

/* With few digits, if those read back as the same number. */
static void print_float(FILE *out, uint64_t bits, unsigned size)
{
	char text[32];
	float single;
	double value;

	memcpy(&single, &bits, sizeof(single));
	memcpy(&value, &bits, sizeof(value));
	if (size == 4)
		value = single;
	snprintf(text, sizeof(text), "%g", value);
	if (isnan(value))
		fprintf(out, "bits:%#lx", bits);
	else if ((size == 4 ? strtof(text, NULL) : strtod(text, NULL)) == value)
		fputs(text, out);
	else
		fprintf(out, "%.*g", size == 4 ? 9 : 17, value);
}

static void print_number(FILE *out, const struct wire_type *type, const uint8_t *from)
{
	uint64_t bits = 0;
	const char *name;

	memcpy(&bits, from, type->size);
	int64_t integer = type->size == 4 ? (int32_t)bits : (int64_t)bits;

	if (type->kind == WIRE_FLOAT)
		print_float(out, bits, type->size);
	else if (type->kind == WIRE_FLAGS)
		print_flags(out, type, bits);
	else if (type->kind == WIRE_ENUM && (name = wire_value_name(type, integer)))
		fputs(name, out);
	else if (type->kind == WIRE_ENUM || type->kind == WIRE_SIGNED)
		fprintf(out, "%ld", integer);
	else if (integer == -1)
		fputs(type->kind == WIRE_SIZE ? "VK_WHOLE_SIZE" : "~0", out);
	else
		fprintf(out, "%lu", bits);
}

static void print_string(FILE *out, const uint8_t *bytes, size_t size, bool ascii)
{
	fputc('"', out);
	for (size_t i = 0; i < size && bytes[i]; i++) {
		if (bytes[i] < ' ' || bytes[i] == 0x7f || (ascii && bytes[i] > 0x7f))
			fprintf(out, "\\x%02x", bytes[i]);
		else
			fprintf(out, "%s%c", strchr("\"\\", bytes[i]) ? "\\" : "", bytes[i]);
	}
	fputc('"', out);
}

void wire_print_word(FILE *out, const char *word)
{
	if (*word && !strpbrk(word, WIRE_SEPARATORS "\"'\\#"))
		fputs(word, out);
	else
		print_string(out, (const uint8_t *)word, strlen(word), false);
}

void wire_print_hex(FILE *out, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		fputc_unlocked("0123456789abcdef"[bytes[i] >> 4], out);
		fputc_unlocked("0123456789abcdef"[bytes[i] & 15], out);
	}
}

static uint64_t read_count(struct wire_printer *p)
{
	return wire_load64(wire_consume(p->d, 8));
}

/* Numbers in an array have no padding between them. */
static void print_array(struct wire_printer *p, const struct wire_type *type, bool nested)
{
	uint64_t count = read_count(p);
	size_t packed = nested ? 0 : count * type->size;

	if (!wire_count_fits(p->d, count) || !wire_count_fits(p->d, WIRE_PAD(packed)))
		return;
	const uint8_t *bytes = wire_consume(p->d, WIRE_PAD(packed));

	if (!count) {
		fputs("null", p->out);
	} else if (type->kind == WIRE_CHAR && !nested) {
		print_string(p->out, bytes, count, true);
	} else if (type->kind == WIRE_BYTE ||
		   (type->kind == WIRE_UNSIGNED && !nested && count > LISTED_NUMBERS_MAX)) {
		fputs("hex:", p->out);
		wire_print_hex(p->out, bytes, packed);
	} else {
		for (uint64_t i = 0; i < count && !p->d->failed; i++) {
			fputc(i ? ' ' : '[', p->out);
			if (nested)
				print_array(p, type, false);
			else if (packed)
				print_number(p->out, type, bytes + i * type->size);
			else
				print_value(p, type);
		}
		fputc(']', p->out);
	}
}

static void print_field(struct wire_printer *p, const struct wire_field *field)
{
	fputs(field->name, p->out);
	fputc('=', p->out);
	if (field->shape == WIRE_ROOM)
		fprintf(p->out, "room:%lu", read_count(p));
	else if (field->shape == WIRE_ARRAY || field->shape == WIRE_ARRAYS)
		print_array(p, field->type, field->shape == WIRE_ARRAYS);
	else if (field->shape == WIRE_VALUE || read_count(p))
		print_value(p, field->type);
	else
		fputs("null", p->out);
}

static void print_fields(struct wire_printer *p, const struct wire_field *field,
			 const char *separator)
{
	for (; field->name; field++) {
		if (field->shape == WIRE_ABSENT) {
			wire_expect(p->d, read_count(p), 0);
			continue;
		}
		fputs(separator, p->out);
		print_field(p, field);
		separator = " ";
	}
}

/* On the wire the rest of a chain comes before each link's own fields, and in text after them. */
static bool print_links(struct wire_printer *p, const struct wire_type *head, unsigned count)
{
	if (!read_count(p))
		return false;
	VkStructureType stype = wire_load32(wire_consume(p->d, 4));
	const struct wire_type *link = wire_link_type(head, stype);
	FILE *out = p->out;
	char *rest = NULL;
	size_t size;

	if (!link || count == WIRE_LINKS_MAX || !(p->out = open_memstream(&rest, &size))) {
		wire_fail(p->d, "structure type %u cannot go on a pNext chain", stype);
		p->out = out;
		return false;
	}
	print_links(p, head, count + 1);
	fclose(p->out);
	p->out = out;
	fprintf(out, "%s%s{", count ? " " : "pNext=[", link->name);
	print_fields(p, link->fields, "");
	fprintf(out, "}%s%s", rest ?: "", count ? "" : "]");
	free(rest);
	return true;
}

static void print_struct(struct wire_printer *p, const struct wire_type *type)
{
	if (type->links)
		wire_expect(p->d, wire_load32(wire_consume(p->d, 4)), type->stype);
	print_fields(p, type->fields, type->links && print_links(p, type, 0) ? " " : "");
}

static void print_union(struct wire_printer *p, const struct wire_type *type)
{
	const struct wire_field *field = type->fields;

	for (uint32_t index = wire_load32(wire_consume(p->d, 4)); index && field[1].name; index--)
		field++;
	print_field(p, field);
}

static void print_value(struct wire_printer *p, const struct wire_type *type)
{
	if (type->size) {
		print_number(p->out, type, wire_consume(p->d, WIRE_PAD(type->size)));
	} else if (!type->fields) {
		uint64_t id = wire_load64(wire_consume(p->d, 8));

		if (id)
			p->object(p, id, type->object_type, type->kind == WIRE_NEW_HANDLE);
		else
			fputs("null", p->out);
	} else if (p->depth == WIRE_DEPTH_MAX) {
		wire_fail(p->d, "structures lie more than %d deep", WIRE_DEPTH_MAX);
	} else {
		p->depth++;
		fputc('{', p->out);
		(type->kind == WIRE_UNION ? print_union : print_struct)(p, type);
		fputc('}', p->out);
		p->depth--;
	}
}

static const struct wire_signature *read_signature(struct wire_printer *p, struct wire_decoder *d)
{
	uint32_t number = wire_load32(wire_consume(d, 4));

	p->d = d;
	if (wire_command(number))
		return &wire_signatures[WIRE_SLOT(number)];
	wire_fail(d, "there is no command %u", number);
	return NULL;
}

void wire_print_command(struct wire_printer *printer, struct wire_decoder *d)
{
	const struct wire_signature *signature = read_signature(printer, d);

	if (!signature)
		return;
	VkObjectType first = signature->arguments->type->object_type;
	bool skipped = first && (first == printer->implied || first == VK_OBJECT_TYPE_DEVICE ||
				 first == VK_OBJECT_TYPE_PHYSICAL_DEVICE);

	wire_consume(d, skipped ? 12 : 4); /* the flags too */
	fputs(signature->name, printer->out);
	print_fields(printer, signature->arguments + skipped, " ");
}

void wire_print_reply(struct wire_printer *printer, struct wire_decoder *d)
{
	const struct wire_signature *signature = read_signature(printer, d);

	if (signature)
		print_fields(printer, signature->reply, "");
}
