/* Encodes the tree of a line by the schema. A NULL node is a value that was left out. */
#include "wire/text/parse.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "util/digits.h"
#include "wire/text/syntax.h"

#define FIELDS_MAX 128
#define ENCODED_BYTES_MAX ((size_t)256 << 20)

/* The nodes of a struct, by the numbers of their fields. */
struct given {
	const struct wire_node *fields[FIELDS_MAX], *chain;
};

/* What an array was written as: items, or the bytes of its elements. */
struct elements {
	uint64_t count;
	const struct wire_node *items;
	const void *bytes;
	const char *hex;
};

static bool put_value(struct wire_parser *p, const struct wire_type *type,
		      const struct wire_node *node);

bool wire_refuse(struct wire_parser *parser, int code, const char *format, ...)
{
	size_t used = parser->field ? snprintf(parser->why, 100, "%.80s: ", parser->field) : 0;
	va_list args;

	va_start(args, format);
	vsnprintf(parser->why + used, sizeof(parser->why) - used, format, args);
	va_end(args);
	parser->code = code;
	return false;
}

static bool put_bytes(struct wire_parser *p, const void *bytes, size_t size)
{
	wire_put_bytes(&p->buffer->encoder, bytes, size);
	return wire_buffer_size(p->buffer) <= ENCODED_BYTES_MAX ||
	       wire_refuse(p, E2BIG, "a command has at most %zu MiB", ENCODED_BYTES_MAX >> 20);
}

static bool put_number(struct wire_parser *p, uint64_t value, size_t size)
{
	return put_bytes(p, &value, size);
}

static bool is_null(const struct wire_node *node)
{
	return !node || (node->form == WIRE_WORD && (strcasecmp(node->text, "null") == 0 ||
						     strcmp(node->text, "VK_NULL_HANDLE") == 0));
}

static const char *after_prefix(const struct wire_node *node, const char *prefix)
{
	size_t length = strlen(prefix);

	return node->form <= WIRE_QUOTED && strncmp(node->text, prefix, length) == 0
		       ? node->text + length
		       : NULL;
}

static bool expect_word(struct wire_parser *p, const struct wire_node *node)
{
	return node->form <= WIRE_QUOTED || wire_refuse(p, EINVAL, "it takes no brackets here");
}

static bool read_number(struct wire_parser *p, const struct wire_type *type,
			const struct wire_node *node, uint64_t *bits)
{
	*bits = 0;
	return !node || (expect_word(p, node) && wire_parse_number(p, type, node->text, bits));
}

/* One item needs no brackets around it. */
static bool list_items(struct wire_parser *p, const struct wire_node *node, struct elements *found)
{
	bool listed = node->form == WIRE_LIST;
	const struct wire_node *item = found->items = node + listed;

	found->count = listed ? node->count : 1;
	for (uint32_t i = 0; listed && i < node->count; i++, item += item->span)
		if (item->key)
			return wire_refuse(p, EINVAL, "%.40s= is in a list; put { } around it",
					   item->key);
	return true;
}

static bool measure(struct wire_parser *p, const struct wire_field *field,
		    const struct wire_node *node, struct elements *found)
{
	const struct wire_type *type = field->type;
	const char *text;
	size_t size = 0;

	*found = (struct elements){ .count = field->length };
	p->field = field->name;
	if (is_null(node))
		return true;
	if (field->shape == WIRE_ROOM)
		return ((text = after_prefix(node, "room:")) &&
			read_digits(text, strlen(text), &found->count)) ||
		       wire_refuse(p, EINVAL, "it is an output; give its length as room:N");
	if (type->kind == WIRE_CHAR && field->shape != WIRE_ARRAYS) {
		*found = (struct elements){ .count = strlen(node->text) + 1, .bytes = node->text };
		return expect_word(p, node);
	}
	if (!type->size || field->shape == WIRE_ARRAYS)
		return list_items(p, node, found);
	if ((found->hex = after_prefix(node, "hex:"))) {
		while (read_hex(found->hex + 2 * size) >= 0)
			size++;
		if (found->hex[2 * size])
			return wire_refuse(p, EINVAL, "hex: takes pairs of hexadecimal digits");
	} else if ((text = after_prefix(node, "@"))) {
		if (!p->file(p, text, &found->bytes, &size))
			return false;
	} else {
		return type->kind == WIRE_BYTE
			       ? wire_refuse(p, EINVAL, "write its bytes as hex:DIGITS or @PATH")
			       : list_items(p, node, found);
	}
	found->count = size / type->size;
	return size % type->size == 0 ||
	       wire_refuse(p, EINVAL, "%zu bytes is no whole number of %s", size, type->name);
}

