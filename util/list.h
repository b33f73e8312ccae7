/* Doubly linked lists whose links lie inside their members. */
#pragma once

#include "util/base.h"

struct list {
	struct list *next, *previous;
};

#define LIST_EMPTY(name)         \
	{                        \
		&(name), &(name) \
	}

static inline void list_init(struct list *list)
{
	list->next = list->previous = list;
}

static inline bool list_is_empty(const struct list *list)
{
	return list->next == list;
}

static inline size_t list_length(const struct list *list)
{
	size_t length = 0;

	for (const struct list *link = list->next; link != list; link = link->next)
		length++;
	return length;
}

static inline void list_append(struct list *list, struct list *link)
{
	link->next = list;
	link->previous = list->previous;
	list->previous->next = link;
	list->previous = link;
}

/* A removed link may be removed again. */
static inline void list_remove(struct list *link)
{
	link->previous->next = link->next;
	link->next->previous = link->previous;
	list_init(link);
}

/* Removes the first link of a list that has one. */
static inline struct list *list_take(struct list *list)
{
	struct list *first = list->next;

	list->next = first->next;
	first->next->previous = list;
	list_init(first);
	return first;
}

#define LIST_TAKE(list, type, member) CONTAINER_OF(list_take(list), type, member)

/* Moves every member of `from` to the end of `to`. */
static inline void list_splice(struct list *to, struct list *from)
{
	if (list_is_empty(from))
		return;
	from->next->previous = to->previous;
	to->previous->next = from->next;
	from->previous->next = to;
	to->previous = from->previous;
	list_init(from);
}

#define LIST_FIRST(list, type, member) \
	(list_is_empty(list) ? NULL : CONTAINER_OF((list)->next, type, member))

/* The body may remove the member that it is given, and no other. */
#define LIST_EACH(type, item, head, member)                                                        \
	for (type *item = (void *)(head)->next, *item##_next;                                      \
	     (void *)item != (head) && (item##_next = (void *)((struct list *)(void *)item)->next, \
				       item = CONTAINER_OF(item, type, member), true);             \
	     item = item##_next)
