/*
 * Makes random encodings of every command. Each that the worker's decoder takes must come back from
 * its text as the same bytes.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "wire/callee.h"
#include "wire/decoder.h"
#include "wire/text/parse.h"
#include "wire/text/print.h"
#include "wire/text/syntax.h"

#include <cmocka.h>

#define ROUNDS 40
#define ATTEMPTS_MAX 20000
#define NEW_IDS ((uint64_t)1 << 40)

static struct hash objects;
static struct wire_buffer made, parsed;

/* How the command that is being made is to look. */
static struct {
	uint64_t length; /* of its arrays */
	bool plain; /* every whole number is that length, for counts that the schema cannot see */
	const struct wire_type *link; /* the only struct in chains, if set */
	unsigned depth;
} style;

static uint64_t any(void)
{
	static uint64_t state = 88172645463325252;

	state ^= state << 13;
	state ^= state >> 7;
	return state ^= state << 17;
}

static void put(uint64_t value, size_t size)
{
	wire_put_bytes(&made.encoder, &value, size);
}

static uint64_t any_number(const struct wire_type *type)
{
	size_t count = 0;

	while (type->values && type->values[count].name)
		count++;
	if (count && any() % 8)
		return type->values[any() % count].value |
		       (type->kind == WIRE_FLAGS ? type->values[any() % count].value : 0);
	if (style.plain && type->kind != WIRE_FLOAT)
		return style.length;
	return any() % 8 ? any() >> any() % 64 : -(any() % 3);
}

/* There is one object of each type, whose id says which. */
static uint64_t object_of(VkObjectType type)
{
	static struct wire_object known[64];

	if (!hash_find(&objects, type)) {
		struct wire_object *object = &known[objects.count];

		*object = (struct wire_object){ { .id = type }, object, type };
		assert_true(hash_add(&objects, &object->key));
	}
	return type;
}

static void put_value(const struct wire_type *type);

static void put_string(size_t size)
{
	uint8_t text[512] = { 0 };

	for (size_t i = 0; i + 1 < size; i++)
		text[i] = any() % 2 ? 1 + any() % 255 : (uint8_t) "\\\"' #x{"[any() % 7];
	put(size, 8);
	wire_put_bytes(&made.encoder, text, size);
}

static void put_array(const struct wire_field *field)
{
	const struct wire_type *type = field->type;
	uint64_t count = field->length ?: style.length;
	uint8_t packed[4096];

	if (type->kind == WIRE_CHAR && field->shape == WIRE_ARRAY) {
		put_string(field->length ?: 1 + any() % 20);
		return;
	}
	put(count, 8);
	for (uint64_t i = 0; i < count && field->shape != WIRE_ROOM; i++) {
		if (field->shape == WIRE_ARRAYS)
			put_array(&(struct wire_field){ .type = type, .shape = WIRE_ARRAY });
		else if (type->size)
			memcpy(packed + i * type->size, &(uint64_t){ any_number(type) }, 8);
		else
			put_value(type);
	}
	if (field->shape == WIRE_ARRAY)
		wire_put_bytes(&made.encoder, packed, count * type->size);
}

static void put_field(const struct wire_field *fields, unsigned number)
{
	const struct wire_field *field = &fields[number], *counted = fields;

	while (counted->name && counted->counter != number + 1)
		counted++;
	bool absent = field->shape == WIRE_ABSENT ||
		      (field->shape == WIRE_POINTER && !field->required && any() % 4 == 0);

	if (absent || field->shape == WIRE_POINTER)
		put(!absent, 8);
	if (absent)
		return;
	if (counted->name)
		put(style.length * counted->scale, field->type->size);
	else if (field->shape <= WIRE_POINTER)
		put_value(field->type);
	else
		put_array(field);
}

static void put_fields(const struct wire_field *fields)
{
	for (unsigned i = 0; fields[i].name; i++)
		put_field(fields, i);
}

static void put_chain(const struct wire_type *head)
{
	const struct wire_type *link = style.link;
	size_t count = 0;

	while (head->links[count])
		count++;
	if (!count || style.depth > 1 || any() % 2) {
		put(0, 8);
		return;
	}
	link = link ? wire_link_type(head, link->stype) : NULL;
	link = link ?: head->links[any() % count];
	if (!link)
		abort();
	wire_put_link(&made.encoder, link->stype);
	put_chain(head);
	put_fields(link->fields);
}

