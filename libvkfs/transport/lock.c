/* Keeps a list of every lock, for fork. */
#include "libvkfs/transport/lock.h"

static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static struct list locks = LIST_EMPTY(locks);

void lock_init(struct lock *lock, enum lock_kind kind)
{
	pthread_mutex_init(&lock->mutex, NULL);
	lock->kind = kind;
	pthread_mutex_lock(&list_lock);
	list_append(&locks, &lock->link);
	pthread_mutex_unlock(&list_lock);
}

void lock_finish(struct lock *lock)
{
	pthread_mutex_lock(&list_lock);
	list_remove(&lock->link);
	pthread_mutex_unlock(&list_lock);
}

static void before_fork(void)
{
	pthread_mutex_lock(&list_lock);
	LIST_EACH (struct lock, lock, &locks, link)
		if (lock->kind == LOCK_LEAF)
			lock_take(lock);
}

static void in_parent(void)
{
	LIST_EACH (struct lock, lock, &locks, link)
		if (lock->kind == LOCK_LEAF)
			lock_release(lock);
	pthread_mutex_unlock(&list_lock);
}

static void in_child(void)
{
	LIST_EACH (struct lock, lock, &locks, link)
		if (lock->kind == LOCK_BLOCKING)
			pthread_mutex_init(&lock->mutex, NULL);
	in_parent();
}

/* Ahead of the other constructors, so that the locks are free before their fork handlers run. */
__attribute__((constructor(101))) static void watch_forks(void)
{
	pthread_atfork(before_fork, in_parent, in_child);
}
