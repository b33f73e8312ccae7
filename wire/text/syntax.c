/* Cuts a line of the text form into its tree. */
#include "wire/text/syntax.h"

#include <stdlib.h>

#include "util/digits.h"

#define TEXT_OF(number) #number
#define NUMBER_TEXT(macro) TEXT_OF(macro)

struct reader {
	struct wire_tree *tree;
	const char *at;
	char *to;
	size_t count, capacity;
};

static bool fail(struct reader *r, const char *why)
{
	r->tree->why = why;
	return false;
}

/* Stops at the next word or bracket, and takes a comment for the end of the line. */
static char peek(struct reader *r)
{
	r->at += strspn(r->at, " \t,");
	return (char)(*r->at == '#' ? 0 : *r->at);
}

/* Quotes and backslashes are those of any ctl message, and \xNN is a byte. */
static bool read_word(struct reader *r, struct wire_node *node)
{
	char quote = 0;

	node->text = r->to;
	node->form = WIRE_WORD;
	while (*r->at && (quote || !strchr(WIRE_SEPARATORS, *r->at))) {
		char next = *r->at++;

		if (next == '\\' && quote != '\'' && *r->at) {
			int byte = *r->at == 'x' ? read_hex(r->at + 1) : -1;

			*r->to++ = (char)(byte > 0 ? byte : *r->at);
			r->at += byte > 0 ? 3 : 1;
		} else if (quote ? next == quote : next == '"' || next == '\'') {
			quote = (char)(quote ? 0 : next);
			node->form = WIRE_QUOTED;
		} else {
			*r->to++ = next;
		}
	}
	*r->to++ = 0;
	return !quote || fail(r, "a quote is not closed");
}

static bool add_node(struct reader *r, const struct wire_node *node)
{
	if (r->count == r->capacity) {
		size_t capacity = MAX(r->capacity * 2, 64);
		struct wire_node *nodes = reallocarray(r->tree->nodes, capacity, sizeof(*nodes));

		if (!nodes)
			return fail(r, "out of memory");
		r->tree->nodes = nodes;
		r->capacity = capacity;
	}
	r->tree->nodes[r->count++] = *node;
	return true;
}

static bool read_item(struct reader *r, unsigned depth);

/* Of the node that was added last. */
static bool read_children(struct reader *r, char closer, unsigned depth)
{
	size_t parent = r->count - 1;

	if (depth > WIRE_DEPTH_MAX)
		return fail(r, "brackets lie more than " NUMBER_TEXT(WIRE_DEPTH_MAX) " deep");
	for (char next; (next = peek(r)) != closer; r->tree->nodes[parent].count++) {
		if (!next)
			return fail(r, closer == '}' ? "a { is not closed" : "a [ is not closed");
		if (strchr("]}=", next))
			return fail(r, next == '=' ? "an = has no name before it"
						   : "a bracket closes what is not open");
		if (!read_item(r, depth))
			return false;
	}
	r->at += !!closer;
	r->tree->nodes[parent].span = r->count - parent;
	return true;
}

static bool read_item(struct reader *r, unsigned depth)
{
	struct wire_node node = { .span = 1 };

	if (!read_word(r, &node))
		return false;
	const char *after = r->at + strspn(r->at, " \t");

	if (*after == '=') {
		node.key = node.text;
		r->at = after + 1 + strspn(after + 1, " \t");
		if (strchr(",=]}#", *r->at))
			return fail(r, "an = has no value after it");
		if (!read_word(r, &node))
			return false;
	}
	bool list = *r->at == '[' && !*node.text, braces = *r->at == '{';

	if (!list && !braces)
		return add_node(r, &node);
	r->at++;
	node.form = list ? WIRE_LIST : WIRE_BRACES;
	return add_node(r, &node) && read_children(r, list ? ']' : '}', depth + 1);
}

bool wire_tree_read(struct wire_tree *tree, const char *line)
{
	struct wire_node root = { 0 };

	/* A word takes a NUL, and at least one byte of the line unless it is the last. */
	*tree = (struct wire_tree){ .words = malloc(2 * strlen(line) + 2), .why = "out of memory" };
	struct reader r = { .tree = tree, .at = line + strspn(line, " \t"), .to = tree->words };
	bool done = tree->words && read_word(&r, &root);

	root.form = WIRE_BRACES;
	done = done && add_node(&r, &root) && read_children(&r, 0, 0);
	tree->column = r.at - line + 1;
	return done;
}

void wire_tree_finish(struct wire_tree *tree)
{
	free(tree->nodes);
	free(tree->words);
}