/* Elements smaller than a word share one. Those that were not given are zeroes. */
static bool put_packed(struct wire_parser *p, const struct wire_type *type,
		       const struct elements *from, uint64_t count)
{
	const struct wire_node *item = from->items;
	uint8_t run[WIRE_RUN_MAX];
	size_t used = 0;

	for (uint64_t i = 0; i < count; i++) {
		size_t at = i * type->size;
		uint64_t bits = 0;

		if (i < from->count && item) {
			if (!read_number(p, type, item++, &bits))
				return false;
		} else if (i < from->count && from->bytes) {
			memcpy(&bits, (const uint8_t *)from->bytes + at, type->size);
		} else if (i < from->count && from->hex) {
			for (unsigned j = 0; j < type->size; j++)
				bits |= (uint64_t)read_hex(from->hex + 2 * (at + j)) << 8 * j;
		}
		memcpy(run + used, &bits, type->size);
		used += type->size;
		if (used == sizeof(run) || i + 1 == count) {
			if (!put_bytes(p, run, used))
				return false;
			used = 0;
		}
	}
	return true;
}

static bool put_array(struct wire_parser *p, const struct wire_field *field,
		      const struct wire_node *node)
{
	const struct wire_field inner = { .name = field->name,
					  .type = field->type,
					  .shape = WIRE_ARRAY };
	struct elements from;

	if (!measure(p, field, node, &from))
		return false;
	uint64_t count = field->length ?: from.count;
	const struct wire_node *item = from.items;

	if (from.count > count)
		return wire_refuse(p, EINVAL, "it has room for %lu, and was given %lu", count,
				   from.count);
	if (!put_number(p, count, 8))
		return false;
	if (field->shape == WIRE_ARRAY && field->type->size)
		return put_packed(p, field->type, &from, count);
	for (uint64_t i = 0; i < count && field->shape != WIRE_ROOM; i++) {
		p->field = field->name;
		if (field->shape == WIRE_ARRAYS ? !put_array(p, &inner, item)
						: !put_value(p, field->type, item))
			return false;
		item = item && i + 1 < from.count ? item + item->span : NULL;
	}
	return true;
}

static bool put_field(struct wire_parser *p, const struct wire_field *field,
		      const struct wire_node *node)
{
	bool asked = field->output && field->required && field->type->kind != WIRE_NEW_HANDLE;

	p->field = field->name;
	if (!node && field->required && !asked)
		return wire_refuse(p, EINVAL, "it is missing, and takes a %s", field->type->name);
	if (field->shape == WIRE_VALUE)
		return put_value(p, field->type, node);
	if (field->shape == WIRE_ABSENT)
		return is_null(node) ? put_number(p, 0, 8)
				     : wire_refuse(p, EINVAL, "it can only be null");
	if (field->shape != WIRE_POINTER)
		return put_array(p, field, node);
	if (node ? is_null(node) : !asked)
		return put_number(p, 0, 8);
	return put_number(p, 1, 8) && put_value(p, field->type, node);
}

/* A count that was left out is the length of its arrays. */
static bool infer_count(struct wire_parser *p, const struct wire_field *fields,
			const struct given *given, unsigned number, uint64_t *count)
{
	struct elements found;

	for (unsigned i = 0; fields[i].name; i++) {
		if (fields[i].counter != number + 1 || !given->fields[i])
			continue;
		if (!measure(p, &fields[i], given->fields[i], &found))
			return false;
		*count = MAX(*count, found.count * fields[i].scale);
	}
	return true;
}

static bool put_fields(struct wire_parser *p, const struct wire_field *fields,
		       const struct given *given, unsigned first)
{
	for (unsigned i = first; fields[i].name; i++) {
		char digits[24];
		struct wire_node inferred = { .text = digits };
		uint64_t count = 0;

		if (!given->fields[i] && !infer_count(p, fields, given, i, &count))
			return false;
		if (count)
			snprintf(digits, sizeof(digits), "%lu", count);
		if (!put_field(p, &fields[i], count ? &inferred : given->fields[i]))
			return false;
	}
	return true;
}

static bool refuse_key(struct wire_parser *p, const struct wire_field *field, const char *key)
{
	char names[sizeof(p->why)] = "";

	for (size_t used = 0; field->name && used < sizeof(names); field++)
		used += snprintf(names + used, sizeof(names) - used, " %s", field->name);
	return wire_refuse(p, EINVAL, "'%.40s' is none of:%s", key, names);
}

static bool check_stype(struct wire_parser *p, const struct wire_node *node)
{
	return after_prefix(node, "VK_STRUCTURE_TYPE_") ||
	       wire_refuse(p, EINVAL, "sType follows from the struct; leave it out");
}

