/* The main of every suite: `SUITE [PATTERN]` runs the tests whose names match, or all. */
#include "suite.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct CMUnitTest tests[64];
static test_body *bodies[COUNT(tests)];
static size_t test_count;
static const char *running;

static void fail_test(void)
{
	fail();
}

/* A failed test leaves its device open: with work held back, closing it would never return. */
static void run(void **state)
{
	test_body **body = *state;
	struct gpu *gpu = malloc(sizeof(*gpu));

	assert_non_null(gpu);
	running = tests[body - bodies].name;
	unsetenv("VKFS_STRICT");
	gpu_open(gpu, NULL);
	(*body)(gpu);
	gpu_close(gpu);
	free(gpu);
}

void suite_add(const char *name, test_body *body)
{
	if (test_count == COUNT(tests))
		give_up("too many tests for one suite");
	bodies[test_count] = body;
	tests[test_count] = (struct CMUnitTest){ .name = name,
						 .test_func = run,
						 .initial_state = &bodies[test_count] };
	test_count++;
}

void gpu_reopen(struct gpu *gpu, const struct gpu_options *options)
{
	gpu_close(gpu);
	gpu_open(gpu, options);
}

bool gpu_is_gpufs(const struct gpu *gpu)
{
	return !strncmp(gpu->properties.deviceName, "gpufs (", strlen("gpufs ("));
}

/* cmocka does not say why it skips, and the Bats files allow a skip only for a known cause. */
static void skip_unless(struct gpu *gpu, bool fit, const char *needed)
{
	if (fit)
		return;
	printf("%s needs %s\n", running, needed);
	fflush(stdout);
	gpu_close(gpu);
	free(gpu);
	skip();
}

void need_gpufs(struct gpu *gpu)
{
	skip_unless(gpu, gpu_is_gpufs(gpu), "gpufs");
}

void need_no_layer(struct gpu *gpu)
{
	const char *layers = getenv("VK_INSTANCE_LAYERS");

	skip_unless(gpu, !layers || !*layers, "no layer");
}

void need_extension(struct gpu *gpu, const char *extension)
{
	skip_unless(gpu, gpu_offers(gpu, extension), extension);
}

void assert_words_at(const uint32_t *words, size_t count, uint32_t first, uint32_t step,
		     const char *file, int line)
{
	for (uint32_t i = 0; i < count; i++)
		if (words[i] != first + step * i)
			give_up("%s:%d: word %u is %#x, not %#x", file, line, i, words[i],
				first + step * i);
}

void assert_result_at(VkResult result, VkResult expected, const char *file, int line)
{
	if (result != expected)
		give_up("%s:%d: VkResult %d, not %d", file, line, result, expected);
}

uint32_t random_below(uint64_t *seed, uint32_t bound)
{
	*seed = *seed * 6364136223846793005u + 1442695040888963407u;
	return (*seed >> 33) % bound;
}

int main(int argc, char **argv)
{
	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	failure_handler = fail_test;
	return _cmocka_run_group_tests(program_invocation_short_name, tests, test_count, NULL,
				       NULL) != 0;
}
