/*
 * Keeps new descriptors off 0, 1 and 2. A program that has closed one of those may still print to
 * it, or put another file there.
 */
#pragma once

/* Between these two, each of the three that is closed holds a placeholder. Both keep errno. */
void stdio_guard_begin(void);
void stdio_guard_end(void);
