/* What every part of the binary encoding shares. docs/wire.md has the format. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "util/base.h"

_Static_assert(sizeof(void *) == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
	       "handles are pointers, and numbers go on the wire as they lie in memory");

/* Venus's command numbers start at 0 and ours at WIRE_OWN_BASE. Tables close the gap. */
#define WIRE_OWN_BASE 65536
#define WIRE_VENUS_SLOTS 512
#define WIRE_SLOT(n) ((n) < WIRE_OWN_BASE ? (n) : (n)-WIRE_OWN_BASE + WIRE_VENUS_SLOTS)
#define WIRE_NUMBER(slot) \
	((slot) < WIRE_VENUS_SLOTS ? (slot) : (slot)-WIRE_VENUS_SLOTS + WIRE_OWN_BASE)

/* In a command's flags. */
#define WIRE_REPLY 1u

/* The most that generated code reserves or consumes in one piece. */
#define WIRE_RUN_MAX 1024

#define WIRE_PAD(size) (((size) + 3) & ~(size_t)3)

struct wire_encoder;
struct wire_decoder;

/* To an encoder, a Vulkan handle points to one of these. */
struct wire_handle {
	void *loader_data;
	uint64_t id;
};

/* The struct of this type in a pNext chain, or NULL. */
static inline void *wire_chain_find(const void *next, VkStructureType type)
{
	const VkBaseInStructure *link = next;

	while (link && link->sType != type)
		link = link->pNext;
	return (void *)link;
}

#define CHAINED(next, type) wire_chain_find(next, VK_STRUCTURE_TYPE_##type)

/* Takes the struct of this type out of a chain that the caller may change, and returns it. */
static inline void *wire_chain_remove(const void *head, VkStructureType type)
{
	for (VkBaseOutStructure *link = (void *)head; link->pNext; link = link->pNext) {
		VkBaseOutStructure *found = link->pNext;

		if (found->sType == type) {
			link->pNext = found->pNext;
			return found;
		}
	}
	return NULL;
}

/* Puts a struct first in the chain of one that the caller may change. */
static inline void wire_chain_add(const void *head, void *added)
{
	VkBaseOutStructure *link = (void *)head;

	((VkBaseOutStructure *)added)->pNext = link->pNext;
	link->pNext = added;
}
