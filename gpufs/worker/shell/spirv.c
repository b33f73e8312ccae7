/* Checks SPIR-V before the driver sees it: with SPIRV-Tools, and against the device. */
#include <spirv-tools/libspirv.h>
#include <spirv/unified1/spirv.h>

#include "gpufs/worker/shell/layout.h"
#include "gpufs/worker/shell/program.h"
#include "gpufs/worker/shell/shell.h"

#define HEADER_WORDS 5
#define BOUND_AT 3

static bool validate(const uint32_t *code, size_t size, struct fault *fault)
{
	uint32_t version = shell.core.version;
	spv_context context =
		spvContextCreate(version >= VK_API_VERSION_1_3	 ? SPV_ENV_VULKAN_1_3
				 : version >= VK_API_VERSION_1_2 ? SPV_ENV_VULKAN_1_2
								 : SPV_ENV_VULKAN_1_1);
	spv_validator_options options = spvValidatorOptionsCreate();
	spv_const_binary_t binary = { .code = code, .wordCount = size / 4 };
	spv_diagnostic why = NULL;

	spvValidatorOptionsSetScalarBlockLayout(options, shell.core.features12.scalarBlockLayout);
	spvValidatorOptionsSetUniformBufferStandardLayout(
		options, shell.core.features12.uniformBufferStandardLayout);
	spvValidatorOptionsSetAllowLocalSizeId(options, shell.core.features13.maintenance4);
	bool valid = spvValidateWithOptions(context, options, &binary, &why) == SPV_SUCCESS;

	if (!valid)
		fault_set(fault, EINVAL, "invalid SPIR-V: %.*s",
			  why ? (int)strcspn(why->error, "\n") : 0, why ? why->error : "");
	spvDiagnosticDestroy(why);
	spvValidatorOptionsDestroy(options);
	spvContextDestroy(context);
	return valid;
}

static bool check_capability(uint32_t capability, struct fault *fault)
{
	const char *name;

	if (wire_core_allows(&shell.core, capability, &name))
		return true;
	if (name)
		return refuse(
			fault, EINVAL,
			"it needs the capability %s, which the shell's device lacks (VUID-VkShaderModuleCreateInfo-pCode-01091)",
			name);
	return refuse(fault, EINVAL,
		      "it needs SPIR-V capability %u, of an extension; the shell's device has none",
		      capability);
}

/* For a type its bytes, without padding; for a constant its value. Both stop at 32 bits. */
static uint64_t measure(const uint32_t *op, const uint32_t *sizes)
{
	uint64_t sum = 0;

	switch (*op & SpvOpCodeMask) {
	case SpvOpTypeBool:
		return 4;
	case SpvOpTypeInt:
	case SpvOpTypeFloat:
		return op[2] / 8;
	case SpvOpTypeVector:
	case SpvOpTypeMatrix:
		return (uint64_t)sizes[op[2]] * op[3];
	case SpvOpTypeArray:
		return (uint64_t)sizes[op[2]] * sizes[op[3]];
	case SpvOpTypePointer:
		return sizes[op[3]];
	case SpvOpTypeStruct:
		for (uint32_t i = 2; i < *op >> SpvWordCountShift; i++)
			sum += sizes[op[i]];
		return sum;
	default:
		return 0;
	}
}

/* The module is valid, so every length and id in it is in range. */
static bool check_needs(const uint32_t *code, size_t size, struct fault *fault)
{
	uint32_t shared_max = worker.properties.limits.maxComputeSharedMemorySize;
	uint32_t *sizes = NEW(uint32_t, code[BOUND_AT]);
	uint64_t shared = 0;
	bool good = true;

	for (const uint32_t *op = code + HEADER_WORDS; good && op < code + size / 4;
	     op += *op >> SpvWordCountShift) {
		SpvOp opcode = *op & SpvOpCodeMask;

		if (opcode == SpvOpCapability)
			good = check_capability(op[1], fault);
		else if (opcode == SpvOpConstant || opcode == SpvOpSpecConstant)
			sizes[op[2]] = op[3];
		else if (opcode == SpvOpVariable && op[3] == SpvStorageClassWorkgroup)
			shared += sizes[op[1]];
		else if (measure(op, sizes))
			sizes[op[1]] = MIN(measure(op, sizes), UINT32_MAX);
	}
	free(sizes);
	return good &&
	       (shared <= shared_max ||
		refuse(fault, EINVAL,
		       "it has %lu bytes of shared memory, and this device %u (VUID-RuntimeSpirv-Workgroup-06530)",
		       shared, shared_max));
}

bool spirv_check(const uint32_t *code, size_t size, struct fault *fault)
{
	if (size % 4)
		return refuse(fault, EINVAL,
			      "invalid SPIR-V: %zu bytes is no whole number of words", size);
	return validate(code, size, fault) && check_needs(code, size, fault);
}

VkShaderStageFlagBits spirv_stage(const uint32_t *code, size_t size)
{
	VkShaderStageFlagBits stage = 0;

	for (const uint32_t *op = code + HEADER_WORDS; op < code + size / 4;
	     op += *op >> SpvWordCountShift)
		if ((*op & SpvOpCodeMask) == SpvOpEntryPoint &&
		    op[1] <= SpvExecutionModelGLCompute && SHELL_STAGES >> op[1] & 1)
			stage = MAX(stage, 1u << op[1]);
	return stage;
}

bool spirv_reads_group_count(const uint32_t *code, size_t size)
{
	for (const uint32_t *op = code + HEADER_WORDS; op < code + size / 4;
	     op += *op >> SpvWordCountShift) {
		SpvOp opcode = *op & SpvOpCodeMask;
		const uint32_t *decoration = opcode == SpvOpDecorate	     ? op + 2
					     : opcode == SpvOpMemberDecorate ? op + 3
									     : NULL;

		if (decoration && decoration[0] == SpvDecorationBuiltIn &&
		    decoration[1] == SpvBuiltInNumWorkgroups)
			return true;
	}
	return false;
}
