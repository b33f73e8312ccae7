/* Runs N frames between two calls of getppid, so that strace can count what lies between. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "kit/frame.h"

#define WARM_UP 20
#define DISPATCHES 8

int main(int argc, char **argv)
{
	long frames = argc == 2 ? strtol(argv[1], NULL, 10) : 0;
	struct gpu gpu;

	if (frames <= 0) {
		fputs("usage: hotpath FRAMES\n", stderr);
		return 2;
	}
	gpu_open(&gpu, NULL);
	struct frame frame = frame_make(&gpu, DISPATCHES);
	for (int i = 0; i < WARM_UP; i++)
		frame_run(&frame);

	getppid();
	for (long i = 0; i < frames; i++)
		frame_run(&frame);
	getppid();

	uint32_t expected = (WARM_UP + frames) * DISPATCHES;
	if (frame.counters.words[0] != expected)
		give_up("%u dispatches ran, not %u", frame.counters.words[0], expected);
	printf("%ld frames on %s\n", frames, gpu.properties.deviceName);
	gpu_close(&gpu);
	return 0;
}
