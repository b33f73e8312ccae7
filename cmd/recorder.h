/*
 * Collects the traces of a command's devices in one file. For each, libvkfs sends a memfd that its
 * worker writes to, and that stays locked while the worker lives.
 */
#pragma once

#include <stdbool.h>

/* Sets VKFS_TRACE. Each function that is false has set errno. */
bool recorder_start(const char *file, const char *temporary);
/* Waits a moment, and copies what has come. */
void recorder_turn(void);
/* Once the command has ended. False if the file is not whole. */
bool recorder_finish(void);
/* Removes the socket. Does nothing if there is none. */
void recorder_stop(void);
