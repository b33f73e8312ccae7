/*
 * Keeps one user's silent worker from locking everybody's directories. The kernel holds a
 * directory's lock while it waits for us, and a rename out of a context takes that of `ctx` too.
 */
#pragma once

/* A request has gone to a worker, and the kernel may hold a lock until it is answered. */
void dir_lock_watch(void);
