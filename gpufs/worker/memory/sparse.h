/*
 * Sparse resources. Which memory they will lie in is not known when they are made, so they are
 * never external, and they allow only the types that are allocated plainly.
 */
#pragma once

#include "gpufs/worker/objects/call.h"

/* The memory types that a sparse resource may allow. */
uint32_t sparse_types(void);
/* NULL if programs are offered the driver's sparse resources. */
const char *sparse_why_not(void);

/* Checks the binds of a vkQueueBindSparse, and notes their memory. It refuses the call if it fails.
 */
bool sparse_binds_accept(struct call *call);
/* Puts the driver's allocations in place of the program's, of which a piece is only a part. */
void sparse_binds_translate(struct call *call);
