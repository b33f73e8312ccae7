/* What every part of the binary encoding shares. docs/wire.md has the format. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <vulkan/vulkan_core.h>

_Static_assert(sizeof(void *) == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
	       "handles are pointers, and numbers go on the wire as they lie in memory");

/* Venus's command numbers start at 0 and ours at WIRE_OWN_BASE. Tables close the gap. */
#define WIRE_OWN_BASE 65536
#define WIRE_VENUS_SLOTS 512
#define WIRE_SLOT(n) ((n) < WIRE_OWN_BASE ? (n) : (n)-WIRE_OWN_BASE + WIRE_VENUS_SLOTS)

/* In a command's flags. */
#define WIRE_REPLY 1u

/* The most that generated code reserves or consumes in one piece. */
#define WIRE_RUN_MAX 1024

#define WIRE_PAD(size) (((size) + 3) & ~(size_t)3)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define ROUND_UP(n, step) (((n) + (step)-1) / (step) * (step))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define COLD __attribute__((cold))
/* For what the hot path does at each argument, where a call costs as much as the work. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

struct wire_encoder;
struct wire_decoder;

/* To an encoder, a Vulkan handle points to one of these. */
struct wire_handle {
	void *word; /* the loader's in a program, and the next in its bucket in a wire_index */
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
