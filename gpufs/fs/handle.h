/* An open file or directory. */
#pragma once

#include "gpufs/fs/ctl.h"
#include "gpufs/fs/tree.h"

enum handle_kind {
	HANDLE_TEXT,
	HANDLE_CTL,
	HANDLE_DATA,
	HANDLE_RING,
	HANDLE_LINE_STREAM,
	HANDLE_DIRECTORY,
};

struct handle {
	struct list link;
	enum handle_kind kind;
	struct node node; /* holds its context, which may have ended */
	uint64_t inode; /* as stat shows it */
	pid_t opener; /* a thread, or 0; the process, where that is needed later */
	struct user *user; /* the opener's */
	size_t set_aside; /* for a queue that may grow at any time, or for writes to a ctl */
	size_t counted; /* in that user's bytes */
	fuse_req_t req; /* the open, until it is answered */
	struct fuse_file_info info;

	char *text; /* the snapshot; of a directory, its entries as FUSE lays them out */
	size_t size;
	size_t first_read; /* HANDLE_DIRECTORY: the size of the read that waits for the snapshot */
	unsigned traits; /* HANDLE_DATA: of enum file_trait */
	bool changed; /* likewise: it has been written or truncated */
	uint64_t first_owner; /* likewise: the first lock owner that wrote or closed it, or 0 */
	bool ends_context; /* it is the clone file that made it */
	struct ctl ctl;
	struct line_stream *stream;
};

static inline struct handle *handle_of(const struct fuse_file_info *info)
{
	return (struct handle *)info->fh;
}

/* Answers `req` and returns NULL if it fails. */
struct handle *handle_new(fuse_req_t req, const struct node *node,
			  const struct fuse_file_info *info);
/* Answers the open. If that failed, or its caller has gone, the handle is freed. */
void handle_opened(struct handle *handle, int error, const struct fuse_entry_param *created);
/* Whether it may take this much more of the daemon's memory. */
bool handle_has_room(const struct handle *handle, size_t more);
/* Counts its memory again. False if that leaves its user with too much. */
bool handle_recount(struct handle *handle);
void handle_free(struct handle *handle);
void handle_reply_slice(fuse_req_t req, const void *bytes, size_t total, off_t offset, size_t size);

/* For when the mount has gone with files open. */
void handles_free(void);
