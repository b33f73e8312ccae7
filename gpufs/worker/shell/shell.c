/* Sends the shell's commands to the decoder, and finds the objects that messages name. */
#include "gpufs/worker/shell/shell.h"

#include "gpufs/worker/objects/resource.h"
#include "gpufs/worker/queue/queue.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/image.h"
#include "gpufs/worker/shell/source.h"
#include "gpufs/worker/trace/observe.h"
#include "wire/encoder.h"

struct orphan {
	struct list link;
	struct object *object; /* held */
};

static struct wire_buffer encoded;
static struct call call = { .is_local = true, .strict = true };
static struct list orphans = LIST_EMPTY(orphans);

struct wire_encoder *shell_begin(void)
{
	return wire_buffer_begin(&encoded);
}

const union wire_args *shell_answer(void)
{
	return &call.args;
}

bool shell_end(struct fault *fault)
{
	return shell_end_with(NULL, fault);
}

bool shell_end_with(bool (*driver)(const struct wire_table *vk, union wire_args *args),
		    struct fault *fault)
{
	static struct wire_command replaced;

	if (encoded.failed)
		return refuse(fault, ENOMEM, "out of memory");
	if (call_decode(&call, encoded.bytes, wire_buffer_size(&encoded))) {
		if (driver) {
			replaced = *call.command;
			replaced.call = driver;
			call.command = &replaced;
		}
		call_run_observed(&call);
	}
	if (call.args.result < 0)
		*fault = call.fault;
	return call.args.result >= 0;
}

void *shell_find_in(struct pool *pool, const char *name, struct fault *fault)
{
	struct object *object = object_named(CONTEXT_SELF, pool, name);

	if (!object)
		fault_set(fault, ENOENT, "there is no %s/%s; alloc it first",
			  path_of(&pool->object).text, name);
	return object;
}

void *shell_find(enum context_file directory, const char *path, struct fault *fault)
{
	static const char *const words[CONTEXT_FILES] = {
		[CONTEXT_BUFFERS] = "buffer/",	   [CONTEXT_SHADERS] = "shader/",
		[CONTEXT_IMAGES] = "image/",	   [CONTEXT_CMDPOOLS] = "cmdpool/",
		[CONTEXT_DESCPOOLS] = "descpool/",
	};
	const char *word = words[directory];
	bool pooled = directory == CONTEXT_CMDPOOLS || directory == CONTEXT_DESCPOOLS;

	if (strncmp(path, word, strlen(word)) == 0 && (!pooled || strchr(path + strlen(word), '/')))
		path += strlen(word);
	size_t length = pooled ? strcspn(path, "/") : strlen(path);
	const char *name = strndupa(path, MIN(length, sizeof(struct path)));
	struct object *object = object_named(directory, NULL, name);

	if (pooled && !path[length])
		fault_set(fault, EINVAL, "write '%s' with its pool, as POOL/NAME", path);
	else if (!object)
		fault_set(fault, ENOENT, "there is no %s%s", word, name);
	else
		return pooled ? shell_find_in((struct pool *)object, path + length + 1, fault)
			      : object;
	return NULL;
}

static int compare_names(const void *left, const void *right)
{
	return strcmp(*(char *const *)left, *(char *const *)right);
}

bool shell_check_names(struct pool *pool, char **names, unsigned count, struct fault *fault)
{
	char **sorted = NEW(char *, count);
	bool good = true;

	memcpy(sorted, names, count * sizeof(*names));
	qsort(sorted, count, sizeof(*sorted), compare_names);
	for (unsigned i = 0; good && i < count; i++) {
		const char *name = sorted[i];

		if (!check_name(name, fault))
			good = false;
		else if (strchr(name, '='))
			good = refuse(fault, EINVAL, "%s is no option of this message", name);
		else if (i && strcmp(name, sorted[i - 1]) == 0)
			good = refuse(fault, EEXIST, "%s is named twice", name);
		else if (object_named(CONTEXT_SELF, pool, name) || strcmp(name, "ctl") == 0 ||
			 strcmp(name, "status") == 0)
			good = refuse(fault, EEXIST, "%s/%s exists already",
				      path_of(&pool->object).text, name);
	}
	free(sorted);
	return good;
}

bool shell_expect_unused(const struct object *object, struct fault *fault)
{
	const struct cmdbuf *user = queues_user_of(object);

	if (!user)
		return true;
	if (!object_is_listed(&user->object))
		return refuse(fault, EBUSY, "a run that has not finished uses %s",
			      path_of(object).text);
	return refuse(fault, EBUSY, "%s is pending, and uses %s; read its wait file first",
		      path_of(&user->object).text, path_of(object).text);
}

void shell_name(struct object *object, const char *name)
{
	object_name(object, name);
	if (object->wire.type == OBJECT_TYPE_SOURCE && ((struct source *)object)->program.pipeline)
		object_name(&((struct source *)object)->program.pipeline->object, name);
}

void shell_name_new(struct object *object, const char *name)
{
	object_name(object, name);
	events_made(object);
}

bool object_is_shell_file(const struct object *object)
{
	if (object->wire.type == VK_OBJECT_TYPE_IMAGE)
		return shell_image_of((const struct image *)object);
	return object->wire.type == VK_OBJECT_TYPE_BUFFER &&
	       staging_of((const struct buffer *)object);
}

bool shell_unlink(struct object *object, struct fault *fault)
{
	struct orphan *orphan = NEW(struct orphan, 1);

	shell_name(object, NULL);
	orphan->object = object_hold(object);
	list_append(&orphans, &orphan->link);
	return true;
}

/* Destroying one orphan may make another, as a shader does of its pipeline. */
bool shell_collect(void)
{
	bool waiting = false;

	for (struct list *at = orphans.next, *before = &orphans; at != &orphans;
	     at = before->next) {
		struct orphan *orphan = CONTAINER_OF(at, struct orphan, link);
		struct object *object = orphan->object;
		bool in_use = !object->dead && queues_user_of(object);

		waiting |= in_use;
		if (in_use || (!object->dead && object->label->openings)) {
			before = at;
			continue;
		}
		if (!object->dead)
			object_destroy(object);
		object_drop(object);
		free(LIST_TAKE(before, struct orphan, link));
	}
	return waiting;
}

void *shell_find_all(struct message *message, enum context_file directory, struct pool *pool)
{
	if (!message_takes(message, 1, ANY_NUMBER) || !shell_start(message->fault))
		return NULL;
	void **objects = NEW(void *, message->count);

	for (unsigned i = 0; i < message->count; i++) {
		objects[i] = pool ? shell_find_in(pool, message->words[i], message->fault)
				  : shell_find(directory, message->words[i], message->fault);
		if (!objects[i]) {
			free(objects);
			return NULL;
		}
	}
	return objects;
}
