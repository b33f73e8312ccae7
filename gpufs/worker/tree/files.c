/* The requests about one file. */
#include <fcntl.h>

#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/script/script.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/completion.h"
#include "gpufs/worker/tree/serve.h"
#include "gpufs/worker/verbs/verbs.h"

void op_describe(struct operation *op, struct object *object, unsigned number)
{
	const struct file *file = &files_of(object)[number];
	const struct label *label = label_of(object);

	/* A read-only file has a write bit too, so that `rm -r` does not stop to ask. */
	op->attributes = (struct attributes){ .node = NODE(label->by_node.id, number),
					      .size = 0,
					      .time = label->time,
					      .mode = number ? 0644 : label->mode,
					      .kind = file->kind };
	if (file->kind == FILE_DIRECTORY)
		op->attributes.mode = 0755;
	if (file->ops)
		file->ops->bytes(object, NULL, &op->attributes.size, &op->fault);
}

void op_count_opening(struct operation *op, struct object *object, const struct file *file)
{
	object->label->openings++;
	if (!file->ops) {
		op->attributes.traits = FILE_BLOCKS;
	} else if (file->ops->commit && (op->request->flags & O_ACCMODE) != O_RDONLY) {
		op->attributes.traits = FILE_COMMITS;
		object->label->writers++;
	}
}

bool serve_getattr(struct operation *op)
{
	op_describe(op, op->object, NODE_FILE(op->request->node));
	return true;
}

static bool is_writable(const struct file *file)
{
	return file->ops && file->ops->write;
}

static bool failed_on(struct operation *op, const char *action)
{
	fault_prefix(&op->fault, "%s %s", action, path_of(op->object).text);
	return false;
}

static bool resize(struct operation *op, uint64_t size)
{
	if (!op->file->ops->resize(op->object, size, &op->fault))
		return failed_on(op, "truncate");
	label_touch(op->object);
	return true;
}

static bool commit_unless_open(struct operation *op)
{
	const struct file_ops *ops = op->file->ops;

	return !ops->commit || op->object->label->writers ||
	       ops->commit(op->object, true, &op->fault);
}

bool serve_setattr(struct operation *op)
{
	uint32_t flags = op->request->flags;
	struct label *label = op->object->label;
	struct attributes wanted;

	memcpy(&wanted, op->data, sizeof(wanted));
	if (!is_writable(op->file))
		return flags & SET_MODE || (flags & SET_SIZE && op->file->kind != FILE_CTL)
			       ? op_fail(op, EPERM)
			       : serve_getattr(op);
	if (flags & SET_SIZE && !(resize(op, wanted.size) && commit_unless_open(op)))
		return false;
	if (flags & SET_MODE)
		label->mode = wanted.mode;
	if (flags & SET_TIME)
		label->time = wanted.time;
	return serve_getattr(op);
}

static void show(struct operation *op)
{
	const char *name = op->object->label->debug_name;

	shell_buffers_settle();
	if (name && strcmp(op->file->name, "status") == 0)
		fprintf(op_out(op), "name %s\n", name);
	op->file->show(op_out(op), op->object);
}

/* With no picture yet the file is empty, so that grep -r has nothing to complain of. */
static bool is_empty(const struct operation *op)
{
	return op->fault.code == ENODATA;
}

static bool open_in_context(struct operation *op)
{
	if (op->request->node == CONTEXT_CTL) {
		message_show_verbs(op_out(op), context_verbs);
	} else if (op->request->node == CONTEXT_REPLY) {
		op->attributes.kind = FILE_TEXT;
		script_show_reply(op_out(op));
	} else if (frame_write_png(op_out(op), &op->fault) || is_empty(op)) {
		op->attributes.kind = FILE_SNAPSHOT;
	} else {
		fault_prefix(&op->fault, "read frame.png");
		return false;
	}
	return true;
}

/* To a writer it is a plain file. */
static bool open_snapshot(struct operation *op, bool writes)
{
	struct object *object = object_hold(op->object);
	bool done = writes ? resize(op, 0)
			   : op->file->ops->snapshot(op_out(op), object, &op->fault) ||
				     is_empty(op) || failed_on(op, "read");

	if (done)
		serve_getattr(op);
	if (done && writes) {
		op->attributes.kind = FILE_DATA;
		op_count_opening(op, object, op->file);
	}
	object_drop(object);
	return done;
}

bool serve_open(struct operation *op)
{
	bool writes = (op->request->flags & O_ACCMODE) != O_RDONLY;

	if (!op->object)
		return open_in_context(op);
	if (op->file->kind == FILE_SNAPSHOT)
		return open_snapshot(op, writes);
	if (op->file->kind == FILE_CTL)
		message_show_verbs(op_out(op), op->file->verbs);
	else if (writes && !is_writable(op->file))
		return op_fail(op, EACCES);
	else if (op->file->kind == FILE_TEXT)
		show(op);
	else if (writes && op->request->flags & O_TRUNC && !resize(op, 0))
		return false;
	serve_getattr(op);
	if (op->file->kind == FILE_DATA)
		op_count_opening(op, op->object, op->file);
	return true;
}

bool serve_read(struct operation *op)
{
	uint64_t offset = op->request->offset, size;

	if (!op->file->ops) {
		answer_after((struct cmdbuf *)op->object);
		return true;
	}
	if (!op->file->ops->bytes(op->object, &op->bytes, &size, &op->fault))
		return failed_on(op, "read");
	if (offset < size) {
		op->bytes += offset;
		op->size = MIN(size - offset, op->request->count);
	}
	return true;
}

bool serve_write(struct operation *op)
{
	if (!op->file->ops->write(op->object, op->request->offset, op->data, op->request->size,
				  &op->fault))
		return failed_on(op, "write");
	label_touch(op->object);
	return true;
}

/* More may be written, so the error file is left alone until the release. */
bool serve_commit(struct operation *op)
{
	return op->file->ops->commit(op->object, false, &op->fault) || op_fail(op, op->fault.code);
}

bool serve_release(struct operation *op)
{
	op->object->label->openings--;
	if (!(op->request->flags & FILE_COMMITS))
		return true;
	op->object->label->writers--;
	return commit_unless_open(op);
}

bool serve_ctl(struct operation *op)
{
	if (worker.lost)
		return refuse(&op->fault, EIO, "the context is lost: %s", worker_lost_reason());
	shell_buffers_settle();
	if (script_takes(op->data) && (!op->object || op->file->verbs == cmdbuf_verbs))
		return script_run(op->data, op->object, &op->fault);
	return message_run(op->object ? op->file->verbs : context_verbs, op->data, op->object,
			   &op->fault);
}
