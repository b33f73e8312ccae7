/* Allocation callbacks that count, and that fail on request. */
#include "ledger.h"

#include <stdlib.h>
#include <string.h>

/* Lies just below each block. */
struct header {
	void *start;
	size_t size;
};

static void *allocate(void *user, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
	struct ledger *ledger = user;
	size_t lead = alignment > sizeof(struct header) ? alignment : sizeof(struct header);
	void *start;

	if (ledger->allocations >= ledger->limit || posix_memalign(&start, lead, lead + size))
		return NULL;
	struct header *block = (struct header *)((char *)start + lead);
	block[-1] = (struct header){ start, size };
	ledger->allocations++;
	ledger->bytes += size;
	/* A driver may not count on zeroes. */
	return memset(block, 0xa5, size);
}

static void release(void *user, void *memory)
{
	struct ledger *ledger = user;
	struct header *block = memory;

	if (!block)
		return;
	ledger->bytes -= block[-1].size;
	free(block[-1].start);
}

static void *reallocate(void *user, void *memory, size_t size, size_t alignment,
			VkSystemAllocationScope scope)
{
	struct header *old = memory;
	void *fresh = size ? allocate(user, size, alignment, scope) : NULL;

	if (fresh && old)
		memcpy(fresh, old, size < old[-1].size ? size : old[-1].size);
	if (fresh || !size)
		release(user, old);
	return fresh;
}

void ledger_init(struct ledger *ledger)
{
	*ledger = (struct ledger){ { ledger, allocate, reallocate, release }, .limit = SIZE_MAX };
}

void ledger_allow(struct ledger *ledger, size_t count)
{
	ledger->limit = ledger->allocations + count;
}

void ledger_allow_all(struct ledger *ledger)
{
	ledger->limit = SIZE_MAX;
}
