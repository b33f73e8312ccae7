/* Turns what is written to a ctl file into lines, and runs them one after another. */
#pragma once

#include "gpufs/fs/ctl_write.h"
#include "gpufs/users/lookup.h"
#include "util/lines.h"

/* Starts as zeroes, but for the list. */
struct ctl {
	struct lines lines;
	struct list writes; /* in the order in which they came */
	struct ctl_write *latest; /* the last whose bytes went into `lines`, until it is freed */

	bool running; /* the lines of `latest` */
	bool released; /* the last descriptor is closed */
	bool closing; /* so a line with no newline is running */
	bool in_loop, waiting;
	int error;

	/* Of the root's ctl: the user whom the next line names, and that line once it is whole. */
	struct ctl_lookup {
		struct user_lookup user;
		struct handle *handle;
		char *name, *line;
	} * lookup;

	bool attaching; /* the latest line is `attach` */
	bool attached; /* a program attached by this handle, and `program` is its lock owner */
	uint64_t program;
};

void ctl_write(struct handle *handle, fuse_req_t req, const char *bytes, size_t size,
	       uint64_t owner);
void ctl_flush(struct handle *handle, fuse_req_t req, uint64_t owner);
/* Frees the handle, once any last line has run. */
void ctl_release(struct handle *handle);
void ctl_finish(struct handle *handle);
