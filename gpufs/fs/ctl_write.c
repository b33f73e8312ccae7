/* Keeps the writes to a ctl file until their writers know the result. */
#include "gpufs/fs/ctl_write.h"

#include <stdlib.h>

#include "gpufs/fs/handle.h"

/* Of one handle. There is one for each thread that waits, or has been interrupted. */
#define WRITES_MAX 1024

struct ctl_write *ctl_write_new(struct handle *handle, fuse_req_t req, const char *bytes,
				size_t size, uint64_t owner)
{
	bool full = list_length(&handle->ctl.writes) >= WRITES_MAX;
	struct ctl_write *write =
		!full && handle_has_room(handle, size) ? malloc(sizeof(*write) + size) : NULL;

	if (!write) {
		fuse_reply_err(req, full ? EBUSY : ENOMEM);
		return NULL;
	}
	*write = (struct ctl_write){ .handle = handle, .owner = owner, .size = size };
	memcpy(write->bytes, bytes, size);
	list_append(&handle->ctl.writes, &write->link);
	handle->set_aside += size;
	return write;
}

bool ctl_write_is_interrupted(const struct ctl_write *write)
{
	return !write->call.req && write->state != WRITE_CANCELLED;
}

/*
 * The kernel cuts a large write by the pages of the caller's buffer, so the second try may be
 * longer or shorter than the first. Some runtimes make it from another thread.
 */
struct ctl_write *ctl_write_find(struct handle *handle, const char *bytes, size_t size,
				 uint64_t owner)
{
	LIST_EACH (struct ctl_write, write, &handle->ctl.writes, link)
		if (ctl_write_is_interrupted(write) && write->owner == owner &&
		    memcmp(write->bytes + write->reported, bytes,
			   MIN(size, write->size - write->reported)) == 0)
			return write;
	return NULL;
}

void ctl_write_report(struct ctl_write *write)
{
	fuse_req_t req = interrupt_stop(&write->call);

	if (!req)
		return;
	if (write->error)
		fuse_reply_err(req, write->error);
	else
		fuse_reply_write(req, write->call_size);
	write->reported += write->call_size;
	if (write->error || write->reported == write->size)
		ctl_write_free(write);
}

void ctl_write_free(struct ctl_write *write)
{
	struct handle *handle = write->handle;
	fuse_req_t req = interrupt_stop(&write->call);

	if (req)
		fuse_reply_err(req, EINTR);
	if (handle->ctl.latest == write)
		handle->ctl.latest = NULL;
	list_remove(&write->link);
	handle->set_aside -= write->size;
	handle_recount(handle);
	free(write);
}
