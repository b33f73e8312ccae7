/* What the cmocka suites share: a device for each test, and assertions on words. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "kit/buffer.h"
#include "kit/commands.h"
#include "kit/kernel.h"

typedef void test_body(struct gpu *gpu);

/* Defines a test and adds it to the suite that its file is linked into. */
#define TEST(name)                                                \
	static test_body name;                                    \
	__attribute__((constructor)) static void add_##name(void) \
	{                                                         \
		suite_add(#name, name);                           \
	}                                                         \
	static void name(struct gpu *gpu)

void suite_add(const char *name, test_body *body);

/* Closes the test's device, and opens another in its place. */
void gpu_reopen(struct gpu *gpu, const struct gpu_options *options);
bool gpu_is_gpufs(const struct gpu *gpu);
/* These skip the test if the device will not do. */
void need_gpufs(struct gpu *gpu);
void need_no_layer(struct gpu *gpu);
void need_extension(struct gpu *gpu, const char *extension);

/* Word i must be `first` + `step` * i. */
#define assert_words(words, count, first, step) \
	assert_words_at(words, count, first, step, __FILE__, __LINE__)
void assert_words_at(const uint32_t *words, size_t count, uint32_t first, uint32_t step,
		     const char *file, int line);
/* cmocka would print a negative VkResult as a huge number. */
#define assert_result(call, expected) assert_result_at(call, expected, __FILE__, __LINE__)
void assert_result_at(VkResult result, VkResult expected, const char *file, int line);

/* The same numbers on every machine, unlike rand. Returns one below `bound`. */
uint32_t random_below(uint64_t *seed, uint32_t bound);
