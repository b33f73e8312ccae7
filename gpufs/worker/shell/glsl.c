/* Compiles GLSL, with glslang. */
#include <glslang/Include/glslang_c_interface.h>
#include <glslang/Public/resource_limits_c.h>

#include "gpufs/worker/shell/program.h"
#include "gpufs/worker/shell/shell.h"

/* glslang writes "ERROR: 0:12: what", and then more errors that follow from the first. */
static bool refuse_with_log(const char *log, struct fault *fault)
{
	const char *first = strstr(log, "ERROR: ");
	const char *text = first ? first + strlen("ERROR: ") : log;
	unsigned long line = 0;

	if (strncmp(text, "0:", 2) == 0) {
		line = strtoul(text + 2, (char **)&text, 10);
		text += strspn(text, ": ");
	}
	if (strncmp(text, "'' :", 4) == 0)
		text += 4 + strspn(text + 4, " ");
	int length = (int)strcspn(text, "\n");

	while (length && text[length - 1] == ' ')
		length--;
	fault_set(fault, EINVAL, "%.*s", length, text);
	if (line)
		fault_prefix(fault, "line %lu", line);
	return false;
}

static bool link_shader(glslang_shader_t *shader, const glslang_input_t *input, uint32_t **code,
			size_t *size, struct fault *fault)
{
	glslang_program_t *program = glslang_program_create();

	glslang_program_add_shader(program, shader);
	bool done = glslang_program_link(program, input->messages) ||
		    refuse_with_log(glslang_program_get_info_log(program), fault);

	if (done) {
		glslang_program_SPIRV_generate(program, input->stage);
		*size = glslang_program_SPIRV_get_size(program) * 4;
		*code = NEW(uint32_t, *size / 4);
		glslang_program_SPIRV_get(program, *code);
	}
	glslang_program_delete(program);
	return done;
}

/* Such as `layout(location = 0) out`. */
static bool declares_location(const char *text)
{
	for (const char *at = text; (at = strstr(at, "layout")); at++)
		if (memmem(at, strcspn(at, ")"), "location", strlen("location")))
			return true;
	return false;
}

/* By what only one stage has. The preprocessor takes the comments out. */
static glslang_stage_t guess_stage(const glslang_input_t *input)
{
	glslang_shader_t *shader = must_have(glslang_shader_create(input));
	const char *text = glslang_shader_preprocess(shader, input)
				   ? glslang_shader_get_preprocessed_code(shader)
				   : input->code;
	glslang_stage_t stage = GLSLANG_STAGE_COMPUTE;

	if (!strstr(text, "local_size") && strstr(text, "gl_Position"))
		stage = GLSLANG_STAGE_VERTEX;
	else if (!strstr(text, "local_size") &&
		 (strstr(text, "gl_Frag") || declares_location(text)))
		stage = GLSLANG_STAGE_FRAGMENT;
	glslang_shader_delete(shader);
	return stage;
}

bool glsl_compile(const char *text, VkShaderStageFlagBits stage, uint32_t **code, size_t *size,
		  struct fault *fault)
{
	static bool initialized;
	bool newer = shell.core.version >= VK_API_VERSION_1_2;

	if (!initialized)
		initialized = glslang_initialize_process();
	glslang_input_t input = {
		.language = GLSLANG_SOURCE_GLSL,
		.stage = GLSLANG_STAGE_COMPUTE,
		.client = GLSLANG_CLIENT_VULKAN,
		.client_version = newer ? GLSLANG_TARGET_VULKAN_1_2 : GLSLANG_TARGET_VULKAN_1_1,
		.target_language = GLSLANG_TARGET_SPV,
		.target_language_version = newer ? GLSLANG_TARGET_SPV_1_5 : GLSLANG_TARGET_SPV_1_3,
		.code = text,
		.default_version = 450,
		.default_profile = GLSLANG_NO_PROFILE,
		.messages = GLSLANG_MSG_SPV_RULES_BIT | GLSLANG_MSG_VULKAN_RULES_BIT,
		.resource = glslang_default_resource(),
	};

	/* glslang numbers the stages as Vulkan numbers their bits. */
	input.stage = stage ? (glslang_stage_t)(ffs(stage) - 1) : guess_stage(&input);
	glslang_shader_t *shader = must_have(glslang_shader_create(&input));
	bool done =
		glslang_shader_preprocess(shader, &input) && glslang_shader_parse(shader, &input)
			? link_shader(shader, &input, code, size, fault)
			: refuse_with_log(glslang_shader_get_info_log(shader), fault);

	glslang_shader_delete(shader);
	return done;
}
