/*
 * A client that changes the ring while the worker reads it. It prints why the context was lost,
 * which must be a refusal and not a crash.
 *
 * usage: scribble GPU-DIRECTORY length|end|position|half
 */
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "wire/commands.gen.h"
#include "wire/encoder.h"
#include "wire/ring.h"

/* Each command is a name for the physical device: number, flags, id, length, bytes. */
#define COMMAND_BYTES 128
#define LENGTH_AT 16
#define NAME_BYTES (COMMAND_BYTES - LENGTH_AT - 8)

static struct ring_header *ring;
static const char *way;

static int attach(const char *gpu)
{
	char name[64] = "ctx/";
	int parent = open(gpu, O_PATH), clone = openat(parent, "clone", O_RDWR);

	if (read(clone, name + 4, sizeof(name) - 5) < 0 || dprintf(clone, "attach\n") < 0)
		err(1, "%s/clone", gpu);
	name[strcspn(name, "\n")] = 0;
	int directory = openat(parent, name, O_PATH);

	if (!(ring = ring_map(directory)))
		err(1, "%s/ring", name);
	return directory;
}

static void fill_ring(void)
{
	struct wire_buffer buffer = { 0 };
	char name[NAME_BYTES] = "";

	memset(name, 'x', sizeof(name) - 1);
	wire_put_NameObjectGPUFS(wire_buffer_begin(&buffer), 0, RING_PHYSICAL_ID, name);
	if (wire_buffer_size(&buffer) != COMMAND_BYTES)
		errx(1, "a command has %zu bytes", wire_buffer_size(&buffer));
	for (uint64_t at = 0; at < RING_DATA_BYTES; at += COMMAND_BYTES)
		memcpy(ring_at(ring, at), buffer.bytes, COMMAND_BYTES);
	wire_buffer_finish(&buffer);
}

static void flip(volatile uint8_t *byte)
{
	*byte ^= 0x7f;
	*byte ^= 0x7f;
}

/* Each wrong value stands for only an instant, so that a check may well see the right one. */
static void *scribble(void *unused)
{
	bool lengths = strcmp(way, "length") == 0, ends = strcmp(way, "end") == 0;

	for (uint64_t at = 0; !ring->lost; at += COMMAND_BYTES)
		flip(lengths ? ring_at(ring, at) + LENGTH_AT + 3
		     : ends  ? ring_at(ring, at) + COMMAND_BYTES - 1
			     : (uint8_t *)&ring->commit + 5);
	return NULL;
}

static void commit_up_to(uint64_t position)
{
	ring->commit = position;
	eventcount_signal(&ring->work);
}

int main(int argc, char **argv)
{
	char why[1024];
	pthread_t thread;

	if (argc != 3)
		errx(2, "usage: scribble GPU-DIRECTORY length|end|position|half");
	int directory = attach(argv[1]);

	way = argv[2];
	fill_ring();
	if (strcmp(way, "half") == 0) {
		ring->tail = COMMAND_BYTES + COMMAND_BYTES / 2;
		commit_up_to(COMMAND_BYTES);
		dprintf(STDOUT_FILENO, "half written\n");
		pause();
	}
	pthread_create(&thread, NULL, scribble, NULL);
	while (!ring->lost) {
		uint32_t seen = eventcount_read(&ring->room);

		commit_up_to(ring->head + RING_DATA_BYTES / 2);
		eventcount_wait(&ring->room, seen, 1000000);
	}
	pthread_join(thread, NULL);
	ssize_t size = read(openat(directory, "error", O_RDONLY), why, sizeof(why));

	return size <= 0 || write(STDOUT_FILENO, why, size) != size;
}
