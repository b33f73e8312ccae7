/*
 * What the daemon and a worker say to each other, on a stream socket. Each message is a header and
 * `size` bytes of data. Both programs come from one build, so there is no version.
 */
#pragma once

#include "wire/wire.h"

/* Where a worker finds the socket. */
#define PROTOCOL_FD 3
#define PROTOCOL_DATA_MAX ((size_t)64 << 20)

/* The most that is read or written at once. */
#define BULK_BYTES ((size_t)1 << 20)

/*
 * A node is a file of a context: the number that the worker gave its object, and which of that
 * object's files it is. File 0 is the object itself, and object 0 the context.
 */
#define NODE_FILE_BITS 6
#define NODE_BITS 40
#define NODE(object, file) ((uint64_t)(object) << NODE_FILE_BITS | (file))
#define NODE_OBJECT(node) (((node) & (((uint64_t)1 << NODE_BITS) - 1)) >> NODE_FILE_BITS)
#define NODE_FILE(node) ((unsigned)((node) & ((1 << NODE_FILE_BITS) - 1)))

enum context_file {
	CONTEXT_SELF,
	CONTEXT_CTL,
	CONTEXT_STATUS,
	CONTEXT_ERROR,
	CONTEXT_RING,
	CONTEXT_SOCKET,
	CONTEXT_EVENTS,
	CONTEXT_TRACE,
	/* The worker makes what is in these two. */
	CONTEXT_FRAME,
	CONTEXT_REPLY,
	/* The worker fills these directories. */
	CONTEXT_BUFFERS,
	CONTEXT_SHADERS,
	CONTEXT_MEMORY,
	CONTEXT_IMAGES,
	CONTEXT_PIPELINES,
	CONTEXT_ACCELS,
	CONTEXT_QUEUES,
	CONTEXT_CMDPOOLS,
	CONTEXT_DESCPOOLS,
	CONTEXT_FILES,
};

/* Beside each, what its data is, and what its answer's is. Names end with a NUL. */
enum request_op {
	REQUEST_LOOKUP, /* name */
	REQUEST_GETATTR,
	REQUEST_SETATTR, /* struct attributes, of which `flags` names the fields to set */
	REQUEST_MKDIR, /* name */
	REQUEST_CREATE, /* name; opens it too */
	REQUEST_REMOVE, /* name */
	REQUEST_RENAME, /* old name, new name */
	REQUEST_LIST, /* -> struct listed, one after another */
	REQUEST_OPEN, /* -> the text, unless the file is FILE_DATA */
	REQUEST_READ, /* -> bytes */
	REQUEST_WRITE, /* bytes */
	REQUEST_COMMIT, /* the opener of a FILE_COMMITS has closed a descriptor, perhaps not its
			   last */
	REQUEST_RELEASE, /* pairs with each opening of a FILE_DATA; `flags` are its traits */
	REQUEST_CTL, /* one line, and a NUL */
	REQUEST_COUNTERS, /* answered when the shared statistics are up to date */
	REQUEST_CANCEL, /* nobody waits any more for the request whose tag is in `offset` */
	REQUEST_DETACH, /* the program has gone: let go of the mount */
	REQUEST_LISTEN, /* `flags` is a mask of the line streams that have readers */
	REQUEST_OPS,
};

/* Why the device is lost after REQUEST_DETACH. */
#define DETACHED_REASON "the program has closed the context"

/* The worker sends the lines of these two files unasked, as NOTICE_LINES. */
enum line_stream_kind {
	LINE_STREAM_EVENTS,
	LINE_STREAM_TRACE,
	LINE_STREAM_KINDS,
};

#define NOTICE_LINES_BYTES_MAX ((size_t)2 << 20)

enum {
	SET_SIZE = 1,
	SET_MODE = 2,
	SET_TIME = 4
};

struct request {
	uint32_t size, op;
	uint64_t tag; /* 0 wants no answer */
	uint64_t node;
	uint64_t offset;
	uint32_t count; /* bytes to read, or a new file's mode */
	uint32_t flags; /* of open or rename; IN_BULK_BUFFER */
};

/* Of a read or a write: its data is in the bulk buffer, and does not follow the header. */
#define IN_BULK_BUFFER 1u

enum file_kind {
	FILE_DIRECTORY,
	FILE_TEXT, /* one snapshot for each opening */
	FILE_CTL, /* reads as its usage, and takes lines */
	FILE_DATA,
	FILE_SNAPSHOT, /* as FILE_TEXT, but of any bytes; a writer is told that it is FILE_DATA */
};

/* Of an opening of a FILE_DATA. */
enum file_trait {
	FILE_BLOCKS = 1, /* a read waits for the device */
	FILE_COMMITS = 2, /* what is written takes effect when the file is closed */
};

struct attributes {
	uint64_t node, size;
	int64_t time; /* of the last change, in nanoseconds; 0 for the context's own */
	uint32_t mode; /* permission bits */
	uint16_t kind, traits;
};

/* What an answer with tag 0, which nobody asked for, has as its `op`. */
enum notice {
	NOTICE_LOST, /* why */
	NOTICE_WANT, /* `attributes.size` bytes of memory in all; shared_stats has the answer */
	NOTICE_BUSY,
	NOTICE_LINES, /* lines */
};

/* With `error` set, any data is the line for the error file. */
struct answer {
	uint32_t size, op;
	uint64_t tag;
	int32_t error;
	uint32_t bulk_size; /* bytes that were read */
	struct attributes attributes;
};

/* The name follows, with NULs up to a multiple of 8 bytes. */
struct listed {
	uint64_t node;
	uint32_t kind, name_size;
};

struct counters {
	uint64_t memory; /* what objects were given */
	uint64_t reserved; /* the same, with the unused parts of slabs */
	uint64_t submits;
	uint64_t busy; /* nanoseconds for which a queue had work, summed over the queues */
};
