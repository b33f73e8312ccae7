/* Turns encoded commands into their text form. */
#include "wire/print.h"

#include "wire/callee.h"
#include "wire/decoder.h"

struct printer {
	FILE *out;
	struct wire_decoder *d;
	wire_print_object *object;
};

static void print_value(struct printer *p, const struct wire_type *type);

const char *wire_value_name(const struct wire_type *type, int64_t value)
{
	for (const struct wire_value *known = type->values; known->name; known++)
		if (known->value == (uint64_t)value)
			return known->name;
	return NULL;
}

const char *wire_result_name(VkResult result)
{
	return wire_value_name(wire_type_VkResult, result) ?: "an unknown VkResult";
}

void wire_print_flags(FILE *out, const struct wire_type *type, uint64_t flags)
{
	const char *separator = "";

	for (const struct wire_value *known = type->values; known->name; known++) {
		if (__builtin_popcountl(known->value) == 1 && flags & known->value) {
			fprintf(out, "%s%s", separator, known->name);
			flags &= ~known->value;
			separator = "|";
		}
	}
	if (flags || !*separator)
		fprintf(out, "%s%#lx", separator, flags);
}

static void print_number(struct printer *p, const struct wire_type *type, const uint8_t *from)
{
	uint64_t bits = 0;
	const char *name;
	float single;
	double wide;

	memcpy(&bits, from, type->size);
	memcpy(&single, &bits, sizeof(single));
	memcpy(&wide, &bits, sizeof(wide));
	int64_t integer = type->size == 4 ? (int32_t)bits : (int64_t)bits;

	if (type->kind == WIRE_FLOAT)
		fprintf(p->out, "%.*g", type->size == 4 ? 9 : 17, type->size == 4 ? single : wide);
	else if (type->kind == WIRE_FLAGS)
		wire_print_flags(p->out, type, bits);
	else if (type->kind == WIRE_ENUM && (name = wire_value_name(type, integer)))
		fputs(name, p->out);
	else if (type->kind == WIRE_ENUM || type->kind == WIRE_SIGNED)
		fprintf(p->out, "%ld", integer);
	else
		fprintf(p->out, "%lu", bits);
}

static void print_string(struct printer *p, const uint8_t *bytes, size_t size)
{
	fputc('"', p->out);
	for (size_t i = 0; i < size && bytes[i]; i++) {
		if (bytes[i] < ' ' || bytes[i] > '~' || bytes[i] == '"' || bytes[i] == '\\')
			fprintf(p->out, "\\x%02x", bytes[i]);
		else
			fputc(bytes[i], p->out);
	}
	fputc('"', p->out);
}

static uint64_t read_count(struct printer *p)
{
	uint64_t count = wire_load64(wire_consume(p->d, 8));

	return wire_count_fits(p->d, count) ? count : 0;
}

/* Numbers in an array have no padding between them. */
static void print_array(struct printer *p, const struct wire_type *type, bool strings)
{
	uint64_t count = read_count(p);
	size_t packed = strings ? 0 : count * type->size;

	if (!wire_count_fits(p->d, WIRE_PAD(packed)))
		return;
	const uint8_t *bytes = wire_consume(p->d, WIRE_PAD(packed));

	if (!count) {
		fputs("null", p->out);
	} else if (type->kind == WIRE_CHAR && !strings) {
		print_string(p, bytes, count);
	} else if (type->kind == WIRE_BYTE) {
		for (uint64_t i = 0; i < count; i++)
			fprintf(p->out, "%s%02x", i ? "" : "hex:", bytes[i]);
	} else {
		for (uint64_t i = 0; i < count; i++) {
			fputc(i ? ' ' : '[', p->out);
			if (strings)
				print_array(p, type, false);
			else if (packed)
				print_number(p, type, bytes + i * type->size);
			else
				print_value(p, type);
		}
		fputc(']', p->out);
	}
}

static void print_field(struct printer *p, const struct wire_field *field)
{
	fprintf(p->out, "%s=", field->name);
	if (field->shape == WIRE_ARRAY || field->shape == WIRE_STRINGS)
		print_array(p, field->type, field->shape == WIRE_STRINGS);
	else if (field->shape == WIRE_VALUE || read_count(p))
		print_value(p, field->type);
	else
		fputs("null", p->out);
}

static void print_fields(struct printer *p, const struct wire_field *field, const char *separator)
{
	for (; field->name; field++, separator = " ") {
		fputs(separator, p->out);
		print_field(p, field);
	}
}

/* What follows a struct's sType. */
static void print_struct(struct printer *p, const struct wire_type *type)
{
	const char *separator = "";

	fputc('{', p->out);
	if (type->chained && read_count(p)) {
		VkStructureType stype = wire_load32(wire_consume(p->d, 4));
		const struct wire_type *const *link = wire_link_types;

		while (*link && (*link)->stype != stype)
			link++;
		if (!*link) {
			wire_fail(p->d, "unknown structure type %u in a pNext chain", stype);
			return;
		}
		fprintf(p->out, "pNext=%s", (*link)->name);
		print_struct(p, *link);
		separator = " ";
	}
	print_fields(p, type->fields, separator);
	fputc('}', p->out);
}

static void print_union(struct printer *p, const struct wire_type *type)
{
	const struct wire_field *field = type->fields;

	for (uint32_t index = wire_load32(wire_consume(p->d, 4)); index && field[1].name; index--)
		field++;
	fputc('{', p->out);
	print_field(p, field);
	fputc('}', p->out);
}

static void print_value(struct printer *p, const struct wire_type *type)
{
	if (type->kind == WIRE_HANDLE) {
		uint64_t id = wire_load64(wire_consume(p->d, 8));

		if (id)
			p->object(p->out, id);
		else
			fputs("null", p->out);
	} else if (type->kind == WIRE_STRUCT) {
		if (type->chained)
			wire_expect(p->d, wire_load32(wire_consume(p->d, 4)), type->stype);
		print_struct(p, type);
	} else if (type->kind == WIRE_UNION) {
		print_union(p, type);
	} else {
		print_number(p, type, wire_consume(p->d, WIRE_PAD(type->size)));
	}
}

void wire_print_command(FILE *out, struct wire_decoder *d, wire_print_object *object)
{
	struct printer printer = { out, d, object };
	uint32_t number = wire_load32(wire_consume(d, 16));
	const struct wire_command *command = wire_command(number);

	if (!command || !(command->traits & WIRE_RECORDS)) {
		wire_fail(d, "command %u cannot be recorded", number);
		return;
	}
	fputs(command->name, out);
	print_fields(&printer, wire_command_types[WIRE_SLOT(number)].fields + 1, " ");
	fputc('\n', out);
}
