/* The message `draw`, which a context and a command buffer both take. */
#pragma once

#include "gpufs/worker/shell/graphics.h"

#define DRAW_OPTIONS \
	"[vertices=N] [instances=N] [input=BUFFER] [index=BUFFER] [topology=NAME] [clear=R,G,B[,A]] [depth] [blend]"

struct draw {
	const struct program *vertex, *fragment;
	struct image *image;
	struct buffer *input, *index;
	uint32_t count, instances;
	struct pipeline_key key;
	bool clears;
	VkClearColorValue color;
};

/* Takes the options and the first three words out of the message, and checks what they name. */
bool draw_read(struct draw *draw, struct message *message, unsigned most_words);
/* With the sets that `bind` bound, and what was pushed. */
bool draw_record(struct draw *draw, struct cmdbuf *cmdbuf, struct fault *fault);
bool cmdbuf_ctl_draw(struct message *message);
