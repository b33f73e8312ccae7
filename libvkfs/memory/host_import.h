/*
 * VK_EXT_external_memory_host. The worker cannot reach the program's own pages, so the device gets
 * ordinary mapped memory, and libvkfs copies the bytes that change between that and those pages.
 */
#pragma once

#include "libvkfs/transport/connection.h"

struct host_import {
	uint8_t *host; /* the program's pointer; NULL if the memory is no import */
	uint8_t *mapped, *shadow;
	size_t size;
	struct list link;
};

/* Those of one device. */
struct host_imports {
	const struct connection *connection;
	_Atomic unsigned count;
	struct lock lock; /* guards what follows, and each import's shadow */
	struct list all;
	uint64_t finished; /* submissions of all queues, when the bytes last came back */
};

void host_imports_init(struct host_imports *imports, const struct connection *connection);
void host_imports_finish(struct host_imports *imports);

/* Gives `mapped` the bytes at `host`. */
VkResult host_import_start(struct host_imports *imports, struct host_import *import, void *host,
			   void *mapped, size_t size);
/* Does nothing if it was not started. */
void host_import_stop(struct host_imports *imports, struct host_import *import);

/* Before anything that lets the device go on. */
void host_imports_to_device(struct host_imports *imports);
/* Before the program is told that a submission has finished. */
void host_imports_after_submissions(struct host_imports *imports);
/* Before it is told of progress within one, by an event or a query. */
void host_imports_to_host(struct host_imports *imports);
