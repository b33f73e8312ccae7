/* The FUSE operations on open files. */
#include <stdlib.h>

#include "gpufs/fs/handle.h"
#include "gpufs/fs/line_stream.h"
#include "gpufs/fs/ops.h"
#include "gpufs/fs/status.h"
#include "gpufs/fs/verbs.h"
#include "gpufs/process/procfs.h"
#include "wire/ring.h"

static bool writes(const struct fuse_file_info *info)
{
	return (info->flags & O_ACCMODE) != O_RDONLY;
}

static bool clears(const struct fuse_file_info *info)
{
	return writes(info) && info->flags & O_TRUNC;
}

static void open_with_text(struct handle *handle, void (*show)(FILE *, const struct node *))
{
	FILE *out = open_memstream(&handle->text, &handle->size);

	if (out)
		show(out, &handle->node);
	handle_opened(handle, out && fclose(out) == 0 ? 0 : ENOMEM, NULL);
}

static void refreshed(void *owner)
{
	struct handle *handle = owner;

	if (handle->node.file == CONTEXT_ERROR && clears(&handle->info))
		handle->node.context->error = (struct fault){ 0 };
	open_with_text(handle, tree_files[handle->node.file].show);
}

static void passed_barrier(const struct rpc_reply *reply)
{
	if (reply->error == EINTR)
		handle_opened(reply->owner, EINTR, NULL);
	else
		refreshed(reply->owner);
}

/* A worker's text may end up on an administrator's terminal. */
static int keep_text(struct handle *handle, const struct rpc_reply *reply)
{
	FILE *out = open_memstream(&handle->text, &handle->size);

	if (!out)
		return ENOMEM;
	if (reply->size)
		fwrite(reply->data, 1, reply->size, out);
	if (handle->node.id == CONTEXT_CTL)
		message_show_verbs(out, context_verbs);
	if (fclose(out) != 0)
		return ENOMEM;
	if (reply->attributes.kind == FILE_SNAPSHOT)
		return 0;
	for (char *line = handle->text, *end; line < handle->text + handle->size; line = end + 1) {
		end = strchrnul(line, '\n');
		char after = *end;

		*end = 0;
		make_printable(line);
		*end = after;
	}
	return 0;
}

static void opened_remotely(const struct rpc_reply *reply)
{
	struct handle *handle = reply->owner;
	int error = reply->error;

	if (handle->node.id == CONTEXT_CTL) {
		handle->kind = HANDLE_CTL;
		error = keep_text(handle, reply);
	} else if (!error && reply->attributes.kind == FILE_DATA) {
		handle->kind = HANDLE_DATA;
		handle->traits = reply->attributes.traits;
	} else if (!error) {
		handle->kind = reply->attributes.kind == FILE_CTL ? HANDLE_CTL : HANDLE_TEXT;
		error = keep_text(handle, reply);
	}
	if (handle->node.id == CONTEXT_FRAME)
		reply->context->files.frame_size = handle->size;
	handle_opened(handle, error, NULL);
}

static void open_remotely(struct handle *handle)
{
	struct request request = { .op = REQUEST_OPEN,
				   .node = handle->node.id,
				   .flags = handle->info.flags };

	rpc_send(handle->node.context, &(struct rpc){ .request = request,
						      .done = opened_remotely,
						      .req = handle->req,
						      .owner = handle });
}

/* The handle is the new context's ctl too. */
static void open_clone(struct handle *handle)
{
	struct gpu *gpu = handle->node.gpu;
	struct fault fault;
	struct context *context = context_make(gpu, NULL, fuse_req_ctx(handle->req), &fault);

	if (!context) {
		fault_prefix(&fault, "gpu%u/clone", gpu_number(gpu));
		handle->user->error = fault;
		handle_opened(handle, fault.code, NULL);
		return;
	}
	handle->kind = HANDLE_CTL;
	handle->node = node_in_context(context_hold(context), CONTEXT_CTL);
	handle->ends_context = true;
	open_with_text(handle, show_context_name);
}

