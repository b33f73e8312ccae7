/* The FUSE operations on names and attributes. */
#include <stdlib.h>

#include "gpufs/ops.h"

bool op_find(fuse_req_t req, fuse_ino_t inode, struct place *place)
{
	if (place_of(inode, place))
		return true;
	fuse_reply_err(req, ENOENT);
	return false;
}

void op_reply_status(const struct reply *reply)
{
	fuse_reply_err(reply->req, reply->error);
}

/* Answers the request and is false unless the reply describes a file. */
static bool take_entry(const struct reply *reply, int error, struct fuse_entry_param *entry)
{
	if (!error && place_remote_entry(reply->context, &reply->attributes, entry))
		return true;
	fuse_reply_err(reply->req, error ?: EIO);
	return false;
}

/* A dead worker's files have gone with it. */
static int lookup_error(const struct reply *reply)
{
	return reply->error == EIO ? ENOENT : reply->error;
}

static void looked_up(const struct reply *reply)
{
	struct fuse_entry_param entry;

	if (take_entry(reply, lookup_error(reply), &entry))
		fuse_reply_entry(reply->req, &entry);
}

static void made(const struct reply *reply)
{
	struct fuse_entry_param entry;

	if (take_entry(reply, reply->error, &entry))
		fuse_reply_entry(reply->req, &entry);
}

static void got_attributes(const struct reply *reply)
{
	struct fuse_entry_param entry;

	if (take_entry(reply, lookup_error(reply), &entry))
		fuse_reply_attr(reply->req, &entry.attr, entry.attr_timeout);
}

static void ask_about_name(fuse_req_t req, const struct place *parent, enum request_op op,
			   const char *name, void (*done)(const struct reply *reply))
{
	struct request request = { strlen(name) + 1, op, .node = parent->node };

	ask(parent->context, &(struct question){ request, name, done, req });
}

static void reply_entry(fuse_req_t req, const struct place *place)
{
	struct fuse_entry_param entry;

	place_entry(place, &entry);
	fuse_reply_entry(req, &entry);
}

static void reply_attributes(fuse_req_t req, const struct place *place)
{
	struct fuse_entry_param entry;

	place_entry(place, &entry);
	fuse_reply_attr(req, &entry.attr, entry.attr_timeout);
}

void op_lookup(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	struct place place, child;

	if (!op_find(req, parent, &place))
		return;
	if (place_has_remote_children(&place))
		ask_about_name(req, &place, REQUEST_LOOKUP, name, looked_up);
	else if (place_child(&place, name, &child))
		reply_entry(req, &child);
	else
		fuse_reply_err(req, ENOENT);
}

void op_getattr(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct place place;

	if (!op_find(req, inode, &place))
		return;
	if (place_is_remote(&place))
		ask(place.context,
		    &(struct question){ { .op = REQUEST_GETATTR, .node = place.node },
					.done = got_attributes,
					.req = req });
	else
		reply_attributes(req, &place);
}

/* A file's owner is always its context's; `cp -p` and `sed -i` may say otherwise, to no effect. */
void op_setattr(fuse_req_t req, fuse_ino_t inode, struct stat *wanted, int fields,
		struct fuse_file_info *info)
{
	struct place place;

	if (!op_find(req, inode, &place))
		return;
	if (!place_is_remote(&place)) {
		if (fields & FUSE_SET_ATTR_MODE ||
		    (fields & FUSE_SET_ATTR_SIZE && place.file == CONTEXT_RING))
			fuse_reply_err(req, EPERM);
		else
			reply_attributes(req, &place);
		return;
	}
	if (fields & FUSE_SET_ATTR_MTIME_NOW)
		clock_gettime(CLOCK_REALTIME, &wanted->st_mtim);
	struct attributes attributes = {
		.size = wanted->st_size,
		.mode = wanted->st_mode & 0777,
		.time = (int64_t)((uint64_t)wanted->st_mtim.tv_sec * 1000000000 +
				  wanted->st_mtim.tv_nsec),
	};
	struct request request = { sizeof(attributes), REQUEST_SETATTR, .node = place.node };

	request.flags = (fields & FUSE_SET_ATTR_SIZE ? SET_SIZE : 0) |
			(fields & FUSE_SET_ATTR_MODE ? SET_MODE : 0) |
			(fields & FUSE_SET_ATTR_MTIME ? SET_TIME : 0);
	ask(place.context, &(struct question){ request, &attributes, got_attributes, req });
}

static void make_context(fuse_req_t req, struct gpu *gpu, const char *name)
{
	struct fault fault;
	struct context *context = context_make(gpu, name, fuse_req_ctx(req), &fault);

	if (context) {
		struct place place = place_in_context(context, CONTEXT_SELF);

		reply_entry(req, &place);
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
	struct place place;

	if (!op_find(req, parent, &place))
		return;
	if (place_has_remote_children(&place))
		ask_about_name(req, &place, REQUEST_MKDIR, name, made);
	else if (place.file != GPU_CONTEXTS)
		fuse_reply_err(req, EPERM);
	else if (context_named(place.gpu, name))
		fuse_reply_err(req, EEXIST);
	else
		make_context(req, place.gpu, name);
}

/* This is how a worker's bind() of its socket arrives. */
void op_mknod(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode, dev_t device)
{
	struct place place;

	if (!op_find(req, parent, &place))
		return;
	if (!place.context || place.node != CONTEXT_SELF || !S_ISSOCK(mode) ||
	    strcmp(name, tree_files[CONTEXT_SOCKET].name) != 0 ||
	    fuse_req_ctx(req)->pid != place.context->worker) {
		fuse_reply_err(req, EPERM);
		return;
	}
	place.context->has_socket = true;
	place = place_in_context(place.context, CONTEXT_SOCKET);
	reply_entry(req, &place);
}

/* A context's fixed files go with it. Removing one alone is let pass, so that `rm -r` works. */
void op_remove(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	struct place place, child;

	if (!op_find(req, parent, &place))
		return;
	if (place_has_remote_children(&place)) {
		ask_about_name(req, &place, REQUEST_REMOVE, name, op_reply_status);
	} else if (!place_child(&place, name, &child)) {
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
	struct place place;

	if (!op_find(req, parent, &place))
		return;
	if (!place_has_remote_children(&place)) {
		fuse_reply_err(req, EPERM);
	} else if (parent != new_parent) {
		fuse_reply_err(req, EXDEV);
	} else if (strlen(name) > NAME_MAX || strlen(new_name) > NAME_MAX) {
		fuse_reply_err(req, ENAMETOOLONG);
	} else {
		size_t size = snprintf(names, sizeof(names), "%s%c%s", name, 0, new_name) + 1;
		struct request request = { size, REQUEST_RENAME, .node = place.node,
					   .flags = flags };

		ask(place.context, &(struct question){ request, names, op_reply_status, req });
	}
}
