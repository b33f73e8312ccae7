/* The requests about names in a directory. */
#include "gpufs/worker/account.h"
#include "gpufs/worker/shell/verbs.h"
#include "gpufs/worker/tree/serve.h"

static enum context_file directory_of(const struct job *job)
{
	return job->object ? CONTEXT_SELF : NODE_FILE(job->request->node);
}

static struct pool *pool_in(const struct job *job)
{
	return job->object ? pool_of(job->object) : NULL;
}

/* Whether objects can be in the directory, beside any fixed files. */
static bool has_objects(struct job *job)
{
	struct fault ignored;

	/* The shell's queue is there as soon as anybody looks. */
	if (directory_of(job) == CONTEXT_QUEUES)
		shell_start(&ignored);
	return !job->object || pool_in(job);
}

static struct object *find_object(struct job *job, const char *name)
{
	return has_objects(job) ? object_named(directory_of(job), pool_in(job), name) : NULL;
}

/* The number of a fixed file, or 0. */
static unsigned find_file(const struct job *job, const char *name)
{
	for (unsigned i = 1; job->object && job->file[i].name; i++)
		if (strcmp(job->file[i].name, name) == 0)
			return i;
	return 0;
}

bool serve_lookup(struct job *job)
{
	unsigned file = find_file(job, job->data);
	struct object *object = file ? job->object : find_object(job, job->data);

	if (!object)
		return job_fail(job, ENOENT);
	job_describe(job, object, file);
	return true;
}

static void list(struct job *job, struct object *object, unsigned file, const char *name)
{
	static const char zeroes[8];
	size_t length = strlen(name);
	struct listed listed = { NODE(label_of(object)->by_node.id, file),
				 files_of(object)[file].kind,
				 ROUND_UP(length + 1, sizeof(zeroes)) };

	fwrite(&listed, sizeof(listed), 1, job_out(job));
	fputs(name, job->out);
	fwrite(zeroes, listed.name_size - length, 1, job->out);
}

bool serve_list(struct job *job)
{
	for (unsigned i = 1; job->object && job->file[i].name; i++)
		list(job, job->object, i, job->file[i].name);
	if (!has_objects(job))
		return true;
	struct list *objects =
		job->object ? &pool_in(job)->children : objects_in(directory_of(job));

	LIST_EACH (struct object, object, objects, siblings)
		if (object_is_listed(object))
			list(job, object, 0, name_of(object).text);
	return true;
}

static bool failed_on(struct job *job, const char *action)
{
	fault_prefix(&job->fault, "%s %s", action, job->data);
	return false;
}

bool serve_make(struct job *job)
{
	const struct request *request = job->request;
	const char *action = request->op == REQUEST_MKDIR ? "mkdir" : "create";

	if (!has_objects(job))
		return job_fail(job, EPERM);
	const struct folder *folder = folder_of(directory_of(job), pool_in(job));
	struct object *object = NULL;

	if (find_file(job, job->data) || find_object(job, job->data))
		return job_fail(job, EEXIST);
	if (folder->made_by != request->op)
		fault_set(&job->fault, EPERM, "%s", folder->hint);
	else if (check_name(job->data, &job->fault) && shell_start(&job->fault) &&
		 account_allow_objects(1, &job->fault))
		object = folder->make(pool_in(job), job->data, &job->fault);
	if (!object)
		return failed_on(job, action);
	if (request->op == REQUEST_CREATE) {
		object->label->mode = request->count;
		object->label->openings++;
	}
	label_touch(object);
	job_describe(job, object, 0);
	return true;
}

static bool remove_object(struct job *job, struct object *object)
{
	const struct folder *folder = folder_of(directory_of(job), pool_in(job));

	/* What a script's own device has goes with the context, so that `rm -r` works. */
	if (shell.scripted)
		return true;
	return shell_start(&job->fault) && folder->remove(object, &job->fault);
}

/* An object's fixed files go with it. Removing one alone is let pass, so that `rm -r` works. */
bool serve_remove(struct job *job)
{
	struct object *object = find_object(job, job->data);

	if (!object)
		return find_file(job, job->data) || job_fail(job, ENOENT);
	return remove_object(job, object) || failed_on(job, "remove");
}

bool serve_rename(struct job *job)
{
	const char *name = job->data + strlen(job->data) + 1;
	struct object *object = find_object(job, job->data), *replaced = find_object(job, name);
	const struct contents *contents = object ? files_of(object)->contents : NULL;

	if (!object || find_file(job, name))
		return job_fail(job, find_file(job, job->data) || object ? EPERM : ENOENT);
	if (job->request->flags & ~RENAME_NOREPLACE)
		return job_fail(job, EINVAL);
	if (replaced && job->request->flags)
		return job_fail(job, EEXIST);
	if (!files_of(object)->contents &&
	    (replaced || !folder_of(directory_of(job), pool_in(job))->make))
		return job_fail(job, replaced ? ENOTEMPTY : EPERM);
	if (!check_name(name, &job->fault) || !shell_start(&job->fault) ||
	    (contents && contents->rename && !contents->rename(object, name, &job->fault)))
		return failed_on(job, "rename");
	if (replaced)
		remove_object(job, replaced);
	shell_name(object, name);
	return true;
}
