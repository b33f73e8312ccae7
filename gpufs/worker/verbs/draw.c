/* Reads, checks and records a draw, which is a whole render pass. */
#include "gpufs/worker/verbs/draw.h"

#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/objects/layouts.h"
#include "gpufs/worker/shell/buffer.h"
#include "gpufs/worker/shell/layout.h"
#include "gpufs/worker/verbs/verbs.h"
#include "wire/text/schema.h"

static bool find_program(const struct program **program, const char *name,
			 VkShaderStageFlagBits stage, struct fault *fault)
{
	const struct source *source = source_find_stage(name, stage, fault);

	*program = source ? &source->program : NULL;
	return source;
}

static bool find_buffer(struct buffer **buffer, const char *name, struct fault *fault)
{
	return !name || (*buffer = shell_ready_buffer(name, fault));
}

static bool read_topology(struct draw *draw, const char *name, struct fault *fault)
{
	const struct wire_value *known =
		wire_value_named(wire_type_VkPrimitiveTopology, name, strlen(name));

	if (!known || known->value > VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN)
		return refuse(
			fault, EINVAL,
			"a topology is triangle_list, triangle_strip, triangle_fan, line_list, line_strip or point_list");
	draw->key.topology = known->value;
	return true;
}

static bool read_clear(struct draw *draw, char *list, struct fault *fault)
{
	char *words[5];
	unsigned count = message_split(list, words, COUNT_OF(words));

	draw->clears = list;
	return !list || shell_parse_color(words, count, draw->key.format, &draw->color, fault);
}

static uint32_t vertex_bytes(const struct draw *draw)
{
	uint32_t bytes = 0;

	for (unsigned location = 0; location < LOCATIONS_MAX; location++)
		bytes += draw->vertex->reflection.inputs[location].bytes;
	return bytes;
}

/* As many as the buffer holds, and with no buffer, one triangle. */
static bool read_count(struct draw *draw, const char *text, struct fault *fault)
{
	const struct buffer *buffer = draw->index ?: draw->input;
	uint32_t each = draw->index ? sizeof(uint32_t) : vertex_bytes(draw);

	if (!draw->input != !vertex_bytes(draw))
		return refuse(
			fault, EINVAL,
			draw->input ? "the vertex shader has no inputs for input= to fill"
				    : "the vertex shader has inputs; give them with input=BUFFER");
	draw->count = buffer ? MIN(buffer->size / each, UINT32_MAX) : 3;
	if (!text)
		return !buffer || buffer->size % each == 0 ||
		       refuse(fault, EINVAL, "%s has %lu bytes, and a vertex takes %u of them",
			      path_of(&buffer->object).text, buffer->size, each);
	if (!parse_count(text, "vertices", &draw->count, fault))
		return false;
	return !buffer || draw->count <= buffer->size / each ||
	       refuse(fault, EINVAL, "%s holds only %lu vertices", path_of(&buffer->object).text,
		      buffer->size / each);
}

static bool check_fit(const struct draw *draw, struct fault *fault)
{
	uint32_t unwritten =
		draw->fragment->reflection.input_mask & ~draw->vertex->reflection.output_mask;
	VkFormatFeatureFlags needed =
		VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT |
		(draw->key.blend ? VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BLEND_BIT : 0);

	if (!shell.can_draw)
		return refuse(fault, EOPNOTSUPP, "this device only computes");
	if (unwritten)
		return refuse(
			fault, EINVAL,
			"the fragment shader reads location %d, which the vertex shader does not write",
			__builtin_ctz(unwritten));
	if (needed & ~format_features(draw->key.format, VK_IMAGE_TILING_OPTIMAL))
		return refuse(fault, EOPNOTSUPP, "this device cannot %s in %s",
			      draw->key.blend ? "blend" : "draw", format_name(draw->key.format));
	return true;
}

bool draw_read(struct draw *draw, struct message *message, unsigned most_words)
{
	struct fault *fault = message->fault;
	const char *vertices = message_option(message, "vertices");
	const char *instances = message_option(message, "instances") ?: "1";
	const char *topology = message_option(message, "topology") ?: "triangle_list";
	const char *input = message_option(message, "input"),
		   *index = message_option(message, "index");
	char *clear = message_option(message, "clear"), **words = message->words;

	*draw = (struct draw){ .key = { .depth = message_flag(message, "depth"),
					.blend = message_flag(message, "blend") } };
	if (!message_takes(message, 3, most_words) || !shell_start(fault) ||
	    !find_program(&draw->vertex, words[0], VK_SHADER_STAGE_VERTEX_BIT, fault) ||
	    !find_program(&draw->fragment, words[1], VK_SHADER_STAGE_FRAGMENT_BIT, fault) ||
	    !(draw->image = shell_image_find(words[2], fault)))
		return false;
	message->words += 3;
	message->count -= 3;
	draw->key.vertex = draw->vertex->module;
	draw->key.fragment = draw->fragment->module;
	draw->key.format = draw->image->info.format;
	return find_buffer(&draw->input, input, fault) && find_buffer(&draw->index, index, fault) &&
	       read_count(draw, vertices, fault) &&
	       parse_count(instances, "instances", &draw->instances, fault) &&
	       read_topology(draw, topology, fault) && read_clear(draw, clear, fault) &&
	       check_fit(draw, fault);
}