/* Values with no names go to the fields in order, if `in_order` allows that. */
static bool gather(struct wire_parser *p, const struct wire_type *type,
		   const struct wire_node *node, bool in_order, struct given *given)
{
	const struct wire_node *item = node ? node + 1 : NULL;

	*given = (struct given){ 0 };
	if (node && node->form != WIRE_BRACES)
		return wire_refuse(p, EINVAL, "write a %s as {NAME=VALUE ...}", type->name);
	for (uint32_t i = 0; node && i < node->count; i++, item += item->span) {
		const char *key = item->key ?: "";
		unsigned number = 0;

		if (!item->key && !(in_order && !node[1].key))
			return wire_refuse(p, EINVAL, "'%.40s' has no name; write NAME=VALUE",
					   item->text);
		if (type->links && strcmp(key, "sType") == 0) {
			if (!check_stype(p, item))
				return false;
			continue;
		}
		while (type->fields[number].name &&
		       (item->key ? strcmp(type->fields[number].name, key) != 0 : number < i))
			number++;
		bool chain = type->links && strcmp(key, "pNext") == 0;
		const struct wire_node **slot = chain ? &given->chain : &given->fields[number];

		if (!chain && !type->fields[number].name)
			return refuse_key(p, type->fields, item->key ?: item->text);
		if (*slot)
			return wire_refuse(p, EINVAL, "%.40s is given twice",
					   item->key ?: "a value");
		*slot = item;
	}
	return true;
}

/* Each link's sType goes ahead of the rest of the chain, and its fields after that. */
static bool put_chain(struct wire_parser *p, const struct wire_type *head,
		      const struct wire_node *chain)
{
	struct {
		const struct wire_type *type;
		const struct wire_node *node;
	} links[WIRE_LINKS_MAX];
	struct elements found = { 0 };
	struct given given;

	p->field = "pNext";
	if (!is_null(chain) && !list_items(p, chain, &found))
		return false;
	if (found.count > WIRE_LINKS_MAX)
		return wire_refuse(p, E2BIG, "a chain has at most %d structs", WIRE_LINKS_MAX);
	for (uint64_t i = 0; i < found.count; i++, found.items += found.items->span) {
		const char *name = found.items->text;
		const struct wire_value *known =
			wire_value_named(&wire_link_names, name, strlen(name));

		links[i].node = found.items;
		if (!known || !(links[i].type = wire_link_type(head, known->value)))
			return wire_refuse(p, EINVAL,
					   "'%.80s' is no struct for this chain; write VkNAME{...}",
					   name);
		wire_put_link(&p->buffer->encoder, known->value);
	}
	if (!put_number(p, 0, 8))
		return false;
	for (uint64_t i = found.count; i--;) {
		p->field = links[i].type->name;
		if (!gather(p, links[i].type, links[i].node, true, &given))
			return false;
		if (!is_null(given.chain))
			return wire_refuse(p, EINVAL, "write a chain as one list: pNext=[A{} B{}]");
		if (!put_fields(p, links[i].type->fields, &given, 0))
			return false;
	}
	return true;
}

static bool put_union(struct wire_parser *p, const struct wire_type *type,
		      const struct given *given)
{
	unsigned chosen = 0, count = 0;

	for (unsigned i = 0; type->fields[i].name; i++)
		if (given->fields[i] && !count++)
			chosen = i;
	if (count > 1)
		return wire_refuse(p, EINVAL, "a %s is one of its members", type->name);
	return put_number(p, chosen, 4) &&
	       put_field(p, &type->fields[chosen], given->fields[chosen]);
}

static bool put_value(struct wire_parser *p, const struct wire_type *type,
		      const struct wire_node *node)
{
	struct given given;
	uint64_t bits = 0;

	if (type->size)
		return read_number(p, type, node, &bits) && put_number(p, bits, type->size);
	if (!type->fields)
		return (!node || is_null(node) ||
			(expect_word(p, node) && p->object(p, node->text, type, &bits))) &&
		       put_number(p, bits, 8);
	if (!gather(p, type, node, true, &given))
		return false;
	if (type->kind == WIRE_UNION)
		return put_union(p, type, &given);
	if (type->links && !(put_number(p, type->stype, 4) && put_chain(p, type, given.chain)))
		return false;
	return put_fields(p, type->fields, &given, 0);
}

static bool put_command(struct wire_parser *p, const struct wire_node *line)
{
	const struct wire_value *known =
		wire_value_named(&wire_command_names, line->text, strlen(line->text));
	struct given given;
	uint64_t implied = 0;

	if (!known)
		return wire_refuse(p, EINVAL, "no such Vulkan command reaches a context");
	const struct wire_field *fields = wire_signatures[WIRE_SLOT(known->value)].arguments;

	if (!gather(p, &(struct wire_type){ .fields = fields }, line, false, &given) ||
	    !put_number(p, known->value, 8))
		return false;
	if (!given.fields[0] && fields->type->kind == WIRE_HANDLE &&
	    !p->object(p, NULL, fields->type, &implied))
		return false;
	return (!implied || put_number(p, implied, 8)) && put_fields(p, fields, &given, !!implied);
}

bool wire_parse_command(struct wire_parser *parser, const char *line, struct wire_buffer *buffer)
{
	struct wire_tree tree;

	parser->buffer = buffer;
	parser->field = NULL;
	wire_buffer_begin(buffer);
	bool done = wire_tree_read(&tree, line)
			    ? put_command(parser, tree.nodes)
			    : wire_refuse(parser, EINVAL, "column %zu: %s", tree.column, tree.why);

	wire_tree_finish(&tree);
	parser->field = NULL;
	return done && (!buffer->failed || wire_refuse(parser, ENOMEM, "out of memory"));
}
