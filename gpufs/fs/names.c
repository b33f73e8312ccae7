/* The FUSE operations on names and attributes. */
#include <stdlib.h>

#include "gpufs/fs/handle.h"
#include "gpufs/fs/ops.h"

bool op_find(fuse_req_t req, fuse_ino_t inode, struct node *node)
{
	if (node_of(inode, node))
		return true;
	fuse_reply_err(req, ENOENT);
	return false;
}

void op_reply_status(const struct rpc_reply *reply)
{
	fuse_reply_err(reply->req, reply->error);
}

/* Answers the request and is false unless the reply describes a file. */
static bool take_entry(const struct rpc_reply *reply, int error, struct fuse_entry_param *entry)
{
	if (!error && node_remote_entry(reply->context, &reply->attributes, entry))
		return true;
	fuse_reply_err(reply->req, error ?: EIO);
	return false;
}

/* A dead worker's files have gone with it. */
static int lookup_error(const struct rpc_reply *reply)
{
	return reply->error == EIO ? ENOENT : reply->error;
}

static void looked_up(const struct rpc_reply *reply)
{
	struct fuse_entry_param entry;

	if (take_entry(reply, lookup_error(reply), &entry))
		fuse_reply_entry(reply->req, &entry);
}

static void made(const struct rpc_reply *reply)
{
	struct fuse_entry_param entry;

	if (take_entry(reply, reply->error, &entry))
		fuse_reply_entry(reply->req, &entry);
}

static void got_attributes(const struct rpc_reply *reply)
{
	struct fuse_entry_param entry;

	if (take_entry(reply, lookup_error(reply), &entry))
		fuse_reply_attr(reply->req, &entry.attr, entry.attr_timeout);
}

static void send_name_request(fuse_req_t req, const struct node *parent, enum request_op op,
			      const char *name, void (*done)(const struct rpc_reply *reply))
{
	struct request request = { .size = strlen(name) + 1, .op = op, .node = parent->id };

	rpc_send(parent->context,
		 &(struct rpc){ .request = request, .data = name, .done = done, .req = req });
}

static void reply_entry(fuse_req_t req, const struct node *node)
{
	struct fuse_entry_param entry;

	node_entry(node, &entry);
	fuse_reply_entry(req, &entry);
}

static void reply_attributes(fuse_req_t req, const struct node *node)
{
	struct fuse_entry_param entry;

	node_entry(node, &entry);
	fuse_reply_attr(req, &entry.attr, entry.attr_timeout);
}

void op_lookup(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	struct node node, child;

	if (!op_find(req, parent, &node))
		return;
	if (node_has_remote_children(&node))
		send_name_request(req, &node, REQUEST_LOOKUP, name, looked_up);
	else if (node_child(&node, name, &child))
		reply_entry(req, &child);
	else
		fuse_reply_err(req, ENOENT);
}

void op_getattr(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct node node;

	if (!op_find(req, inode, &node))
		return;
	if (node_is_remote(&node))
		rpc_send(node.context,
			 &(struct rpc){ .request = { .op = REQUEST_GETATTR, .node = node.id },
					.done = got_attributes,
					.req = req });
	else
		reply_attributes(req, &node);
}

/* A file's owner is always its context's; `cp -p` and `sed -i` may say otherwise, to no effect. */
void op_setattr(fuse_req_t req, fuse_ino_t inode, struct stat *wanted, int fields,
		struct fuse_file_info *info)
{
	struct node node;

	if (!op_find(req, inode, &node))
		return;
	if (!node_is_remote(&node)) {
		if (fields & FUSE_SET_ATTR_MODE ||
		    (fields & FUSE_SET_ATTR_SIZE && node.file == CONTEXT_RING))
			fuse_reply_err(req, EPERM);
		else
			reply_attributes(req, &node);
		return;
	}
	if (info && fields & FUSE_SET_ATTR_SIZE)
		handle_of(info)->changed = true;
	if (fields & FUSE_SET_ATTR_MTIME_NOW)
		clock_gettime(CLOCK_REALTIME, &wanted->st_mtim);
	struct attributes attributes = {
		.size = wanted->st_size,
		.mode = wanted->st_mode & 0777,
		.time = (int64_t)((uint64_t)wanted->st_mtim.tv_sec * 1000000000 +
				  wanted->st_mtim.tv_nsec),
	};
	struct request request = { .size = sizeof(attributes),
				   .op = REQUEST_SETATTR,
				   .node = node.id };

