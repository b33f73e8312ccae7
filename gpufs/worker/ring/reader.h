/* The threads that wait for a program's commands. */
#pragma once

#define READER_THREADS 2

/* Once the ring is mapped. They end with the context. */
void reader_start(void);
