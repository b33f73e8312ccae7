/*
 * Memory that the daemon and one worker both map. The worker can write any of it, so the daemon
 * keeps its own copy of what it decides, and believes the rest only about that one context.
 */
#pragma once

#include "gpufs/common/protocol.h"
#include "util/fault.h"
#include "wire/ring.h"

#define NO_LIMIT UINT64_MAX
#define WITHDRAWN_SLOTS 64

struct shared_stats {
	/*
	 * The data of one large read or write, which would be copied twice more on the socket.
	 * It comes first so as to be whole pages, which can be given back.
	 */
	uint8_t bulk_buffer[BULK_BYTES];

	/* The worker's counters. A grant raises `reserved` too, before the worker acts on it. */
	_Atomic uint64_t memory, reserved, submits, busy;
	/* The numbers of each queue's last submissions. */
	_Atomic uint32_t started[RING_QUEUES], finished[RING_QUEUES];
	/* While this is clear, the worker sends NOTICE_BUSY when it submits, and sets it. */
	_Atomic uint32_t watched;

	/*
	 * The daemon withdraws a request by storing its tag at tag % WITHDRAWN_SLOTS, and then
	 * loads `begun`. The worker stores each tag in `begun`, and then loads that slot. So if the
	 * daemon sees an earlier tag, the worker is sure to skip the request.
	 */
	_Atomic uint64_t begun, withdrawn[WITHDRAWN_SLOTS];

	/* The limits that apply. */
	_Atomic uint64_t memory_max, overhead_max, objects_max;
	/*
	 * The answer to NOTICE_WANT: all that the context may have now, and why not if that is
	 * less.
	 */
	struct eventcount answered;
	uint64_t allowance;
	struct fault refusal;
};