static bool record_state(const struct draw *draw, VkCommandBuffer cmdbuf, VkRect2D area,
			 struct fault *fault)
{
	VkViewport viewport = { .x = 0,
				.y = 0,
				.width = (float)area.extent.width,
				.height = (float)area.extent.height,
				.minDepth = 0,
				.maxDepth = 1 };
	VkBuffer input = HANDLE(draw->input);

	return SHELL(fault, CmdSetViewport, cmdbuf, 0, 1, &viewport) &&
	       SHELL(fault, CmdSetScissor, cmdbuf, 0, 1, &area) &&
	       (!input ||
		SHELL(fault, CmdBindVertexBuffers, cmdbuf, 0, 1, &input, &(VkDeviceSize){ 0 })) &&
	       (!draw->index || SHELL(fault, CmdBindIndexBuffer, cmdbuf, HANDLE(draw->index), 0,
				      VK_INDEX_TYPE_UINT32));
}

static bool record_pass(const struct draw *draw, struct cmdbuf *cmdbuf, struct object *framebuffer,
			struct fault *fault)
{
	const VkExtent3D *extent = &draw->image->info.extent;
	const VkClearValue values[] = { { .color = draw->color },
					{ .depthStencil = { .depth = 1 } } };
	VkRenderPassBeginInfo info = {
		VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
		.renderPass = HANDLE(graphics_pass(draw->key.format, draw->key.depth, fault)),
		.framebuffer = HANDLE(framebuffer),
		.renderArea = { .extent = { extent->width, extent->height } },
		.clearValueCount = draw->key.depth ? COUNT_OF(values) : 0,
		.pClearValues = values,
	};
	VkClearAttachment clear = { .aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
				    .colorAttachment = 0,
				    .clearValue = values[0] };
	VkCommandBuffer handle = HANDLE(cmdbuf);

	return record_state(draw, handle, info.renderArea, fault) &&
	       SHELL(fault, CmdBeginRenderPass, handle, &info, VK_SUBPASS_CONTENTS_INLINE) &&
	       (!draw->clears || SHELL(fault, CmdClearAttachments, handle, 1, &clear, 1,
				       &(VkClearRect){ info.renderArea, 0, 1 })) &&
	       (draw->index ? SHELL(fault, CmdDrawIndexed, handle, draw->count, draw->instances, 0,
				    0, 0)
			    : SHELL(fault, CmdDraw, handle, draw->count, draw->instances, 0, 0)) &&
	       SHELL(fault, CmdEndRenderPass, handle) && record_barrier(cmdbuf, fault);
}

bool draw_record(struct draw *draw, struct cmdbuf *cmdbuf, struct fault *fault)
{
	struct set_layout *layouts[BOUND_SETS_MAX];
	struct object *pipeline, *framebuffer;
	uint32_t count = 0;

	if (!record_expect(cmdbuf, "vkCmdDraw", fault) || !record_expect_no_pass(cmdbuf, fault) ||
	    !record_check_shader(cmdbuf, &draw->vertex->reflection, false, fault) ||
	    !record_check_shader(cmdbuf, &draw->fragment->reflection, false, fault))
		return false;
	const struct bound bound = *record_bound(cmdbuf);

	for (; count < BOUND_SETS_MAX && bound.set_mask >> count & 1; count++) {
		layouts[count] = bound.sets[count]->layout;
		if (descset_names(bound.sets[count], &draw->image->object))
			return refuse(fault, EINVAL, "%s cannot be both read and drawn in",
				      path_of(&draw->image->object).text);
	}
	return (draw->key.layout = layout_for_sets(layouts, count, fault)) &&
	       (pipeline = graphics_pipeline(&draw->key, draw->vertex, draw->fragment, fault)) &&
	       (framebuffer = graphics_framebuffer(draw->image, draw->key.depth, fault)) &&
	       SHELL(fault, CmdBindPipeline, HANDLE(cmdbuf), VK_PIPELINE_BIND_POINT_GRAPHICS,
		     HANDLE(pipeline)) &&
	       (!count || SHELL(fault, CmdBindDescriptorSets, HANDLE(cmdbuf),
				VK_PIPELINE_BIND_POINT_GRAPHICS, HANDLE(draw->key.layout), 0, count,
				(VkDescriptorSet *)bound.sets, 0, NULL)) &&
	       record_pass(draw, cmdbuf, framebuffer, fault);
}

bool cmdbuf_ctl_draw(struct message *message)
{
	struct cmdbuf *cmdbuf = message->target;
	struct draw draw;

	if (cmdbuf->secondary)
		return refuse(
			message->fault, EINVAL,
			"%s is secondary, and only a primary can draw (VUID-vkCmdBeginRenderPass-bufferlevel)",
			path_of(&cmdbuf->object).text);
	return draw_read(&draw, message, 3) && draw_record(&draw, cmdbuf, message->fault);
}
