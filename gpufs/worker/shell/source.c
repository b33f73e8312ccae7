/* Keeps a shader's text. What does not compile is not kept, so the file always works. */
#include "gpufs/worker/shell/source.h"

#include "gpufs/worker/shell/shell.h"

#define SOURCE_BYTES_MAX ((size_t)16 << 20)

/* A shell does not tell of a close that failed, so the next message that needs the file does. */
static struct {
	struct path name;
	struct fault why;
} vanished;

struct object *source_make(struct pool *none, const char *name, struct fault *fault)
{
	struct object *source = object_new(OBJECT_TYPE_SOURCE, 0, NULL, 0);

	object_name(source, name);
	if (strcmp(name, vanished.name.text) == 0)
		vanished.name.text[0] = 0;
	return source;
}

static void drop_draft(struct source *source)
{
	free(source->draft.text.bytes);
	source->draft = (struct draft){ 0 };
}

static const struct text *current_text(const struct source *source)
{
	return source->draft.active ? &source->draft.text : &source->text;
}

static bool runs_whole_draft(const struct source *source)
{
	return source->runs_draft && source->draft.tried && !source->draft.refusal.code;
}

static void source_end(struct object *object)
{
	struct source *source = (struct source *)object;

	program_finish(&source->program);
	drop_draft(source);
	free(source->text.bytes);
}

struct source *source_find(const char *name, struct fault *fault)
{
	struct source *source = shell_find(CONTEXT_SHADERS, name, fault);

	if (!source && strcmp(name, vanished.name.text) == 0)
		fault_set(fault, ENOENT, "%s", vanished.why.text);
	if (source && source->object.wire.type != OBJECT_TYPE_SOURCE) {
		fault_set(fault, EINVAL,
			  "%s was made by vkCreateShaderModule, so only Vulkan commands take it",
			  path_of(&source->object).text);
		return NULL;
	}
	if (!source ||
	    (source->program.module && (!source->runs_draft || runs_whole_draft(source))))
		return source;
	fault_set(fault, EINVAL, "%s %s", path_of(&source->object).text,
		  source->draft.active ? "is still open; it is compiled when it is closed"
		  : source->text.size  ? "has a name that editors use, so it is not compiled"
				       : "is empty");
	return NULL;
}

struct source *source_find_stage(const char *name, VkShaderStageFlagBits stage, struct fault *fault)
{
	struct source *source = source_find(name, fault);

	if (!source || source->program.stage == stage)
		return source;
	fault_set(fault, EINVAL, "%s is a %s shader, where a %s shader belongs",
		  path_of(&source->object).text, stage_word(source->program.stage),
		  stage_word(stage));
	return NULL;
}

static bool resize(struct object *object, uint64_t size, struct fault *fault)
{
	struct source *source = (struct source *)object;
	const struct text *old = current_text(source);

	if (size > SOURCE_BYTES_MAX)
		return refuse(fault, EFBIG, "a shader has at most %zu MiB", SOURCE_BYTES_MAX >> 20);
	struct text text = { .bytes = calloc(1, size + 1), .size = size };

	if (!text.bytes)
		return refuse(fault, ENOMEM, "there is no memory for %lu bytes", size);
	if (old->size)
		memcpy(text.bytes, old->bytes, MIN(old->size, size));
	drop_draft(source);
	source->draft = (struct draft){ .text = text, .active = true };
	return true;
}

static bool write_bytes(struct object *object, uint64_t offset, const void *bytes, size_t size,
			struct fault *fault)
{
	struct source *source = (struct source *)object;
	const struct text *old = current_text(source);

	source->draft.tried = false;
	if ((!source->draft.active || offset + size > old->size) &&
	    !resize(object, MAX(offset + size, old->size), fault)) {
		source->overflowed = true;
		return false;
	}
	memcpy(source->draft.text.bytes + offset, bytes, size);
	return true;
}

static bool read_bytes(struct object *object, const uint8_t **bytes, uint64_t *size,
		       struct fault *fault)
{
	const struct source *source = (struct source *)object;
	const struct text *text = current_text(source);

	*size = text->size;
	if (bytes)
		*bytes = text->bytes;
	return true;
}

/* Swap files and backups, which are no shaders. */
static bool is_editors(const char *name)
{
	return *name == '.' || *name == '#' || name[strlen(name) - 1] == '~';
}

static bool compile(struct source *source, const struct text *text, const char *name,
		    struct fault *fault)
{
	struct program program = { 0 };

	if (text->size && !is_editors(name) &&
	    !program_build(&program, text->bytes, text->size, stage_of_name(name), fault))
		return false;
	program_finish(&source->program);
	source->program = program;
	return true;
}

static bool try_draft(struct source *source, const char *name, struct fault *fault)
{
	struct draft *draft = &source->draft;

	if (draft->tried) {
		*fault = draft->refusal;
		return !fault->code;
	}
	bool good =
		source->overflowed
			? refuse(fault, EFBIG, "a write to it failed; a shader has at most %zu MiB",
				 SOURCE_BYTES_MAX >> 20)
			: compile(source, &draft->text, name, fault);

	draft->tried = true;
	draft->refusal = good ? (struct fault){ 0 } : *fault;
	if (good) {
		source->runs_draft = true;
		shell_name(&source->object, name);
	}
	return good;
}

static void reject_draft(struct source *source, const struct path *name, struct fault *fault)
{
	struct fault ignored;

	fault_prefix(fault, "%s", path_of(&source->object).text);
	if (!source->accepted) {
		vanished.name = *name;
		vanished.why = *fault;
		shell_unlink(&source->object, fault);
	} else if (source->runs_draft) {
		program_finish(&source->program);
		if (compile(source, &source->text, name->text, &ignored))
			shell_name(&source->object, name->text);
	}
}

static bool commit(struct object *object, bool last, struct fault *fault)
{
	struct source *source = (struct source *)object;
	struct path name = name_of(object);

	if (!source->draft.active || !object_is_listed(object)) {
		source->overflowed &= !last;
		return true;
	}
	/* A redirection closes a copy of its descriptor before anything is written. */
	if (!last)
		return (!source->draft.text.size && !source->overflowed) ||
		       try_draft(source, name.text, fault);
	bool good = try_draft(source, name.text, fault);

	if (good) {
		free(source->text.bytes);
		source->text = source->draft.text;
		source->draft.text.bytes = NULL;
		source->accepted = true;
	} else {
		reject_draft(source, &name, fault);
	}
	drop_draft(source);
	source->overflowed = source->runs_draft = false;
	return good;
}

static bool prepare_name(struct object *object, const char *name, struct fault *fault)
{
	struct source *source = (struct source *)object;
	bool fits = !stage_of_name(name) || stage_of_name(name) == source->program.stage;

	if (source->program.module && fits)
		return true;
	if (runs_whole_draft(source))
		return compile(source, &source->draft.text, name, fault);
	source->draft.tried = false;
	return compile(source, &source->text, name, fault);
}

const struct file_ops source_file_ops = { .bytes = read_bytes,
					  .write = write_bytes,
					  .resize = resize,
					  .commit = commit,
					  .rename = prepare_name };

void source_register(void)
{
	*class_of(OBJECT_TYPE_SOURCE) = (struct object_class){ .word = "shader",
							       .directory = CONTEXT_SHADERS,
							       .size = sizeof(struct source),
							       .end = source_end };
}
