/* The shell's ctl messages, and what mkdir and rmdir do. A verb's target is its file's object. */
#pragma once

#include "gpufs/worker/objects/cmdpool.h"
#include "gpufs/worker/objects/descpool.h"
#include "gpufs/worker/shell/shell.h"

struct reflection;
struct source;

/* The row by which a table of verbs says that its file takes them. */
#define SCRIPT_VERB(name)                                  \
	{                                                  \
		name, "ARGUMENT=VALUE...", message_misused \
	}

/* run.c */
bool context_ctl_run(struct message *message);
bool context_ctl_draw(struct message *message);
/* Nobody waits for this buffer any more. If it is a run's, `fault` says what becomes of that. */
bool shell_run_cancel(const struct object *cmdbuf, struct fault *fault);
/* Frees what finished runs held. True if some have not finished. */
bool shell_runs_collect(void);

/* cmdpool.c */
extern const struct verb cmdpool_verbs[], queue_verbs[];
/* With no name, these make an object that is not in the tree. */
struct object *shell_cmdpool_make(struct pool *none, const char *name, struct fault *fault);
struct object *shell_cmdbuf_make(struct pool *pool, const char *name, struct fault *fault);
bool shell_cmdpool_remove(struct object *pool, struct fault *fault);
bool shell_cmdbuf_remove(struct object *cmdbuf, struct fault *fault);
bool shell_submit(struct cmdbuf **cmdbufs, uint32_t count, struct fault *fault);

/* record.c */
extern const struct verb cmdbuf_verbs[];
/* Refuses unless it is recording. */
bool record_expect(struct cmdbuf *cmdbuf, const char *command, struct fault *fault);
bool record_begin(struct cmdbuf *cmdbuf, VkCommandBufferUsageFlags usage, struct fault *fault);
/* Whatever comes next, on the device or the host, sees what the last command wrote. */
bool record_barrier(struct cmdbuf *cmdbuf, struct fault *fault);
bool record_pipeline(struct cmdbuf *cmdbuf, struct source *source, struct fault *fault);
bool record_bind(struct cmdbuf *cmdbuf, struct descset **sets, uint32_t count, struct fault *fault);
bool record_push(struct cmdbuf *cmdbuf, char **words, unsigned count, struct fault *fault);
/* Reads one to three counts, and checks that the buffer is ready for such a dispatch. */
bool record_prepare_dispatch(struct cmdbuf *cmdbuf, char **words, unsigned count,
			     uint32_t groups[3], struct fault *fault);

/* bound.c */
bool record_is_in_pass(const struct cmdbuf *cmdbuf);
bool record_expect_no_pass(const struct cmdbuf *cmdbuf, struct fault *fault);
/* What `pipeline` and `bind` have bound. */
const struct bound *record_bound(struct cmdbuf *cmdbuf);
/* With `exactly`, the sets must have the shader's own layouts, and no further bindings. */
bool record_check_shader(struct cmdbuf *cmdbuf, const struct reflection *reflection, bool exactly,
			 struct fault *fault);
bool record_check_dispatch(struct cmdbuf *cmdbuf, struct fault *fault);

/* descpool.c */
extern const struct verb descpool_verbs[], descset_verbs[];
struct object *shell_descpool_make(struct pool *none, const char *name, struct fault *fault);
bool shell_descpool_remove(struct object *pool, struct fault *fault);
bool shell_descset_remove(struct object *set, struct fault *fault);
bool shell_descsets_make(struct descpool *pool, struct set_layout *layout, uint32_t count,
			 struct descset **sets, struct fault *fault);
/* Points a binding's descriptors, from the first on, at these buffers or images. */
bool shell_descset_write(struct descset *set, uint32_t binding, char **names, unsigned count,
			 struct fault *fault);
/* Writes again the descriptors whose buffers have changed size. */
bool shell_descset_refresh(struct descset *set, struct fault *fault);
