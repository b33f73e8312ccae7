/* Keeps track of open files and directories. */
#include "gpufs/fs/handle.h"

#include <stdlib.h>

#include "gpufs/contexts/rpc.h"
#include "gpufs/fs/line_stream.h"
#include "gpufs/process/passthrough.h"

/* So that a user who has taken too much can still read a status file, and send kill. */
#define SMALL_BYTES 16384

static struct list handles = LIST_EMPTY(handles);

struct handle *handle_new(fuse_req_t req, const struct node *node,
			  const struct fuse_file_info *info)
{
	struct user *user = user_of_caller(fuse_req_ctx(req)->uid);
	/* Whatever the limit, root can open what it takes to change it. */
	bool over = user && user->files >= user->limits.of[LIMIT_FILES] &&
		    (node->context || node->gpu || !uid_is_privileged(user->uid));
	struct handle *handle = user && !over ? calloc(1, sizeof(*handle)) : NULL;

	if (over)
		fault_set(&user->error, EMFILE, "user %u has reached the limit of %lu open files",
			  user->uid, user->limits.of[LIMIT_FILES]);
	if (!handle) {
		fuse_reply_err(req, over ? EMFILE : ENOMEM);
		return NULL;
	}
	handle->user = user;
	user->files++;
	list_append(&handles, &handle->link);
	handle->node = *node;
	handle->node.reader = user;
	if (node->context)
		context_hold(node->context);
	handle->inode = node_inode(node);
	handle->opener = fuse_req_ctx(req)->pid;
	handle->req = req;
	handle->info = *info;
	list_init(&handle->ctl.writes);
	return handle;
}

bool handle_has_room(const struct handle *handle, size_t more)
{
	return handle->counted + more <= SMALL_BYTES || !user_is_full(handle->user);
}

bool handle_recount(struct handle *handle)
{
	const struct lines *lines = &handle->ctl.lines;
	size_t bytes =
		handle->size + handle->set_aside + lines->decoded.capacity + lines->joined.capacity;

	handle->user->bytes += bytes - handle->counted;
	handle->counted = bytes;
	return handle_has_room(handle, 0);
}

void handle_opened(struct handle *handle, int error, const struct fuse_entry_param *created)
{
	struct fuse_file_info *info = &handle->info;
	bool is_ring = handle->kind == HANDLE_RING;
	int backing = is_ring ? handle->node.context->files.ring_backing : 0;

	info->fh = (uint64_t)handle;
	/* Without passthrough the cached pages are the ring, so no opening may drop them. */
	info->keep_cache = is_ring && !passthrough_is_on();
	info->direct_io = !info->keep_cache && handle->kind != HANDLE_DIRECTORY;
	info->noflush = (info->flags & O_ACCMODE) == O_RDONLY ||
			!(handle->kind == HANDLE_CTL || handle->traits & FILE_COMMITS);
	/* The thread may have ended by the time that its process matters. */
	if (handle->traits & FILE_COMMITS || handle->node.file == ROOT_CTL)
		handle->opener = process_of_thread(handle->opener);
	if (!handle_recount(handle) && !error)
		error = ENOBUFS;
	if (error)
		fuse_reply_err(handle->req, error);
	else if (created)
		error = fuse_reply_create(handle->req, created, info);
	else if (backing)
		error = passthrough_reply_open(handle->req, info, backing);
	else
		error = fuse_reply_open(handle->req, info);
	handle->req = NULL;
	if (error)
		handle_free(handle);
}

void handle_free(struct handle *handle)
{
	struct context *context = handle->node.context;

	if (handle->kind == HANDLE_DATA) {
		rpc_release(context, handle->node.id, handle->traits);
		rpc_release_bulk_buffer(context);
	}
	ctl_finish(handle);
	line_stream_close(handle);
	if (handle->ends_context)
		context_end(context);
	if (context)
		context_drop(context);
	handle->user->files--;
	handle->user->bytes -= handle->counted;
	list_remove(&handle->link);
	free(handle->text);
	free(handle);
}

void handle_reply_slice(fuse_req_t req, const void *bytes, size_t total, off_t offset, size_t size)
{
	if ((size_t)offset >= total)
		fuse_reply_buf(req, NULL, 0);
	else
		fuse_reply_buf(req, (const char *)bytes + offset, MIN(size, total - offset));
}

void handles_free(void)
{
	LIST_EACH (struct handle, handle, &handles, link)
		handle_free(handle);
}
