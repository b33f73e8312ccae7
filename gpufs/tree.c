/* The files that the daemon holds itself. */
#include "gpufs/tree.h"

#include <stdlib.h>
#include <unistd.h>

#include "gpufs/mount.h"
#include "gpufs/status.h"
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
	[ROOT_CTL] = { "ctl", ROOT_SELF, S_IFREG | 0666, show_root_ctl },
	[ROOT_STATUS] = { "status", ROOT_SELF, S_IFREG | 0444, show_root_status, true },
	[ROOT_ERROR] = { "error", ROOT_SELF, S_IFREG | 0444, show_error },
	[ROOT_LIMITS] = { "limits", ROOT_SELF, S_IFREG | 0400, show_root_limits },
	[ROOT_METRICS] = { "metrics", ROOT_SELF, S_IFREG | 0444, show_metrics, true },
	[ROOT_USERS] = { "user", ROOT_SELF, FOLDER },
	[USER_SELF] = { NULL, ROOT_USERS, S_IFDIR | 0500 },
	[USER_STATUS] = { "status", USER_SELF, S_IFREG | 0444, show_user_status, true },
	[GPU_SELF] = { NULL, ROOT_SELF, FOLDER },
	[GPU_INFO] = { "info", GPU_SELF, S_IFREG | 0444, show_gpu_info },
	[GPU_STATUS] = { "status", GPU_SELF, S_IFREG | 0444, show_gpu_status, true },
	[GPU_CLONE] = { "clone", GPU_SELF, S_IFREG | 0666, show_context_name },
	[GPU_CONTEXTS] = { "ctx", GPU_SELF, S_IFDIR | S_ISVTX | 0777 },
	[CONTEXT_SELF] = { NULL, GPU_CONTEXTS, S_IFDIR | 0700 },
	[CONTEXT_CTL] = { "ctl", CONTEXT_SELF, TEXT },
	[CONTEXT_STATUS] = { "status", CONTEXT_SELF, TEXT, show_context_status, true },
	[CONTEXT_ERROR] = { "error", CONTEXT_SELF, TEXT, show_error, true },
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
	[CONTEXT_QUEUES] = { "queue", CONTEXT_SELF, FOLDER },
	[CONTEXT_CMDPOOLS] = { "cmdpool", CONTEXT_SELF, FOLDER },
	[CONTEXT_DESCPOOLS] = { "descpool", CONTEXT_SELF, FOLDER },
};

struct place place_in_context(struct context *context, uint64_t node)
{
	return (struct place){ NODE_OBJECT(node) ? CONTEXT_SELF : NODE_FILE(node), context->gpu,
			       context->user, context, node };
}

bool place_is_remote(const struct place *place)
{
	return NODE_OBJECT(place->node);
}

bool place_has_remote_children(const struct place *place)
{
	return place_is_remote(place) || (place->context && place->file >= CONTEXT_BUFFERS);
}

bool place_of(fuse_ino_t inode, struct place *place)
{
	uint64_t slot = inode >> NODE_BITS, object = NODE_OBJECT(inode);
	unsigned file = inode == FUSE_ROOT_ID ? ROOT_SELF : NODE_FILE(inode);

	if (slot > SLOT_GLOBAL) {
		struct context *context = context_in_slot(slot);
		/* A feed's reader still has lines to take, and may ask about its file. */
		bool is_feed = !object && (file == CONTEXT_EVENTS || file == CONTEXT_TRACE);

		if (!context || (context->ended && !is_feed))
			return false;
		*place = place_in_context(context,
					  file == CTL_ALIAS ? CONTEXT_CTL : NODE(object, file));
		return true;
	}
	*place = (struct place){ .file = file == CLONE_ALIAS ? GPU_CLONE : file };
	if (place->file >= GPU_SELF)
		place->gpu = &gpus[object % GPUS_MAX];
	else if (place->file >= USER_SELF)
		return (place->user = user_find(object));
	return true;
}

uint64_t place_inode(const struct place *place)
{
	if (place->context)
		return place->context->key.id << NODE_BITS | place->node;
	if (place->file == ROOT_SELF)
		return FUSE_ROOT_ID;
	uint64_t object = place->gpu ? gpu_number(place->gpu) : place->user ? place->user->uid : 0;

	return (uint64_t)SLOT_GLOBAL << NODE_BITS | NODE(object, place->file);
}

