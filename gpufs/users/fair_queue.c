/* Serves next the user who has had the least of the daemon's time. */
#include "gpufs/users/fair_queue.h"

#include <linux/fuse.h>
#include <stdlib.h>

#include "gpufs/users/user.h"

struct deferred {
	struct list link;
	struct fuse_session *session;
	size_t size;
	uint64_t bytes[];
};

static struct list waiting = LIST_EMPTY(waiting); /* users with requests */
static uint64_t least_served; /* so that nobody saves up time by staying away */

static struct deferred *take(struct user *user)
{
	struct deferred *request = LIST_TAKE(&user->requests, struct deferred, link);

	if (list_is_empty(&user->requests))
		list_remove(&user->in_fair_queue);
	user->bytes -= request->size;
	return request;
}

static void serve_one(void)
{
	struct user *next = CONTAINER_OF(waiting.next, struct user, in_fair_queue);
	uint64_t start = clock_now();

	LIST_EACH (struct user, user, &waiting, in_fair_queue)
		if (user->served < next->served)
			next = user;
	struct deferred *request = take(next);

	least_served = next->served;
	fuse_session_process_buf(request->session, &(struct fuse_buf){ .size = request->size,
								       .mem = request->bytes });
	free(request);
	next->served += clock_now() - start;
	if (list_is_empty(&waiting))
		loop_set_idle_callback(NULL);
}

/* What the kernel asks by itself, a release for one, comes as root's, and so keeps its place. */
bool fair_queue_defer(struct fuse_session *session, const struct fuse_buf *request)
{
	const struct fuse_in_header *header = request->mem;
	struct user *user = uid_is_privileged(header->uid) ? NULL : user_of_caller(header->uid);
	struct deferred *copy =
		user && !user_is_full(user) ? malloc(sizeof(*copy) + header->len) : NULL;

	if (!copy)
		return false;
	*copy = (struct deferred){ .session = session, .size = header->len };
	memcpy(copy->bytes, header, copy->size);
	user->bytes += copy->size;
	if (list_is_empty(&user->requests)) {
		user->served = MAX(user->served, least_served);
		list_append(&waiting, &user->in_fair_queue);
	}
	list_append(&user->requests, &copy->link);
	loop_set_idle_callback(serve_one);
	return true;
}

void fair_queue_finish(void)
{
	LIST_EACH (struct user, user, &waiting, in_fair_queue)
		while (!list_is_empty(&user->requests))
			free(take(user));
	loop_set_idle_callback(NULL);
}