static void open_locally(struct handle *handle)
{
	const struct node *node = &handle->node;

	if (node->file == GPU_CLONE) {
		open_clone(handle);
	} else if (node->file == CONTEXT_RING) {
		handle->kind = HANDLE_RING;
		handle_opened(handle, handle->info.flags & O_TRUNC ? EPERM : 0, NULL);
	} else if (node->file == CONTEXT_CTL) {
		/* Only a reader needs the worker's verbs. A writer may have come to kill it. */
		handle->kind = HANDLE_CTL;
		if (writes(&handle->info))
			handle_opened(handle, 0, NULL);
		else
			open_remotely(handle);
	} else if (node->file != ROOT_CTL && writes(&handle->info) &&
		   !(node->file == CONTEXT_ERROR && clears(&handle->info))) {
		handle_opened(handle, EACCES, NULL);
	} else if (node->file == CONTEXT_EVENTS || node->file == CONTEXT_TRACE) {
		/* grep -r, cp -r and tar open so. To them it is empty, or they would never end. */
		if (handle->info.flags & O_NOFOLLOW)
			handle_opened(handle, 0, NULL);
		else
			line_stream_open(handle);
	} else if (node->file == CONTEXT_FRAME || node->file == CONTEXT_REPLY) {
		open_remotely(handle);
	} else if (node->file == CONTEXT_ERROR && node->context->rpc.has_barrier) {
		rpc_send(node->context, &(struct rpc){ .request = { .op = REQUEST_COUNTERS },
						       .done = passed_barrier,
						       .req = handle->req,
						       .owner = handle });
	} else {
		handle->kind = node->file == ROOT_CTL ? HANDLE_CTL : HANDLE_TEXT;
		status_refresh(node, refreshed, handle);
	}
}

void op_open(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct node node;
	struct handle *handle;

	if (!op_find(req, inode, &node) || !(handle = handle_new(req, &node, info)))
		return;
	if (node_is_remote(&node))
		open_remotely(handle);
	else
		open_locally(handle);
}

static void created(const struct rpc_reply *reply)
{
	struct handle *handle = reply->owner;
	struct fuse_entry_param entry;

	if (reply->error || !node_remote_entry(reply->context, &reply->attributes, &entry)) {
		handle_opened(handle, reply->error ?: EIO, NULL);
		return;
	}
	handle->kind = HANDLE_DATA;
	handle->node = node_in_context(reply->context, reply->attributes.node);
	handle->inode = entry.ino;
	handle->traits = reply->attributes.traits;
	handle_opened(handle, 0, &entry);
}

void op_create(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode,
	       struct fuse_file_info *info)
{
	struct node node;
	struct handle *handle;

	if (!op_find(req, parent, &node) || !(handle = handle_new(req, &node, info)))
		return;
	struct request request = { .size = strlen(name) + 1,
				   .op = REQUEST_CREATE,
				   .node = node.id,
				   .count = mode & 0777,
				   .flags = info->flags };

	if (node_has_remote_children(&node))
		rpc_send(node.context, &(struct rpc){ .request = request,
						      .data = name,
						      .done = created,
						      .req = req,
						      .owner = handle });
	else
		handle_opened(handle, EPERM, NULL);
}

/* The owner is how many bytes were asked for. */
static void was_read(const struct rpc_reply *reply)
{
	if (reply->error || reply->size > (uintptr_t)reply->owner)
		fuse_reply_err(reply->req, reply->error ?: EIO);
	else
		fuse_reply_buf(reply->req, (const char *)reply->data, reply->size);
}

void op_read(fuse_req_t req, fuse_ino_t inode, size_t size, off_t offset,
	     struct fuse_file_info *info)
{
	struct handle *handle = handle_of(info);
	struct context *context = handle->node.context;

