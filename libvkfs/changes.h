/*
 * With copy sharing, tells the worker which pages of mapped memory the program has written, so
 * that it need not compare them all. Where the kernel cannot say, nothing is told, and it does.
 */
#pragma once

#include "libvkfs/object.h"

struct changes {
	pthread_mutex_t lock; /* guards the rest, and the mappings' fields for it */
	struct list mappings;
	_Atomic unsigned count;
	bool tried;
	int faults, pagemap; /* open if `tried`, unless -1 */
};

struct mapping;

void changes_init(struct changes *changes);
void changes_finish(struct changes *changes);
/* For a new mapping of copied memory, which only this program will write. */
void changes_follow(struct mapping *mapping, struct object *memory);
/* Before the memory is freed. */
void changes_forget(struct mapping *mapping);
/* Before a command that lets the device read memory. */
void changes_report(struct changes *changes);
