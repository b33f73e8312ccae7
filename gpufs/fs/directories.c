/* The FUSE operations on open directories. A listing is one snapshot, taken at its first entry. */
#include <stdlib.h>

#include "gpufs/fs/handle.h"
#include "gpufs/fs/ops.h"

struct listing {
	fuse_req_t req;
	FILE *out;
};

static void add(struct listing *listing, const char *name, uint64_t inode, mode_t mode)
{
	struct stat status = { .st_ino = inode, .st_mode = mode };
	char entry[NAME_MAX + 64];
	size_t size = fuse_add_direntry(listing->req, NULL, 0, name, NULL, 0);

	fuse_add_direntry(listing->req, entry, sizeof(entry), name, &status,
			  ftell(listing->out) + (off_t)size);
	fwrite(entry, 1, size, listing->out);
}

static void add_node(void *listing, const char *name, const struct node *child)
{
	add(listing, name, node_inode(child), tree_files[child->file].mode);
}

static void add_remote(struct listing *listing, const struct rpc_reply *reply)
{
	struct listed listed;
	char name[NAME_MAX + 1];

	for (size_t at = 0; reply->size - at > sizeof(listed); at += listed.name_size) {
		memcpy(&listed, reply->data + at, sizeof(listed));
		at += sizeof(listed);
		if (listed.name_size > reply->size - at || listed.node >> NODE_BITS)
			return;
		struct node child = node_in_context(reply->context, listed.node);

		snprintf(name, sizeof(name), "%.*s", (int)listed.name_size, reply->data + at);
		add(listing, make_printable(name), node_inode(&child),
		    listed.kind == FILE_DIRECTORY ? S_IFDIR : S_IFREG);
	}
}

static void forget_listing(struct handle *handle)
{
	free(handle->text);
	handle->text = NULL;
	handle->size = 0;
	handle_recount(handle);
}

static void list(fuse_req_t req, struct handle *handle, const struct rpc_reply *reply)
{
	forget_listing(handle);
	struct listing listing = { .req = req,
				   .out = open_memstream(&handle->text, &handle->size) };

	if (listing.out) {
		add(&listing, ".", handle->inode, S_IFDIR);
		add(&listing, "..", FUSE_ROOT_ID, S_IFDIR);
		if (reply)
			add_remote(&listing, reply);
		else
			node_list(&handle->node, add_node, &listing);
	}
	if (listing.out && fclose(listing.out) == 0 && handle_recount(handle)) {
		handle_reply_slice(req, handle->text, handle->size, 0, handle->first_read);
		return;
	}
	forget_listing(handle);
	fuse_reply_err(req, ENOMEM);
}

/* A dead worker's directories are empty. */
static void listed_remotely(const struct rpc_reply *reply)
{
	if (!reply->error || reply->error == EIO)
		list(reply->req, reply->owner, reply);
	else
		fuse_reply_err(reply->req, reply->error);
}

void op_opendir(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct node node;
	struct handle *handle;

	if (!op_find(req, inode, &node) || !(handle = handle_new(req, &node, info)))
		return;
	handle->kind = HANDLE_DIRECTORY;
	handle_opened(handle, 0, NULL);
}

void op_readdir(fuse_req_t req, fuse_ino_t inode, size_t size, off_t offset,
		struct fuse_file_info *info)
{
	struct handle *handle = handle_of(info);
	const struct node *node = &handle->node;

	if (offset) {
		handle_reply_slice(req, handle->text, handle->size, offset, size);
		return;
	}
	handle->first_read = size;
	if (node_has_remote_children(node))
		rpc_send(node->context,
			 &(struct rpc){ .request = { .op = REQUEST_LIST, .node = node->id },
					.done = listed_remotely,
					.req = req,
					.owner = handle });
	else
		list(req, handle, NULL);
}
