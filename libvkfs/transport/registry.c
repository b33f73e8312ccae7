/* Keeps the list of this process's connections, and cuts a forked child off from them. */
#include "libvkfs/transport/registry.h"

#include "libvkfs/transport/host.h"

static struct lock lock; /* guards the list, and each connection's `visitors` */
static struct list connections = LIST_EMPTY(connections);
static struct eventcount visitor_left;

void registry_add(struct connection *connection)
{
	lock_take(&lock);
	list_append(&connections, &connection->in_process);
	lock_release(&lock);
}

void registry_remove(struct connection *connection)
{
	connection->ready = false;
	for (;;) {
		uint32_t seen = eventcount_read(&visitor_left);

		lock_take(&lock);
		bool alone = !connection->visitors;

		if (alone)
			list_remove(&connection->in_process);
		lock_release(&lock);
		if (alone)
			return;
		eventcount_wait(&visitor_left, seen, WAIT_FOREVER);
	}
}

void registry_visit(void (*visit)(struct connection *connection, void *data), void *data)
{
	lock_take(&lock);
	/* Not LIST_EACH: the next one may go while the lock is released. */
	for (struct list *at = connections.next; at != &connections; at = at->next) {
		struct connection *connection = CONTAINER_OF(at, struct connection, in_process);

		if (!connection->ready || connection->lost)
			continue;
		connection->visitors++;
		lock_release(&lock);
		visit(connection, data);
		lock_take(&lock);
		connection->visitors--;
		eventcount_signal(&visitor_left);
	}
	lock_release(&lock);
}

/* A child must not keep its parent's contexts alive, nor crash if its exit handlers call Vulkan. */
static void in_child(void)
{
	int cancel = cancel_disable();

	LIST_EACH (struct connection, connection, &connections, in_process) {
		if (connection->ring)
			ring_cover(connection->ring);
		connection->lost = connection->inherited = true;
		connection->visitors = 0;
		connection_discard(connection);
		connection_close_files(connection);
	}
	cancel_restore(cancel);
}

__attribute__((constructor)) static void watch_forks(void)
{
	lock_init(&lock, LOCK_LEAF);
	pthread_atfork(NULL, NULL, in_child);
}