	request.flags = (fields & FUSE_SET_ATTR_SIZE ? SET_SIZE : 0) |
			(fields & FUSE_SET_ATTR_MODE ? SET_MODE : 0) |
			(fields & FUSE_SET_ATTR_MTIME ? SET_TIME : 0);
	rpc_send(node.context, &(struct rpc){ .request = request,
					      .data = &attributes,
					      .done = got_attributes,
					      .req = req });
}

static void make_context(fuse_req_t req, struct gpu *gpu, const char *name)
{
	struct fault fault;
	struct context *context = context_make(gpu, name, fuse_req_ctx(req), &fault);

	if (context) {
		struct node node = node_in_context(context, CONTEXT_SELF);

		reply_entry(req, &node);
		return;
	}
	struct user *user = user_of_caller(fuse_req_ctx(req)->uid);

	fault_prefix(&fault, "mkdir gpu%u/ctx/%s", gpu_number(gpu), name);
	if (user)
		user->error = fault;
	fuse_reply_err(req, fault.code);
}

void op_mkdir(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode)
{
	struct node node;

	if (!op_find(req, parent, &node))
		return;
	if (node_has_remote_children(&node))
		send_name_request(req, &node, REQUEST_MKDIR, name, made);
	else if (node.file != GPU_CONTEXTS)
		fuse_reply_err(req, EPERM);
	else if (context_named(node.gpu, name))
		fuse_reply_err(req, EEXIST);
	else
		make_context(req, node.gpu, name);
}

/* This is how a worker's bind() of its socket arrives. */
void op_mknod(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode, dev_t device)
{
	struct node node;

	if (!op_find(req, parent, &node))
		return;
	if (!node.context || node.id != CONTEXT_SELF || !S_ISSOCK(mode) ||
	    strcmp(name, tree_files[CONTEXT_SOCKET].name) != 0 ||
	    fuse_req_ctx(req)->pid != node.context->worker.pid) {
		fuse_reply_err(req, EPERM);
		return;
	}
	node.context->files.has_socket = true;
	node = node_in_context(node.context, CONTEXT_SOCKET);
	reply_entry(req, &node);
}

/* A context's fixed files go with it. Removing one alone is let pass, so that `rm -r` works. */
void op_remove(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	struct node node, child;

	if (!op_find(req, parent, &node))
		return;
	if (node_has_remote_children(&node)) {
		send_name_request(req, &node, REQUEST_REMOVE, name, op_reply_status);
	} else if (!node_child(&node, name, &child)) {
		fuse_reply_err(req, ENOENT);
	} else {
		if (child.file == CONTEXT_SELF)
			context_end(child.context);
		fuse_reply_err(req, child.context ? 0 : EPERM);
	}
}

/* With EXDEV, mv copies and removes. */
void op_rename(fuse_req_t req, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
	       const char *new_name, unsigned flags)
{
	char names[2 * (NAME_MAX + 1)];
	struct node node;

	if (!op_find(req, parent, &node))
		return;
	if (!node_has_remote_children(&node)) {
		fuse_reply_err(req, EPERM);
	} else if (parent != new_parent) {
		fuse_reply_err(req, EXDEV);
	} else if (strlen(name) > NAME_MAX || strlen(new_name) > NAME_MAX) {
		fuse_reply_err(req, ENAMETOOLONG);
	} else {
		size_t size = snprintf(names, sizeof(names), "%s%c%s", name, 0, new_name) + 1;
		struct request request = {
			.size = size, .op = REQUEST_RENAME, .node = node.id, .flags = flags
		};

		rpc_send(node.context, &(struct rpc){ .request = request,
						      .data = names,
						      .done = op_reply_status,
						      .req = req });
	}
}
