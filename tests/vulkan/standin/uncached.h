/* Catches the CPU reading uncached memory, which on a real GPU is a hundred times too slow. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Returns a watched mapping of the memfd. Its later mappings in this process are watched too. */
void *uncached_add(int fd, size_t size, uint32_t type);
void uncached_remove(void *mapped);
/* Watches again the pages that have been touched. */
void uncached_rearm(void);
