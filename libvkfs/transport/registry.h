/* The list of this process's connections. */
#pragma once

#include "libvkfs/transport/connection.h"

/* Before its files are opened, so that a forked child can close them. */
void registry_add(struct connection *connection);
/* Returns when no other thread is visiting it. */
void registry_remove(struct connection *connection);
/* Visits each that is ready and not lost. `visit` may wait for the worker. */
void registry_visit(void (*visit)(struct connection *connection, void *data), void *data);
