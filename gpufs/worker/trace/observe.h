/* Tells a context's observers what happens in it. All of this needs the context's lock. */
#pragma once

#include <stdio.h>

#include "gpufs/worker/objects/call.h"

/* A mask of enum line_stream_kind, and of OBSERVER_RECORDING. */
extern _Atomic unsigned observers;
#define OBSERVER_RECORDING (1u << LINE_STREAM_KINDS)

/* The line streams that have readers from now on. */
void observe_streams(unsigned mask);
/* Sets `observers`. */
void observers_set(unsigned mask);
/* Says which submissions are done, and sends what has been gathered. */
void observe_flush(void);

/* events.c */
void events_run(struct call *call);
/* For an object that got its name after it was made. */
void events_made(const struct object *object);
/* With NULL, what is done already will not be told. */
void events_tell_done(FILE *out);

/* trace.c */
void trace_before(struct call *call);
void trace_after(struct call *call);
/* With NULL, what is done already will not be waited for. */
void trace_tell_waits(FILE *out);

/* For those two, and recording.c: where a stream's lines go. NULL if nobody reads them. */
FILE *observe_out(enum line_stream_kind kind);
/* Sends what is gathered if that is a lot. Only at the end of a line. */
void observe_pace(void);
