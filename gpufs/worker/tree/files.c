/* The requests about one file. */
#include <fcntl.h>

#include "gpufs/worker/cmdpool.h"
#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/verbs.h"
#include "gpufs/worker/text/script.h"
#include "gpufs/worker/tree/serve.h"

void job_describe(struct job *job, struct object *object, unsigned number)
{
	const struct file *file = &files_of(object)[number];
	const struct label *label = label_of(object);

	/* A file that cannot be written has a write bit too, so that `rm -r` does not stop to ask.
	 */
	job->attributes = (struct attributes){ NODE(label->by_node.id, number), 0, label->time,
					       number ? 0644 : label->mode, file->kind };
	if (file->kind == FILE_DIRECTORY)
		job->attributes.mode = 0755;
	if (file->contents)
		file->contents->bytes(object, NULL, &job->attributes.size, &job->fault);
}

bool serve_getattr(struct job *job)
{
	job_describe(job, job->object, NODE_FILE(job->request->node));
	return true;
}

static bool is_writable(const struct file *file)
{
	return file->contents && file->contents->write;
}

static bool failed_on(struct job *job, const char *action)
{
	fault_prefix(&job->fault, "%s %s", action, path_of(job->object).text);
	return false;
}

static bool resize(struct job *job, uint64_t size)
{
	if (!job->file->contents->resize(job->object, size, &job->fault))
		return failed_on(job, "truncate");
	label_touch(job->object);
	return true;
}

bool serve_setattr(struct job *job)
{
	uint32_t flags = job->request->flags;
	struct label *label = job->object->label;
	struct attributes wanted;

	memcpy(&wanted, job->data, sizeof(wanted));
	if (!is_writable(job->file))
		return flags & SET_MODE || (flags & SET_SIZE && job->file->kind != FILE_CTL)
			       ? job_fail(job, EPERM)
			       : serve_getattr(job);
	if (flags & SET_SIZE && !resize(job, wanted.size))
		return false;
	if (flags & SET_MODE)
		label->mode = wanted.mode;
	if (flags & SET_TIME)
		label->time = wanted.time;
	return serve_getattr(job);
}

static void show(struct job *job)
{
	const char *name = job->object->label->debug_name;

	shell_buffers_settle();
	if (name && strcmp(job->file->name, "status") == 0)
		fprintf(job_out(job), "name %s\n", name);
	job->file->show(job_out(job), job->object);
}

/* With no picture yet the file is empty, so that grep -r has nothing to complain of. */
static bool is_empty(const struct job *job)
{
	return job->fault.code == ENODATA;
}

static bool open_in_context(struct job *job)
{
	if (job->request->node == CONTEXT_CTL) {
		message_show_verbs(job_out(job), context_verbs);
	} else if (job->request->node == CONTEXT_REPLY) {
		job->attributes.kind = FILE_TEXT;
		script_show_reply(job_out(job));
	} else if (frame_write_png(job_out(job), &job->fault) || is_empty(job)) {
		job->attributes.kind = FILE_SNAPSHOT;
	} else {
		fault_prefix(&job->fault, "read frame.png");
		return false;
	}
	return true;
}

/* To a writer it is a plain file. */
static bool open_snapshot(struct job *job, bool writes)
{
	struct object *object = object_hold(job->object);
	bool done = writes ? resize(job, 0)
			   : job->file->contents->snapshot(job_out(job), object, &job->fault) ||
				     is_empty(job) || failed_on(job, "read");

	if (done)
		serve_getattr(job);
	if (done && writes) {
		job->attributes.kind = FILE_DATA;
		object->label->openings++;
	}
	object_drop(object);
	return done;
}

bool serve_open(struct job *job)
{
	bool writes = (job->request->flags & O_ACCMODE) != O_RDONLY;

	if (!job->object)
		return open_in_context(job);
	if (job->file->kind == FILE_SNAPSHOT)
		return open_snapshot(job, writes);
	if (job->file->kind == FILE_CTL)
		message_show_verbs(job_out(job), job->file->verbs);
	else if (writes && !is_writable(job->file))
		return job_fail(job, EACCES);
	else if (job->file->kind == FILE_TEXT)
		show(job);
	else if (writes && job->request->flags & O_TRUNC && !resize(job, 0))
		return false;
	else
		job->object->label->openings++;
	return serve_getattr(job);
}

bool serve_read(struct job *job)
{
	uint64_t offset = job->request->offset, size;

	if (!job->file->contents) {
		serve_after((struct cmdbuf *)job->object);
		return true;
	}
	if (!job->file->contents->bytes(job->object, &job->bytes, &size, &job->fault))
		return failed_on(job, "read");
	if (offset < size) {
		job->bytes += offset;
		job->size = MIN(size - offset, job->request->count);
	}
	return true;
}

bool serve_write(struct job *job)
{
	if (!job->file->contents->write(job->object, job->request->offset, job->data,
					job->request->size, &job->fault))
		return failed_on(job, "write");
	label_touch(job->object);
	return true;
}

bool serve_commit(struct job *job)
{
	const struct contents *contents = job->file->contents;

	return !contents || !contents->commit || contents->commit(job->object, &job->fault);
}

bool serve_release(struct job *job)
{
	job->object->label->openings--;
	return true;
}

bool serve_ctl(struct job *job)
{
	if (worker.lost)
		return refuse(&job->fault, EIO, "the context is lost: %s", worker_lost_reason());
	shell_buffers_settle();
	if (script_takes(job->data) && (!job->object || job->file->verbs == cmdbuf_verbs))
		return script_run(job->data, job->object, &job->fault);
	return message_run(job->object ? job->file->verbs : context_verbs, job->data, job->object,
			   &job->fault);
}
