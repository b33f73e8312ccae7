/* Turns what is written to a ctl file into lines, and runs them one after another. */
#pragma once

#include "gpufs/process/libfuse.h"
#include "util/lines.h"

struct handle;

/* Starts as zeroes. */
struct ctl {
	struct lines lines;

	/* The write or close that is being served. */
	bool busy, closing, released;
	fuse_req_t req;
	size_t written;
	uint64_t writer;
	bool in_loop, waiting;
	int error;

	bool attached; /* a program attached by this handle, and `program` is its lock owner */
	uint64_t program;
};

void ctl_write(struct handle *handle, fuse_req_t req, const char *bytes, size_t size,
	       uint64_t writer);
void ctl_flush(struct handle *handle, fuse_req_t req, uint64_t closer);
/* Frees the handle, once any last line has run. */
void ctl_release(struct handle *handle);
void ctl_finish(struct ctl *ctl);
