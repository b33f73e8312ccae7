/*
 * The layout of a context's ring file, which libvkfs and the worker both map.
 *
 *   0        RING_SLOTS_AT       RING_PIECE_AT        RING_DATA_AT            RING_FILE_BYTES
 *   | header | slots for replies | a piece of a reply | commands, as a circle | (mapped again) |
 *
 * Positions count every byte ever written, and do not wrap. A command is known by its position.
 *
 * A reply is the command's own, then the text of the limit that refused it, if any, padded to 4
 * bytes, and then the length of that text in 4 bytes.
 */
#pragma once

#include "util/eventcount.h"
#include "wire/wire.h"

#define RING_MAGIC 0x676e6972u
#define RING_VERSION 2u

#define RING_QUEUES 64
#define RING_SLOTS 15
#define RING_SLOT_BYTES ((size_t)4096)
/* Offsets are multiples of 64 KiB, the largest page size in use. */
#define RING_OVERHANG ((size_t)64 << 10)
#define RING_SLOTS_AT RING_SLOT_BYTES
#define RING_PIECE_AT ((size_t)64 << 10)
#define RING_PIECE_BYTES ((size_t)64 << 10)
#define RING_DATA_AT (RING_PIECE_AT + RING_PIECE_BYTES)
#define RING_DATA_BYTES ((size_t)512 << 10)
#define RING_FILE_BYTES (RING_DATA_AT + RING_DATA_BYTES)

/* A command's flags say whether a descriptor was sent with it, and which slot takes its reply. */
#define RING_WITH_FD 2u
#define RING_SLOT_SHIFT 8
#define RING_NO_SLOT RING_SLOTS
#define RING_NO_POSITION UINT64_MAX

/* The one physical device of a context. Its client picks higher ids for all else. */
#define RING_PHYSICAL_ID 1

/* A word that one side writes often has a cache line to itself. */
#define RING_LINE _Alignas(64)

/*
 * The worker keeps a reply that has no slot or does not fit in one, and the client fetches it piece
 * by piece. The worker answers after it has run every command that was committed before the
 * request, and forgets the reply when it has been asked for the end.
 */
struct ring_fetch {
	_Atomic uint32_t asked; /* the client sets it last, and the worker clears it */
	_Atomic uint64_t position, offset; /* of the command, and in its reply */
	_Atomic uint64_t size; /* of the whole reply, or 0 if none is kept */
	struct eventcount answered;
	struct eventcount kept; /* a command with no slot has got its reply */
};

struct ring_header {
	/* Written by the worker, and seldom. */
	uint32_t magic, version;
	uint32_t copied_types; /* memory types that are shared by copying; set with the device */
	_Atomic uint32_t lost;

	/* Written by the client. `tail` passes `commit` only for a command that does not fit. */
	RING_LINE _Atomic uint64_t commit;
	_Atomic uint64_t tail;
	RING_LINE struct eventcount work;

	/* Written by the worker. */
	RING_LINE _Atomic uint64_t head;
	struct eventcount room;
	RING_LINE struct eventcount progress; /* vkSignalSemaphore raises it too */
	_Atomic uint64_t done[RING_QUEUES]; /* how many submissions each queue has finished */

	RING_LINE struct ring_fetch fetch;
};

struct ring_slot {
	struct eventcount eventcount;
	_Atomic uint32_t ready;
	uint32_t size; /* if larger than `bytes`, the reply must be fetched */
	uint8_t bytes[RING_SLOT_BYTES - 16];
};

_Static_assert(sizeof(struct ring_header) <= RING_SLOTS_AT, "the header fits");
_Static_assert(sizeof(struct ring_slot) == RING_SLOT_BYTES, "slots are packed");
_Static_assert(RING_SLOTS_AT + RING_SLOTS * RING_SLOT_BYTES <= RING_PIECE_AT, "the slots fit");

static inline struct ring_slot *ring_slot(struct ring_header *ring, unsigned number)
{
	return (struct ring_slot *)((uint8_t *)ring + RING_SLOTS_AT) + number;
}

static inline uint8_t *ring_piece(struct ring_header *ring)
{
	return (uint8_t *)ring + RING_PIECE_AT;
}

/* RING_OVERHANG bytes from here are always in one piece. */
static inline uint8_t *ring_at(struct ring_header *ring, uint64_t position)
{
	return (uint8_t *)ring + RING_DATA_AT + position % RING_DATA_BYTES;
}

/* Maps the file `ring` of a context's directory. NULL with errno on failure. */
struct ring_header *ring_map(int directory);
void ring_unmap(struct ring_header *ring);
/* Puts private memory, which says that the device is lost, in place of the file. */
void ring_cover(struct ring_header *ring);

/* The socket beside the ring carries descriptors, each tagged with its command's position. */
struct sockaddr_un;
void ring_socket_address(int directory, struct sockaddr_un *address);
bool ring_send_fd(int socket, uint32_t tag, int fd);
/* These never wait. The caller owns the descriptor; -1 if there is none. */
int ring_receive_fd(int socket, uint32_t *tag);
/* The one with this tag. Those ahead of it are closed. */
int ring_take_fd(int socket, uint32_t tag);
