/* The files that the daemon holds itself. */
#include "gpufs/fs/tree.h"

#include <stdlib.h>
#include <unistd.h>

#include "gpufs/fs/mount.h"
#include "gpufs/fs/status.h"
#include "wire/ring.h"

/*
 * The kernel locks an inode for the length of a write, and `run` may take hours. So each lookup
 * of a file that takes a context's messages gives a new inode, and `kill` always gets through.
 * The number that stat shows stays the same.
 */
#define CTL_ALIAS ((1 << NODE_FILE_BITS) - 1)
#define CLONE_ALIAS (CTL_ALIAS - 1)
#define ALIASES ((uint64_t)1 << 24)

#define NEVER_CHANGES 86400.0 /* seconds */

/* Files that cannot be written have a write bit too, so that `rm -r` does not stop to ask. */
#define TEXT (S_IFREG | 0644)
#define FOLDER (S_IFDIR | 0755)

const struct file tree_files[TREE_FILES] = {
	[ROOT_SELF] = { NULL, ROOT_SELF, FOLDER },
	[ROOT_CTL] = { "ctl", ROOT_SELF, S_IFREG | 0666, .show = show_root_ctl },
	[ROOT_STATUS] = { "status", ROOT_SELF, S_IFREG | 0444, .show = show_root_status,
			  .needs_refresh = true },
	[ROOT_ERROR] = { "error", ROOT_SELF, S_IFREG | 0444, .show = show_error },
	[ROOT_LIMITS] = { "limits", ROOT_SELF, S_IFREG | 0400, .show = show_root_limits },
	[ROOT_METRICS] = { "metrics", ROOT_SELF, S_IFREG | 0444, .show = show_metrics,
			   .needs_refresh = true },
	[ROOT_SKIPPED] = { "skipped", ROOT_SELF, S_IFREG | 0444, .show = show_root_skipped },
	[ROOT_USERS] = { "user", ROOT_SELF, FOLDER },
	[USER_SELF] = { NULL, ROOT_USERS, S_IFDIR | 0500 },
	[USER_STATUS] = { "status", USER_SELF, S_IFREG | 0444, .show = show_user_status,
			  .needs_refresh = true },
	[GPU_SELF] = { NULL, ROOT_SELF, FOLDER },
	[GPU_INFO] = { "info", GPU_SELF, S_IFREG | 0444, .show = show_gpu_info },
	[GPU_MEMORY] = { "memory", GPU_SELF, S_IFREG | 0444, .show = show_gpu_memory },
	[GPU_EXTENSIONS] = { "extensions", GPU_SELF, S_IFREG | 0444, .show = show_gpu_extensions },
	[GPU_STATUS] = { "status", GPU_SELF, S_IFREG | 0444, .show = show_gpu_status,
			 .needs_refresh = true },
	[GPU_CLONE] = { "clone", GPU_SELF, S_IFREG | 0666, .show = show_context_name },
	[GPU_CONTEXTS] = { "ctx", GPU_SELF, S_IFDIR | S_ISVTX | 0777 },
	[CONTEXT_SELF] = { NULL, GPU_CONTEXTS, S_IFDIR | 0700 },
	[CONTEXT_CTL] = { "ctl", CONTEXT_SELF, TEXT },
	[CONTEXT_STATUS] = { "status", CONTEXT_SELF, TEXT, .show = show_context_status,
			     .needs_refresh = true },
	[CONTEXT_ERROR] = { "error", CONTEXT_SELF, TEXT, .show = show_error,
			    .needs_refresh = true },
	[CONTEXT_RING] = { "ring", CONTEXT_SELF, S_IFREG | 0600 },
	[CONTEXT_SOCKET] = { "socket", CONTEXT_SELF, S_IFSOCK | 0600 },
	[CONTEXT_EVENTS] = { "events", CONTEXT_SELF, TEXT },
	[CONTEXT_TRACE] = { "trace", CONTEXT_SELF, TEXT },
	[CONTEXT_FRAME] = { "frame.png", CONTEXT_SELF, TEXT },
	[CONTEXT_REPLY] = { "reply", CONTEXT_SELF, TEXT },
	[CONTEXT_BUFFERS] = { "buffer", CONTEXT_SELF, FOLDER },
	[CONTEXT_SHADERS] = { "shader", CONTEXT_SELF, FOLDER },
	[CONTEXT_MEMORY] = { "memory", CONTEXT_SELF, FOLDER },
	[CONTEXT_IMAGES] = { "image", CONTEXT_SELF, FOLDER },
	[CONTEXT_PIPELINES] = { "pipeline", CONTEXT_SELF, FOLDER },
	[CONTEXT_ACCELS] = { "accel", CONTEXT_SELF, FOLDER },
	[CONTEXT_QUEUES] = { "queue", CONTEXT_SELF, FOLDER },
	[CONTEXT_CMDPOOLS] = { "cmdpool", CONTEXT_SELF, FOLDER },
	[CONTEXT_DESCPOOLS] = { "descpool", CONTEXT_SELF, FOLDER },
};

