/* A socket that never blocks, with a queue of bytes in each direction. */
#pragma once

#include "gpufs/process/loop.h"

struct bytes {
	uint8_t *data;
	size_t start, end, capacity;
};

/* After `end`. It may move what is there. */
bool bytes_make_room(struct bytes *bytes, size_t room);

struct stream {
	struct watch watch;
	struct bytes in, out;
};

/* Takes the descriptor, even if it fails. */
bool stream_open(struct stream *stream, int fd, void (*ready)(struct watch *, uint32_t events));
void stream_close(struct stream *stream);
/* Sends both parts or neither. False if too much is waiting to go out already. */
bool stream_send(struct stream *stream, const void *header, size_t header_size, const void *data,
		 size_t size);
/* Moves what it can in both directions. False once the other side has gone. */
bool stream_pump(struct stream *stream, uint32_t events);
/* The next `size` bytes that came in, or NULL. They last until the next pump or the close. */
const uint8_t *stream_peek(const struct stream *stream, size_t size);
void stream_skip(struct stream *stream, size_t size);
