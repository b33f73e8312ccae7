/* Changes words of a module that has not been checked yet, where compilers leave a trap. */
#include <spirv/unified1/spirv.h>

#include "gpufs/worker/shell/program.h"

#define HEADER_WORDS 5

struct module_words {
	uint32_t *first, *end;
};

struct spec_constant {
	uint32_t id, spec_id;
	uint32_t *value; /* NULL unless it is a 32-bit number */
	bool is_local_size;
};

struct spec_constants {
	struct spec_constant *items;
	size_t count;
};

static uint32_t length_of(const uint32_t *op)
{
	return *op >> SpvWordCountShift;
}

/* NULL at the end, and for an instruction that does not fit: the validator will refuse that. */
static uint32_t *op_at(struct module_words words, uint32_t *at)
{
	return at < words.end && length_of(at) && length_of(at) <= words.end - at ? at : NULL;
}

#define EACH_OP(name, words)                                     \
	for (uint32_t *name = op_at(words, (words).first); name; \
	     name = op_at(words, name + length_of(name)))

static bool is_op(const uint32_t *op, SpvOp opcode, uint32_t length)
{
	return (*op & SpvOpCodeMask) == opcode && length_of(op) == length;
}

/* The validator refuses a language that is newer than itself, and no driver needs to know it. */
static void forget_new_language(struct module_words words)
{
	EACH_OP (op, words)
		if ((*op & SpvOpCodeMask) == SpvOpSource && length_of(op) >= 3 &&
		    op[1] > SpvSourceLanguageHLSL)
			op[1] = SpvSourceLanguageUnknown;
}

static struct spec_constant *constant_with(struct spec_constants *constants, uint32_t id)
{
	for (size_t i = 0; i < constants->count; i++)
		if (constants->items[i].id == id)
			return &constants->items[i];
	return NULL;
}

static void mark_local_size(struct spec_constants *constants, const uint32_t ids[3])
{
	for (unsigned i = 0; i < 3; i++) {
		struct spec_constant *constant = constant_with(constants, ids[i]);

		if (constant)
			constant->is_local_size = true;
	}
}

static void find_constants(struct module_words words, struct spec_constants *constants)
{
	uint32_t workgroup_size = 0;
	size_t most = 1;

	EACH_OP (op, words)
		most += is_op(op, SpvOpDecorate, 4) && op[2] == SpvDecorationSpecId;
	constants->items = NEW(struct spec_constant, most);
	EACH_OP (op, words) {
		if (!is_op(op, SpvOpDecorate, 4))
			continue;
		if (op[2] == SpvDecorationSpecId)
			constants->items[constants->count++] =
				(struct spec_constant){ .id = op[1], .spec_id = op[3] };
		else if (op[2] == SpvDecorationBuiltIn && op[3] == SpvBuiltInWorkgroupSize)
			workgroup_size = op[1];
	}
	EACH_OP (op, words) {
		struct spec_constant *constant;

		if (is_op(op, SpvOpSpecConstant, 4) && (constant = constant_with(constants, op[2])))
			constant->value = &op[3];
		else if ((is_op(op, SpvOpSpecConstantComposite, 6) && op[2] == workgroup_size) ||
			 (is_op(op, SpvOpExecutionModeId, 6) &&
			  op[2] == SpvExecutionModeLocalSizeId))
			mark_local_size(constants, &op[3]);
	}
}

/*
 * For `local_size_x_id = 0` glslang makes a constant of its own, with a default of 1, even if the
 * shader declares `constant_id = 0`. A program would set both at once.
 */
static void share_defaults(struct module_words words)
{
	struct spec_constants constants = { 0 };

	find_constants(words, &constants);
	const struct spec_constant *first = constants.items, *end = first + constants.count;

	for (const struct spec_constant *size = first; size < end; size++) {
		if (!size->is_local_size || !size->value || *size->value != 1)
			continue;
		for (const struct spec_constant *other = first; other < end; other++)
			if (other->spec_id == size->spec_id && other->value && *other->value > 1)
				*size->value = *other->value;
	}
	free(constants.items);
}

void spirv_amend(uint32_t *code, size_t size)
{
	if (size / 4 <= HEADER_WORDS)
		return;
	struct module_words words = { .first = code + HEADER_WORDS, .end = code + size / 4 };

	forget_new_language(words);
	share_defaults(words);
}
