/* Serves next the user who has had the least of the daemon's time. */
#include "gpufs/users/fair_queue.h"

#include <linux/fuse.h>
#include <stdlib.h>
#include <unistd.h>

#include "gpufs/users/subuid.h"
#include "gpufs/users/user.h"

struct deferred {
	struct list link;
	struct subuid_waiter waiter; /* until it is known whose request this is */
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

static void enqueue(struct user *user, struct deferred *request)
{
	user->bytes += request->size;
	if (list_is_empty(&user->requests)) {
		user->served = MAX(user->served, least_served);
		list_append(&waiting, &user->in_fair_queue);
	}
	list_append(&user->requests, &request->link);
	loop_set_idle_callback(serve_one);
}

/* libfuse has not seen the request, so the reply is written here. */
static void refuse_request(struct fuse_session *session, const struct fuse_in_header *header,
			   int error)
{
	struct fuse_out_header reply = { .len = sizeof(reply),
					 .error = -error,
					 .unique = header->unique };

	(void)!write(fuse_session_fd(session), &reply, sizeof(reply));
}

static void owner_found(struct subuid_waiter *waiter, int error)
{
	struct deferred *request = CONTAINER_OF(waiter, struct deferred, waiter);
	const struct fuse_in_header *header = (const void *)request->bytes;

	if (!error && !subuid_is_known(header->uid)) {
		subuid_await(header->uid, waiter);
		return;
	}
	struct user *user = error ? NULL : user_of_caller(header->uid);

	if (user) {
		enqueue(user, request);
		return;
	}
	refuse_request(request->session, header, error ?: ENOMEM);
	free(request);
}

static struct deferred *copy_request(struct fuse_session *session,
				     const struct fuse_in_header *header)
{
	struct deferred *copy = malloc(sizeof(*copy) + header->len);

	if (!copy)
		return NULL;
	*copy = (struct deferred){ .waiter.resume = owner_found,
				   .session = session,
				   .size = header->len };
	memcpy(copy->bytes, header, copy->size);
	return copy;
}

/* What the kernel asks by itself, a release for one, comes as root's, and so keeps its place. */
bool fair_queue_defer(struct fuse_session *session, const struct fuse_buf *request)
{
	const struct fuse_in_header *header = request->mem;
	struct deferred *copy;

	if (uid_is_privileged(header->uid))
		return false;
	if (!subuid_is_known(header->uid)) {
		if ((copy = copy_request(session, header)))
			subuid_await(header->uid, &copy->waiter);
		else
			refuse_request(session, header, ENOMEM);
		return true;
	}
	struct user *user = user_of_caller(header->uid);

	if (!user || user_is_full(user) || !(copy = copy_request(session, header)))
		return false;
	enqueue(user, copy);
	return true;
}

void fair_queue_finish(void)
{
	subuid_finish();
	LIST_EACH (struct user, user, &waiting, in_fair_queue)
		while (!list_is_empty(&user->requests))
			free(take(user));
	loop_set_idle_callback(NULL);
}
