/* Allocation callbacks that count, and that fail on request. */
#pragma once

#include "kit/gpu.h"

struct ledger {
	VkAllocationCallbacks callbacks;
	_Atomic size_t allocations; /* ever made */
	_Atomic size_t bytes; /* in use */
	_Atomic size_t limit; /* allocations fail once this many were made */
};

void ledger_init(struct ledger *ledger);
/* Lets `count` more allocations succeed, and fails the rest. */
void ledger_allow(struct ledger *ledger, size_t count);
void ledger_allow_all(struct ledger *ledger);
