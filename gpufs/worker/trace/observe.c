/* Gathers the lines of `events` and `trace`, and sends them to the daemon and to a recording. */
#include "gpufs/worker/trace/observe.h"

#include "gpufs/worker/trace/recording.h"

#define GATHERED_BYTES ((long)32 << 10)

static struct gathered {
	FILE *out;
	char *bytes;
	size_t size;
} gathered[LINE_STREAM_KINDS];

_Atomic unsigned observers;

FILE *observe_out(enum line_stream_kind kind)
{
	struct gathered *lines = &gathered[kind];

	if (!(observers & (1u << kind | (kind == LINE_STREAM_TRACE ? OBSERVER_RECORDING : 0))))
		return NULL;
	if (!lines->out)
		lines->out = must_have(open_memstream(&lines->bytes, &lines->size));
	return lines->out;
}

static void send_lines(enum line_stream_kind kind)
{
	struct gathered *lines = &gathered[kind];

	if (!lines->out || !ftell(lines->out))
		return;
	if (fclose(lines->out) != 0)
		must_have(NULL);
	lines->out = NULL;
	if (kind == LINE_STREAM_TRACE)
		recording_write(lines->bytes, lines->size);
	for (size_t at = 0, size; observers & 1u << kind && at < lines->size; at += size) {
		const char *end = memrchr(lines->bytes + at, '\n',
					  MIN(lines->size - at, NOTICE_LINES_BYTES_MAX));

		size = end ? (size_t)(end + 1 - lines->bytes) - at : lines->size - at;
		worker_answer(&(struct answer){ .size = size,
						.op = NOTICE_LINES,
						.attributes.kind = kind },
			      lines->bytes + at);
	}
	free(lines->bytes);
}

void observe_pace(void)
{
	for (enum line_stream_kind kind = 0; kind < LINE_STREAM_KINDS; kind++)
		if (gathered[kind].out && ftell(gathered[kind].out) >= GATHERED_BYTES)
			send_lines(kind);
}

void observe_flush(void)
{
	if (observe_out(LINE_STREAM_EVENTS))
		events_tell_done(observe_out(LINE_STREAM_EVENTS));
	for (enum line_stream_kind kind = 0; kind < LINE_STREAM_KINDS; kind++)
		send_lines(kind);
}

static void observe_run(struct call *call)
{
	trace_before(call);
	if (observe_out(LINE_STREAM_EVENTS))
		events_run(call);
	else
		call_run(call);
	trace_after(call);
	observe_pace();
}

void observers_set(unsigned mask)
{
	static const struct call_observer observer = { .run = observe_run,
						       .before_blocking = trace_before,
						       .flush = observe_flush };

	observers = mask;
	call_observer = mask ? &observer : NULL;
}

void observe_streams(unsigned mask)
{
	struct ring_header *ring = worker.ring;

	observe_flush();
	if (!observe_out(LINE_STREAM_EVENTS))
		events_tell_done(NULL);
	if (!observe_out(LINE_STREAM_TRACE))
		trace_tell_waits(NULL);
	observers_set((observers & OBSERVER_RECORDING) | (mask & (OBSERVER_RECORDING - 1)));
	if (ring)
		eventcount_signal(&ring->work);
}
