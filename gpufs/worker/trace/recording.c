/*
 * Writes a trace to the memfd that a program has sent. The program's memory is then shared by
 * copying, as only that tells its own writes from the device's.
 */
#include "gpufs/worker/trace/recording.h"

#include <fcntl.h>
#include <unistd.h>

#include "gpufs/worker/objects/call.h"
#include "gpufs/worker/text/reference.h"
#include "gpufs/worker/trace/observe.h"

/* One line covers at most this much memory. */
#define BLOCK_BYTES 4096
/* So many bytes that did not change end a line. */
#define GAP_BYTES 48

static int memfd = -1;
static bool has_begun; /* a context that makes no device leaves no trace */

void recording_write(const void *bytes, size_t size)
{
	for (size_t at = 0; has_begun && at < size;) {
		ssize_t written = write(memfd, (const char *)bytes + at, size - at);

		if (written < 0 && errno != EINTR) {
			worker_lose("the trace cannot be written: %m");
			return;
		}
		at += MAX(written, 0);
	}
}

/* Bytes that the program did not change may be the device's, so they are left as dots. */
static void print_changes(const struct object *memory, uint64_t offset, const uint8_t *now,
			  const uint8_t *old, size_t size)
{
	FILE *out = observe_out(LINE_STREAM_TRACE);

	for (size_t at = 0, end; at < size; at = end) {
		end = at + 1;
		if (now[at] == old[at])
			continue;
		for (size_t next = end; next < size && next < end + GAP_BYTES; next++)
			end = now[next] == old[next] ? end : next + 1;
		fprintf(out, "write %s %lu hex:", reference_of(memory).text, offset + at);
		for (; at < end; at++) {
			if (now[at] == old[at])
				fputs_unlocked("..", out);
			else
				wire_print_hex(out, &now[at], 1);
		}
		fputc('\n', out);
	}
}

/* Each block is read once, as the program may be writing: the trace must have what was carried. */
static void upload(const struct shadow_range *range)
{
	const struct object *memory = &CONTAINER_OF(range, struct memory, range)->object;
	const struct block *block = range->block;
	uint8_t now[BLOCK_BYTES];

	for (uint64_t at = 0; at < range->size; at += BLOCK_BYTES) {
		size_t size = MIN(range->size - at, BLOCK_BYTES), from = range->offset + at;

		if (memcmp(block->client_map + from, block->shadow + from, size) == 0)
			continue;
		memcpy(now, block->client_map + from, size);
		if (!memory->dead) {
			trace_tell_waits(observe_out(LINE_STREAM_TRACE));
			print_changes(memory, at, now, block->shadow + from, size);
			observe_pace();
		}
		mirror_changes(now, block->shadow + from, block->device_map + from, size);
	}
}

static void handle_RecordGPUFS(struct call *call)
{
	int fd = call_take_fd(call);

	/* Only a memfd has seals to ask about. */
	if (fd >= 0 && memfd < 0 && !worker.device && fcntl(fd, F_GET_SEALS) >= 0) {
		memfd = fd;
		observers_set(observers | OBSERVER_RECORDING);
		shadow_copy_set_uploader(upload);
		return;
	}
	if (fd >= 0)
		close(fd);
	call_misuse(call, EINVAL, "a recording takes a memfd, once, before the device is made");
}

void recording_begin_device(void)
{
	if (memfd < 0)
		return;
	observe_flush();
	has_begun = true;
	fprintf(observe_out(LINE_STREAM_TRACE), "%s %u\n# recorded by gpufs %s on %s\n", TRACE_VERB,
		TRACE_VERSION, GPUFS_VERSION,
		make_printable(strdupa(worker.properties.deviceName)));
}

void recording_begin_piece(struct memory *memory)
{
	uint8_t *bytes = memfd >= 0 ? memory_bytes(memory) : NULL;

	if (!bytes)
		return;
	block_sync(memory_block(memory), memory->offset, memory->size, MIRROR_TO_CLIENT);
	memset(bytes, 0, memory->size);
	block_sync(memory_block(memory), memory->offset, memory->size, MIRROR_TO_DEVICE);
}

void recording_register(void)
{
	SET_HANDLER(RecordGPUFS);
}
