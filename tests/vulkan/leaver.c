/*
 * Runs a frame for each line of its input, and then closes its device. Meanwhile another thread
 * maps memory, as any allocator does: `ps` then waits behind it for the process's mmap lock.
 */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kit/frame.h"

static void *map_and_unmap(void *unused)
{
	for (;;) {
		munmap(mmap(NULL, KIB, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), KIB);
		usleep(1000);
	}
	return NULL;
}

int main(void)
{
	struct gpu gpu;
	pthread_t thread;
	char line[16];

	setvbuf(stdout, NULL, _IOLBF, 0);
	gpu_open(&gpu, NULL);
	struct frame frame = frame_make(&gpu, 1);

	if (pthread_create(&thread, NULL, map_and_unmap, NULL) != 0)
		give_up("cannot start a thread");
	do {
		frame_run(&frame);
		printf("counted %u\n", frame.counters.words[0]);
	} while (fgets(line, sizeof(line), stdin) && *line != 'q');
	gpu_close(&gpu);
	puts("closed");
	return 0;
}