static void begin_entry(const struct place *place, mode_t mode, struct fuse_entry_param *entry)
{
	const struct context *context = place->context;
	struct timespec time = context ? context->made : mount_time;
	uid_t owner = place->user ? place->user->uid : geteuid();

	*entry = (struct fuse_entry_param){
		.ino = place_inode(place),
		.generation = context ? context->generation : 0,
		.attr = { .st_ino = place_inode(place),
			  .st_mode = mode,
			  .st_nlink = 1,
			  .st_uid = context ? context->uid : owner,
			  .st_gid = context ? context->gid : getegid(),
			  .st_atim = time,
			  .st_mtim = time,
			  .st_ctim = time },
		.attr_timeout = NEVER_CHANGES,
	};
}

void place_entry(const struct place *place, struct fuse_entry_param *entry)
{
	static uint64_t aliases;
	uint64_t slot = place_inode(place) >> NODE_BITS << NODE_BITS;

	begin_entry(place, tree_files[place->file].mode, entry);
	if (place->file == CONTEXT_CTL) {
		entry->ino = slot | NODE(++aliases % ALIASES, CTL_ALIAS);
	} else if (place->file == GPU_CLONE) {
		entry->ino = slot | NODE(++aliases % ALIASES * GPUS_MAX + gpu_number(place->gpu),
					 CLONE_ALIAS);
	} else if (place->file == CONTEXT_RING) {
		entry->attr.st_size = place->context->ring ? RING_FILE_BYTES : 0;
		entry->attr_timeout = 0;
	} else if (place->file == CONTEXT_FRAME) {
		entry->attr.st_size = (off_t)place->context->frame_size;
		entry->attr_timeout = 0;
	} else if (!place->context || !place->context->cloned) {
		/* The kernel sees any other context go, as only rmdir ends it. */
		entry->entry_timeout = NEVER_CHANGES;
	}
}

bool place_remote_entry(struct context *context, const struct attributes *attributes,
			struct fuse_entry_param *entry)
{
	struct place place = place_in_context(context, attributes->node);
	mode_t type = attributes->kind == FILE_DIRECTORY ? S_IFDIR : S_IFREG;

	if (attributes->node >> NODE_BITS || !place_is_remote(&place) ||
	    NODE_FILE(attributes->node) == CTL_ALIAS || attributes->size > INT64_MAX / 2)
		return false;
	begin_entry(&place, type | (attributes->mode & 0777), entry);
	entry->attr.st_size = (off_t)attributes->size;
	entry->attr.st_blocks = (blkcnt_t)(attributes->size + 511) / 512;
	if (attributes->time > 0)
		entry->attr.st_mtim = entry->attr.st_ctim =
			(struct timespec){ attributes->time / 1000000000,
					   attributes->time % 1000000000 };
	if (attributes->kind == FILE_DATA || attributes->kind == FILE_SNAPSHOT) {
		/* cp and cat move this much at a time. */
		entry->attr.st_blksize = TRAY_BYTES;
		entry->attr_timeout = 0;
	}
	return true;
}

static void list_fixed(const struct place *parent, place_visitor *visit, void *state)
{
	for (unsigned file = 0; file < TREE_FILES; file++) {
		struct place child = *parent;

		if (!tree_files[file].name || tree_files[file].parent != parent->file)
			continue;
		if (file == CONTEXT_SOCKET && !parent->context->has_socket)
			continue;
		child.file = file;
		child.node = child.context ? file : 0;
		visit(state, tree_files[file].name, &child);
	}
}

void place_list(const struct place *parent, place_visitor *visit, void *state)
{
	char name[32];

	list_fixed(parent, visit, state);
	if (parent->file == ROOT_SELF) {
		for (unsigned i = 0; i < gpu_count; i++) {
			snprintf(name, sizeof(name), "gpu%u", i);
			visit(state, name, &(struct place){ GPU_SELF, &gpus[i] });
		}
	} else if (parent->file == ROOT_USERS) {
		LIST_EACH (struct user, user, &users, link) {
			snprintf(name, sizeof(name), "%u", user->uid);
			visit(state, name, &(struct place){ USER_SELF, .user = user });
		}
	} else if (parent->file == GPU_CONTEXTS) {
		LIST_EACH (struct context, context, &parent->gpu->contexts, in_gpu) {
			struct place child = place_in_context(context, CONTEXT_SELF);

			visit(state, context->name, &child);
		}
	}
}

struct search {
	const char *name;
	struct place *found;
};

static void compare(void *state, const char *name, const struct place *child)
{
	struct search *search = state;

	if (search->name && strcmp(name, search->name) == 0) {
		*search->found = *child;
		search->name = NULL;
	}
}

bool place_child(const struct place *parent, const char *name, struct place *child)
{
	struct search search = { name, child };

	place_list(parent, compare, &search);
	return !search.name;
}