static void put_value(const struct wire_type *type)
{
	unsigned members = 0;

	if (type->size) {
		put(any_number(type), type->size);
	} else if (!type->fields) {
		put(type->kind == WIRE_HANDLE ? object_of(type->object_type)
					      : NEW_IDS + any() % 999,
		    8);
	} else if (type->kind == WIRE_UNION) {
		while (type->fields[members].name)
			members++;
		members = any() % MAX(members, 1);
		put(members, 4);
		put_field(type->fields, members);
	} else {
		style.depth++;
		if (type->links) {
			put(type->stype, 4);
			put_chain(type);
		}
		put_fields(type->fields);
		style.depth--;
	}
}

static bool make_command(const struct wire_value *command)
{
	struct wire_decoder decoder = { .objects = &objects };
	union wire_args args;

	style.length = any() % 16 ? any() % 4 : 70;
	style.plain = any() % 4 == 0;
	wire_buffer_begin(&made);
	put(command->value, 8);
	put_fields(wire_signatures[WIRE_SLOT(command->value)].arguments);
	wire_decoder_begin(&decoder, made.bytes + 8, wire_buffer_size(&made) - 8);
	wire_command(command->value)->get(&decoder, &args);
	wire_decoder_finish(&decoder);
	if (!decoder.failed)
		assert_ptr_equal(decoder.at, decoder.end);
	return !decoder.failed;
}

static void print_object(struct wire_printer *printer, uint64_t id, VkObjectType type, bool is_new)
{
	char word[64];

	snprintf(word, sizeof(word), "%lu a \"thing\", [{é}]", id);
	wire_print_word(printer->out, word);
}

static bool parse_object(struct wire_parser *parser, const char *word, const struct wire_type *type,
			 uint64_t *id)
{
	char *rest;

	*id = word ? strtoull(word, &rest, 10) : type->object_type;
	if (word)
		assert_string_equal(rest, " a \"thing\", [{é}]");
	return true;
}

/* The caller frees the text. */
static char *round_trip(void)
{
	struct wire_decoder decoder = { 0 };
	struct wire_parser parser = { parse_object };
	char *text;
	size_t size;
	struct wire_printer printer = { open_memstream(&text, &size), print_object };

	wire_decoder_begin(&decoder, made.bytes, wire_buffer_size(&made));
	wire_print_command(&printer, &decoder);
	fclose(printer.out);
	assert_false(decoder.failed);
	for (size_t i = 0; i < size; i++)
		assert_true((uint8_t)text[i] >= ' ');
	if (!wire_parse_command(&parser, text, &parsed))
		fail_msg("%s: %.2000s", parser.why, text);
	if (wire_buffer_size(&parsed) != wire_buffer_size(&made) ||
	    memcmp(parsed.bytes, made.bytes, wire_buffer_size(&made)) != 0)
		fail_msg("other bytes came back from: %.2000s", text);
	return text;
}

static void every_command(void **state)
{
	unsigned commands = 0;

	for (unsigned slot = 0; slot < WIRE_SLOTS; slot++) {
		const char *name = wire_commands[slot].name;
		unsigned taken = 0;

		if (!name)
			continue;
		const struct wire_value *command =
			wire_value_named(&wire_command_names, name, strlen(name));

		for (unsigned i = 0; i < ATTEMPTS_MAX && taken < ROUNDS; i++) {
			if (make_command(command)) {
				free(round_trip());
				taken++;
			}
		}
		if (taken < ROUNDS)
			fail_msg("the decoder took %u encodings of %s", taken, name);
		commands++;
	}
	assert_true(commands > 200);
}

static bool round_trips_in(const char *name, const struct wire_type *link)
{
	const struct wire_value *command =
		wire_value_named(&wire_command_names, name, strlen(name));
	bool seen = false;

	style.link = link;
	for (unsigned i = 0; i < 200 && !seen; i++) {
		if (make_command(command)) {
			char *text = round_trip();

			seen = strstr(text, link->name);
			free(text);
		}
	}
	style.link = NULL;
	return seen;
}

/* The decoder takes a struct in any chain that goes its way, so two commands carry them all. */
static void every_chained_struct(void **state)
{
	const struct wire_type *head =
		wire_signatures[WIRE_SLOT(WIRE_CreateEvent)].arguments[1].type;

	for (const struct wire_type *const *link = head->links; *link; link++)
		if (!round_trips_in("vkCreateEvent", *link) &&
		    !round_trips_in("vkGetPhysicalDeviceProperties2", *link))
			fail_msg("%s never came back", (*link)->name);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(every_command),
					    cmocka_unit_test(every_chained_struct) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
