/* A line of the text form as a tree of words, lists and structs, before any type is known. */
#pragma once

#include "wire/wire.h"

/* What ends a word that is not in quotes. */
#define WIRE_SEPARATORS " \t,=[]{}"
#define WIRE_DEPTH_MAX 32
#define WIRE_LINKS_MAX 512

enum wire_form {
	WIRE_WORD,
	WIRE_QUOTED,
	WIRE_LIST,
	WIRE_BRACES,
};

struct wire_node {
	const char *key; /* NULL if it has none */
	const char *text; /* a word, or the name before braces; else empty */
	enum wire_form form;
	uint32_t count; /* of its children, the first of which is the node after it */
	uint32_t span; /* how far on its next sibling is */
};

/* The first node is the line, as braces whose text is its first word. */
struct wire_tree {
	struct wire_node *nodes;
	char *words;
	const char *why; /* after a failure, what is wrong at `column` */
	size_t column;
};

/* Finish the tree even after a failure. */
bool wire_tree_read(struct wire_tree *tree, const char *line);
void wire_tree_finish(struct wire_tree *tree);
