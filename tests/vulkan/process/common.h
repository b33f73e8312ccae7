/* What the tests of this suite share. Their threads end the process if a check fails. */
#pragma once

#include "suite.h"

#define OPAQUE_FD VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
/* Too large for a piece of a slab. */
#define LARGE_WORDS (512 * KIB)

pthread_t thread_start(void *(*run)(void *), void *argument);
/* Runs a shader on a new buffer of this size, and checks what it wrote. */
void assert_computes(struct gpu *gpu, size_t words);
/* A pool of timestamps, and a finished recording that resets and writes them all. */
VkQueryPool timestamps_make(struct gpu *gpu, uint32_t count, VkCommandBuffer *commands);
/* Waits for them, and checks that all are there, and that none is earlier than the one before. */
void assert_timestamps(const struct gpu *gpu, VkQueryPool pool, uint32_t count);
/* A descriptor of new memory of this size, whose words are all `value`. */
int memory_export(struct gpu *gpu, size_t words, uint32_t value);
