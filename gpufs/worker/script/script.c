/* Parses a Vulkan command, runs it, and gives the objects that it makes their names. */
#include "gpufs/worker/script/script.h"

#include <unistd.h>

#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/script/lookup.h"
#include "gpufs/worker/shell/source.h"
#include "gpufs/worker/verbs/verbs.h"
#include "wire/text/parse.h"

struct script {
	struct wire_parser parser;
	struct object *cmdbuf;
	char **names; /* of the new objects, in the order of the call's `made` */
	unsigned name_count;
};

static char *reply;

bool script_takes(const char *line)
{
	return strncmp(line + strspn(line, " \t"), "vk", 2) == 0;
}

static bool pass_on(struct wire_parser *parser, const struct fault *fault)
{
	return wire_refuse(parser, fault->code, "%s", fault->text);
}

/* A name of digits becomes the id, so that a replay's tree is that of its program. */
static bool take_new(struct script *script, const char *word, VkObjectType type, uint64_t *id)
{
	struct fault fault;
	const char *name = reference_new_name(word, type, &fault);

	if (!name)
		return pass_on(&script->parser, &fault);
	*id = type == VK_OBJECT_TYPE_QUEUE ? 0 : reference_number(name);
	if (!*id || object_find(*id))
		*id = object_new_id();
	script->names =
		must_have(reallocarray(script->names, script->name_count + 1, sizeof(char *)));
	script->names[script->name_count++] = must_have(strdup(name));
	return true;
}

static struct object *implied(const struct script *script, VkObjectType type)
{
	switch (type) {
	case VK_OBJECT_TYPE_PHYSICAL_DEVICE:
		return object_find(RING_PHYSICAL_ID);
	case VK_OBJECT_TYPE_DEVICE:
		return worker.device_object;
	case VK_OBJECT_TYPE_QUEUE:
		return object_named(CONTEXT_QUEUES, NULL, "0");
	default:
		return type == VK_OBJECT_TYPE_COMMAND_BUFFER ? script->cmdbuf : NULL;
	}
}

static bool take_object(struct wire_parser *parser, const char *word, const struct wire_type *type,
			uint64_t *id)
{
	struct script *script = (struct script *)parser;
	struct fault fault;

	if (!reference_has_kind(type->object_type))
		return wire_refuse(parser, EINVAL, "a context has no %s; leave it out", type->name);
	if (type->kind == WIRE_NEW_HANDLE)
		return take_new(script, word, type->object_type, id);
	if (type->object_type != VK_OBJECT_TYPE_PHYSICAL_DEVICE && !shell_need_device(&fault))
		return pass_on(parser, &fault);
	struct object *object = word ? reference_find(word, type->object_type, &fault)
				     : implied(script, type->object_type);

	*id = object ? object_id(object) : 0;
	return object || !word || pass_on(parser, &fault);
}

/* A shader gives its SPIR-V, whatever was written to it. */
static bool take_file(struct wire_parser *parser, const char *path, const void **bytes,
		      size_t *size)
{
	bool shader = strncmp(path, "shader/", strlen("shader/")) == 0;
	struct fault fault;
	struct object *object = shader ? reference_find(path, VK_OBJECT_TYPE_SHADER_MODULE, &fault)
				       : shell_find(CONTEXT_BUFFERS, path, &fault);

	return (object &&
		file_ops_of(object)->bytes(object, (const uint8_t **)bytes, size, &fault)) ||
	       pass_on(parser, &fault);
}

static struct pool *pool_among(const struct call *call, VkObjectType made)
{
	if (made != VK_OBJECT_TYPE_COMMAND_BUFFER && made != VK_OBJECT_TYPE_DESCRIPTOR_SET)
		return NULL;
	return (struct pool *)call->decoder.seen.items[1].object;
}

static bool check_names(const struct script *script, const struct call *call, struct fault *fault)
{
	const struct wire_refs *made = &call->decoder.made;
	VkObjectType type = made->count ? made->items->type : VK_OBJECT_TYPE_QUEUE;
	struct pool *pool = pool_among(call, type);

	if (type == VK_OBJECT_TYPE_QUEUE)
		return true;
	if (pool)
		return shell_check_names(pool, script->names, script->name_count, fault);
	for (unsigned i = 0; i < script->name_count; i++) {
		bool taken = object_named(name_scope(type), NULL, script->names[i]);

		for (unsigned j = 0; j < i; j++)
			taken |= strcmp(script->names[i], script->names[j]) == 0;
		if (taken)
			return refuse(fault, EEXIST, "%s/%s exists already", class_of(type)->word,
				      script->names[i]);
	}
	return true;
}

/* A queue has its number for a name, whatever was asked. */
static void give_names(const struct script *script, const struct call *call)
{
	for (unsigned i = 0; i < script->name_count; i++) {
		struct object *object = (struct object *)call->decoder.made.items[i].object;

		if (object && object_id(object) >= OWN_IDS &&
		    object->wire.type != VK_OBJECT_TYPE_QUEUE)
			shell_name_new(object, script->names[i]);
	}
}

static void keep_reply(struct call *call)
{
	size_t size;
	FILE *out = must_have(open_memstream(&reply, &size));

	call_print_reply(out, call);
	fclose(out);
}

void script_show_reply(FILE *out)
{
	if (reply && *reply)
		fprintf(out, "%s\n", reply);
}

static bool check_place(const struct script *script, const struct call *call, struct fault *fault)
{
	const struct wire_refs *seen = &call->decoder.seen;

	if (script->cmdbuf && (!seen->count || seen->items->object != &script->cmdbuf->wire))
		return refuse(fault, EINVAL,
			      "it is not for this command buffer; write it to the context's ctl");
	return call->number != WIRE_CreateDevice || shell_give_up_device(fault);
}

static bool run(struct script *script, const struct wire_buffer *encoded, struct fault *fault)
{
	static struct call call;

	/* A program's commands are held to no more than the ring held them to. */
	call.is_local = call.strict = !shell.replaying;
	if (!call_decode(&call, encoded->bytes, wire_buffer_size(encoded))) {
		*fault = call.fault;
		return false;
	}
	if (!check_place(script, &call, fault) || !check_names(script, &call, fault) ||
	    !script_check(&call, fault))
		return false;
	/* The trace has what the program made of the answer, and asking again might block. */
	if (shell.replaying && call_is_query(&call))
		return true;
	if (call.command->traits & WIRE_DESTROYS)
		frame_keep((struct object *)call.decoder.seen.items[call.decoder.seen.count - 1]
				   .object);
	call_run_observed(&call);
	if (call.fd >= 0)
		close(call.fd);
	give_names(script, &call);
	if (call.args.result < 0) {
		*fault = call.fault;
		return false;
	}
	script_follow_pass(&call);
	if (call_is_query(&call))
		keep_reply(&call);
	return true;
}

bool script_run(const char *line, struct object *cmdbuf, struct fault *fault)
{
	struct script script = { .parser = { .object = take_object, .file = take_file },
				 .cmdbuf = cmdbuf };
	struct wire_buffer encoded = { 0 };
	bool done = shell_may_change(fault) &&
		    (wire_parse_command(&script.parser, line, &encoded) ||
		     refuse(fault, script.parser.code, "%s", script.parser.why));

	free(reply);
	reply = NULL;
	done = done && run(&script, &encoded, fault);
	line += strspn(line, " \t");
	if (!done)
		fault_prefix(fault, "%.*s", (int)MIN(strcspn(line, " \t"), 80), line);
	while (script.name_count)
		free(script.names[--script.name_count]);
	free(script.names);
	wire_buffer_finish(&encoded);
	return done;
}