	if (handle->kind == HANDLE_DATA) {
		struct request request = {
			.op = REQUEST_READ, .node = handle->node.id, .offset = offset, .count = size
		};

		rpc_send(context, &(struct rpc){ .request = request,
						 .done = was_read,
						 .req = req,
						 .owner = (void *)size,
						 .blocks = handle->traits & FILE_BLOCKS });
	} else if (handle->kind == HANDLE_LINE_STREAM) {
		line_stream_read(handle, req, size, !(info->flags & O_NONBLOCK));
	} else if (handle->kind == HANDLE_RING) {
		handle_reply_slice(req, context->files.ring,
				   context->files.ring ? RING_FILE_BYTES : 0, offset, size);
	} else {
		handle_reply_slice(req, handle->text, handle->size, offset, size);
	}
}

void op_poll(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info,
	     struct fuse_pollhandle *poll)
{
	line_stream_poll(handle_of(info), req, poll);
}

static void was_written(const struct rpc_reply *reply)
{
	if (reply->error)
		fuse_reply_err(reply->req, reply->error);
	else
		fuse_reply_write(reply->req, (uintptr_t)reply->owner);
}

/* The ring is written through a mapping alone. What comes here is the kernel saving its pages. */
static void write_ring(fuse_req_t req, uint8_t *ring, const char *bytes, size_t size, off_t offset)
{
	if (!ring || size > RING_FILE_BYTES || (size_t)offset > RING_FILE_BYTES - size) {
		fuse_reply_err(req, EPERM);
		return;
	}
	memcpy(ring + offset, bytes, size);
	fuse_reply_write(req, size);
}

void op_write(fuse_req_t req, fuse_ino_t inode, const char *bytes, size_t size, off_t offset,
	      struct fuse_file_info *info)
{
	struct handle *handle = handle_of(info);
	struct context *context = handle->node.context;

	if (handle->kind == HANDLE_CTL) {
		ctl_write(handle, req, bytes, size, info->lock_owner);
	} else if (handle->kind == HANDLE_RING) {
		bool is_writeback = info->writepage && !context->files.ring_backing;

		write_ring(req, is_writeback ? context->files.ring : NULL, bytes, size, offset);
	} else if (handle->kind == HANDLE_DATA) {
		struct request request = {
			.size = size, .op = REQUEST_WRITE, .node = handle->node.id, .offset = offset
		};

		handle->changed = true;
		handle->first_owner = handle->first_owner ?: info->lock_owner;
		rpc_send(context, &(struct rpc){ .request = request,
						 .data = bytes,
						 .done = was_written,
						 .req = req,
						 .owner = (void *)size });
	} else {
		fuse_reply_err(req, EACCES);
	}
}

/* To a daemon that cannot see the callers, the opener is the first to use the descriptor. */
static bool is_opener(struct handle *handle, fuse_req_t req, uint64_t owner)
{
	pid_t thread = fuse_req_ctx(req)->pid;

	handle->first_owner = handle->first_owner ?: owner;
	if (!handle->opener)
		return owner == handle->first_owner;
	return thread == handle->opener || process_of_thread(thread) == handle->opener;
}

/*
 * A flush comes at every close of every copy of a descriptor, and does not say if more will be
 * written. So nothing is thrown away before the release, for which the kernel does not wait. The
 * opener's close is told whether the file is good as it stands, and that is what cp reports.
 */
void op_flush(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct handle *handle = handle_of(info);
	struct request request = { .op = REQUEST_COMMIT, .node = handle->node.id };

	if (handle->kind == HANDLE_CTL)
		ctl_flush(handle, req, info->lock_owner);
	else if (handle->traits & FILE_COMMITS && is_opener(handle, req, info->lock_owner) &&
		 handle->changed)
		rpc_send(handle->node.context,
			 &(struct rpc){ .request = request, .done = op_reply_status, .req = req });
	else
		fuse_reply_err(req, 0);
}

void op_release(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct handle *handle = handle_of(info);

	fuse_reply_err(req, 0);
	if (handle->kind == HANDLE_CTL)
		ctl_release(handle);
	else
		handle_free(handle);
}
