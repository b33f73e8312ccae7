/*
 * Tells those who watch a context what happens in it. While nobody does, a command pays for one
 * test of `observers`. All of this needs the context's lock.
 */
#pragma once

#include <stdio.h>

#include "gpufs/worker/call.h"

/* A program does not wake the worker for every command, so a watched ring is read this often. */
#define OBSERVE_NANOSECONDS 10000000

/* A mask of enum feed_kind, and of OBSERVER_RECORDING. */
extern _Atomic unsigned observers;
#define OBSERVER_RECORDING (1u << FEED_KINDS)

/* The feeds that have readers from now on. */
void observe_feeds(unsigned mask);
/* In place of call_run. */
void observe_run(struct call *call);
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

/* For those two, and recording.c: where the lines of a feed go. NULL if nobody reads them. */
FILE *observe_out(enum feed_kind kind);
/* Sends what is gathered if that is a lot. Only at the end of a line. */
void observe_pace(void);