struct node node_in_context(struct context *context, uint64_t id)
{
	return (struct node){ .file = NODE_OBJECT(id) ? CONTEXT_SELF : NODE_FILE(id),
			      .gpu = context->gpu,
			      .user = context->account.user,
			      .context = context,
			      .id = id };
}

bool node_is_remote(const struct node *node)
{
	return NODE_OBJECT(node->id);
}

bool node_has_remote_children(const struct node *node)
{
	return node_is_remote(node) || (node->context && node->file >= CONTEXT_BUFFERS);
}

bool node_of(fuse_ino_t inode, struct node *node)
{
	uint64_t slot = inode >> NODE_BITS, object = NODE_OBJECT(inode);
	unsigned file = inode == FUSE_ROOT_ID ? ROOT_SELF : NODE_FILE(inode);

	if (slot > SLOT_GLOBAL) {
		struct context *context = context_in_slot(slot);
		/* A reader of these two still has lines to take, and may stat its file. */
		bool is_line_stream = !object && (file == CONTEXT_EVENTS || file == CONTEXT_TRACE);

		if (!context || (context->ended && !is_line_stream))
			return false;
		*node = node_in_context(context,
					file == CTL_ALIAS ? CONTEXT_CTL : NODE(object, file));
		return true;
	}
	*node = (struct node){ .file = file == CLONE_ALIAS ? GPU_CLONE : file };
	if (node->file >= GPU_SELF)
		node->gpu = &gpus[object % GPUS_MAX];
	else if (node->file >= USER_SELF)
		return (node->user = user_find(object));
	return true;
}

uint64_t node_inode(const struct node *node)
{
	if (node->context)
		return node->context->key.id << NODE_BITS | node->id;
	if (node->file == ROOT_SELF)
		return FUSE_ROOT_ID;
	uint64_t object = node->gpu ? gpu_number(node->gpu) : node->user ? node->user->uid : 0;

	return (uint64_t)SLOT_GLOBAL << NODE_BITS | NODE(object, node->file);
}

static void begin_entry(const struct node *node, mode_t mode, struct fuse_entry_param *entry)
{
	const struct context *context = node->context;
	struct timespec time = context ? context->made : mount_time;
	uid_t owner = node->user ? node->user->uid : geteuid();

	*entry = (struct fuse_entry_param){
		.ino = node_inode(node),
		.generation = context ? context->generation : 0,
		.attr = { .st_ino = node_inode(node),
			  .st_mode = mode,
			  .st_nlink = 1,
			  .st_uid = context ? context->maker.uid : owner,
			  .st_gid = context ? context->maker.gid : getegid(),
			  .st_atim = time,
			  .st_mtim = time,
			  .st_ctim = time },
		.attr_timeout = NEVER_CHANGES,
	};
}

