/*
 * Times one workload: `timer NAME SECONDS`.
 *
 * It prints "ready" once it is warm, and starts at a line on stdin. Then it prints the units done,
 * the seconds passed and this thread's CPU seconds, and stays until stdin ends. So its caller can
 * start several at once, and measure other processes over the same span.
 *
 * With TIMER_CANNOT_MAP set, it maps no memory, and so checks no result.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "kit/commands.h"
#include "workloads.h"

#define WARM_BATCHES 3

/* The workloads need no more, and Venus on the kernel's driver may lack 1.3. */
static const struct gpu_options plain = { .vulkan_1_0 = true };

static double seconds(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void await_line(void)
{
	fflush(stdout);
	for (int c = 0; c != '\n' && c != EOF;)
		c = getchar();
}

static void warm_up(struct bench *bench, const struct workload *workload)
{
	gpu_open(&bench->gpu, &plain);
	bench->gpu.cannot_map = getenv("TIMER_CANNOT_MAP");
	bench->frame = frame_make(&bench->gpu, FRAME_DISPATCHES);
	if (workload->prepare)
		workload->prepare(bench);
	for (; bench->batches < WARM_BATCHES; bench->batches++)
		workload->batch(bench);
}

static uint64_t repeat(struct bench *bench, const struct workload *workload, double until)
{
	uint64_t units = 0;

	do {
		units += workload->batch(bench);
		bench->batches++;
	} while (seconds(CLOCK_MONOTONIC) < until);
	return units;
}

/* Only a process's first start loads the driver, so this one is neither warmed nor repeated. */
static uint64_t start(struct bench *bench)
{
	gpu_open(&bench->gpu, &plain);
	gpu_run(&bench->gpu, NULL);
	return 1;
}

int main(int argc, char **argv)
{
	const struct workload *workload = argc == 3 ? workload_find(argv[1]) : NULL;
	struct bench bench = { 0 };

	if (argc != 3 || (!workload && strcmp(argv[1], "start") != 0)) {
		fputs("usage: timer NAME SECONDS\n", stderr);
		return 2;
	}
	if (workload)
		warm_up(&bench, workload);
	puts("ready");
	await_line();

	double cpu = seconds(CLOCK_THREAD_CPUTIME_ID), began = seconds(CLOCK_MONOTONIC);
	uint64_t units =
		workload ? repeat(&bench, workload, began + strtod(argv[2], NULL)) : start(&bench);
	double passed = seconds(CLOCK_MONOTONIC) - began;

	printf("%llu %.9f %.9f\n", (unsigned long long)units, passed,
	       seconds(CLOCK_THREAD_CPUTIME_ID) - cpu);
	await_line();
	gpu_close(&bench.gpu);
	return 0;
}
