/* Runs an FFT with VkFFT, checks it against a plain DFT, and writes the spectrum to stdout. */
#include <complex.h>
#include <math.h>
#include <stdio.h>

#include "kit/buffer.h"
#include "kit/commands.h"
#include "transform.h"

#define POINTS 1024

static float complex signal_at(uint32_t n)
{
	return (float)(n * n % 17) - 8 + I * ((float)(n % 5) - 2);
}

static double complex dft_at(uint32_t k)
{
	double complex sum = 0;

	for (uint32_t n = 0; n < POINTS; n++)
		sum += signal_at(n) * cexp(-2 * M_PI * I * k * n / POINTS);
	return sum;
}

static void finish(void *gpu, VkCommandBuffer commands)
{
	gpu_finish(gpu, commands);
}

static void transform(struct gpu *gpu, VkBuffer buffer)
{
	int error = transform_forward(&(struct transform){
		.physical = gpu->physical,
		.device = gpu->device,
		.queue = gpu->queue,
		.pool = gpu->pool,
		.fence = gpu->fence,
		.buffer = buffer,
		.points = POINTS,
		.commands = gpu_begin(gpu),
		.finish = finish,
		.user = gpu,
	});

	if (error)
		give_up("VkFFT gave error %d", error);
}

int main(void)
{
	struct gpu gpu;

	gpu_open(&gpu, NULL);
	struct buffer buffer = buffer_make(&gpu, 2 * POINTS, 0);
	float complex *points = (float complex *)buffer.words;
	for (uint32_t n = 0; n < POINTS; n++)
		points[n] = signal_at(n);
	transform(&gpu, buffer.handle);
	for (uint32_t k = 0; k < POINTS; k++) {
		if (!(cabs(points[k] - dft_at(k)) < 0.05))
			give_up("frequency %u is wrong", k);
		printf("%a %a\n", crealf(points[k]), cimagf(points[k]));
	}
	gpu_close(&gpu);
	return 0;
}
