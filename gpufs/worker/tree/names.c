/* The requests about names in a directory. */
#include "gpufs/worker/objects/account.h"
#include "gpufs/worker/tree/serve.h"
#include "gpufs/worker/verbs/verbs.h"

static enum context_file directory_of(const struct operation *op)
{
	return op->object ? CONTEXT_SELF : NODE_FILE(op->request->node);
}

static struct pool *pool_in(const struct operation *op)
{
	return op->object ? pool_of(op->object) : NULL;
}

/* Whether objects can be in the directory, beside any fixed files. */
static bool has_objects(struct operation *op)
{
	struct fault ignored;

	/* The shell's queue is there as soon as anybody looks. */
	if (directory_of(op) == CONTEXT_QUEUES)
		shell_start(&ignored);
	return !op->object || pool_in(op);
}

static struct object *find_object(struct operation *op, const char *name)
{
	return has_objects(op) ? object_named(directory_of(op), pool_in(op), name) : NULL;
}

/* The number of a fixed file, or 0. */
static unsigned find_file(const struct operation *op, const char *name)
{
	for (unsigned i = 1; op->object && op->file[i].name; i++)
		if (strcmp(op->file[i].name, name) == 0)
			return i;
	return 0;
}

bool serve_lookup(struct operation *op)
{
	unsigned file = find_file(op, op->data);
	struct object *object = file ? op->object : find_object(op, op->data);

	if (!object)
		return op_fail(op, ENOENT);
	op_describe(op, object, file);
	return true;
}

static void list(struct operation *op, struct object *object, unsigned file, const char *name)
{
	static const char zeroes[8];
	size_t length = strlen(name);
	struct listed listed = { .node = NODE(label_of(object)->by_node.id, file),
				 .kind = files_of(object)[file].kind,
				 .name_size = ROUND_UP(length + 1, sizeof(zeroes)) };

	fwrite(&listed, sizeof(listed), 1, op_out(op));
	fputs(name, op->out);
	fwrite(zeroes, listed.name_size - length, 1, op->out);
}

bool serve_list(struct operation *op)
{
	for (unsigned i = 1; op->object && op->file[i].name; i++)
		list(op, op->object, i, op->file[i].name);
	if (!has_objects(op))
		return true;
	struct list *objects = op->object ? &pool_in(op)->children : objects_in(directory_of(op));

	LIST_EACH (struct object, object, objects, siblings)
		if (object_is_listed(object))
			list(op, object, 0, name_of(object).text);
	return true;
}

static bool failed_on(struct operation *op, const char *action)
{
	fault_prefix(&op->fault, "%s %s", action, op->data);
	return false;
}

bool serve_make(struct operation *op)
{
	const struct request *request = op->request;
	const char *action = request->op == REQUEST_MKDIR ? "mkdir" : "create";

	if (!has_objects(op))
		return op_fail(op, EPERM);
	const struct directory_ops *ops = directory_ops_of(directory_of(op), pool_in(op));
	struct object *object = NULL;

	if (find_file(op, op->data) || find_object(op, op->data))
		return op_fail(op, EEXIST);
	if (ops->made_by != request->op)
		fault_set(&op->fault, EPERM, "%s", ops->hint);
	else if (check_name(op->data, &op->fault) && shell_start(&op->fault) &&
		 account_allow_objects(1, &op->fault))
		object = ops->make(pool_in(op), op->data, &op->fault);
	if (!object)
		return failed_on(op, action);
	if (request->op == REQUEST_CREATE)
		object->label->mode = request->count;
	label_touch(object);
	op_describe(op, object, 0);
	if (request->op == REQUEST_CREATE)
		op_count_opening(op, object, files_of(object));
	return true;
}

static bool remove_object(struct operation *op, struct object *object)
{
	const struct directory_ops *ops = directory_ops_of(directory_of(op), pool_in(op));

	/* What a script's own device has goes with the context, so that `rm -r` works. */
	if (shell.scripted)
		return true;
	return shell_start(&op->fault) && ops->remove(object, &op->fault);
}

/* An object's fixed files go with it. Removing one alone is let pass, so that `rm -r` works. */
bool serve_remove(struct operation *op)
{
	struct object *object = find_object(op, op->data);

	if (!object)
		return find_file(op, op->data) || op_fail(op, ENOENT);
	return remove_object(op, object) || failed_on(op, "remove");
}

bool serve_rename(struct operation *op)
{
	const char *name = op->data + strlen(op->data) + 1;
	struct object *object = find_object(op, op->data), *replaced = find_object(op, name);
	const struct file_ops *ops = object ? files_of(object)->ops : NULL;

	if (!object || find_file(op, name))
		return op_fail(op, find_file(op, op->data) || object ? EPERM : ENOENT);
	if (op->request->flags & ~RENAME_NOREPLACE)
		return op_fail(op, EINVAL);
	if (replaced && op->request->flags)
		return op_fail(op, EEXIST);
	if (!files_of(object)->ops &&
	    (replaced || !directory_ops_of(directory_of(op), pool_in(op))->make))
		return op_fail(op, replaced ? ENOTEMPTY : EPERM);
	if (!check_name(name, &op->fault) || !shell_start(&op->fault) ||
	    (ops && ops->rename && !ops->rename(object, name, &op->fault)))
		return failed_on(op, "rename");
	if (replaced)
		remove_object(op, replaced);
	shell_name(object, name);
	return true;
}