void node_entry(const struct node *node, struct fuse_entry_param *entry)
{
	static uint64_t aliases;
	uint64_t slot = node_inode(node) >> NODE_BITS << NODE_BITS;

	begin_entry(node, tree_files[node->file].mode, entry);
	if (node->file == CONTEXT_CTL) {
		entry->ino = slot | NODE(++aliases % ALIASES, CTL_ALIAS);
	} else if (node->file == GPU_CLONE) {
		entry->ino = slot | NODE(++aliases % ALIASES * GPUS_MAX + gpu_number(node->gpu),
					 CLONE_ALIAS);
	} else if (node->file == CONTEXT_RING) {
		entry->attr.st_size = node->context->files.ring ? RING_FILE_BYTES : 0;
		entry->attr_timeout = 0;
	} else if (node->file == CONTEXT_FRAME) {
		entry->attr.st_size = (off_t)node->context->files.frame_size;
		entry->attr_timeout = 0;
	} else if (!node->context || !node->context->cloned) {
		/* The kernel sees any other context go, as only rmdir ends it. */
		entry->entry_timeout = NEVER_CHANGES;
	}
}

bool node_remote_entry(struct context *context, const struct attributes *attributes,
		       struct fuse_entry_param *entry)
{
	struct node node = node_in_context(context, attributes->node);
	mode_t type = attributes->kind == FILE_DIRECTORY ? S_IFDIR : S_IFREG;

	if (attributes->node >> NODE_BITS || !node_is_remote(&node) ||
	    NODE_FILE(attributes->node) == CTL_ALIAS || attributes->size > INT64_MAX / 2)
		return false;
	begin_entry(&node, type | (attributes->mode & 0777), entry);
	entry->attr.st_size = (off_t)attributes->size;
	entry->attr.st_blocks = (blkcnt_t)(attributes->size + 511) / 512;
	if (attributes->time > 0)
		entry->attr.st_mtim = entry->attr.st_ctim =
			(struct timespec){ attributes->time / 1000000000,
					   attributes->time % 1000000000 };
	if (attributes->kind == FILE_DATA || attributes->kind == FILE_SNAPSHOT) {
		/* cp and cat move this much at a time. */
		entry->attr.st_blksize = BULK_BYTES;
		entry->attr_timeout = 0;
	}
	return true;
}

static void list_fixed(const struct node *parent, node_visitor *visit, void *state)
{
	for (unsigned file = 0; file < TREE_FILES; file++) {
		struct node child = *parent;

		if (!tree_files[file].name || tree_files[file].parent != parent->file)
			continue;
		if (file == CONTEXT_SOCKET && !parent->context->files.has_socket)
			continue;
		child.file = file;
		child.id = child.context ? file : 0;
		visit(state, tree_files[file].name, &child);
	}
}

void node_list(const struct node *parent, node_visitor *visit, void *state)
{
	char name[32];

	list_fixed(parent, visit, state);
	if (parent->file == ROOT_SELF) {
		for (unsigned i = 0; i < gpu_count; i++) {
			snprintf(name, sizeof(name), "gpu%u", i);
			visit(state, name, &(struct node){ .file = GPU_SELF, .gpu = &gpus[i] });
		}
	} else if (parent->file == ROOT_USERS) {
		LIST_EACH (struct user, user, &users, link) {
			snprintf(name, sizeof(name), "%u", user->uid);
			visit(state, name, &(struct node){ .file = USER_SELF, .user = user });
		}
	} else if (parent->file == GPU_CONTEXTS) {
		LIST_EACH (struct context, context, &parent->gpu->contexts, in_gpu) {
			struct node child = node_in_context(context, CONTEXT_SELF);

			visit(state, context->name, &child);
		}
	}
}

struct search {
	const char *name;
	struct node *found;
};

static void compare(void *state, const char *name, const struct node *child)
{
	struct search *search = state;

	if (search->name && strcmp(name, search->name) == 0) {
		*search->found = *child;
		search->name = NULL;
	}
}

bool node_child(const struct node *parent, const char *name, struct node *child)
{
	struct search search = { .name = name, .found = child };

	node_list(parent, compare, &search);
	return !search.name;
}
